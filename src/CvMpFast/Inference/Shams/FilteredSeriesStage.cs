using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>What the test keeps of a run.</summary>
/// <param name="Design">Its design.</param>
/// <param name="Series">By component, and within each by scale.</param>
internal sealed record BandRun<T>(RunDesign Design, BandSeries<T>[][] Series)
    where T : unmanaged, ILanes<T>;

/// <summary>
/// Takes corrected runs, one at a time, to the filtered and whitened series in which peaks are sought. Nothing here
/// knows a contrast, and the task only sets the band's width.
/// </summary>
internal sealed class FilteredSeriesStage<T>(FitGeometry geometry, ResolvedSettings settings, FitContext context) : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>A piece of work for a thread.</summary>
    private const int PointsPerItem = 4096;

    private readonly Arena _arena = new();

    public SearchWidths Widths { get; } = new(geometry);

    /// <summary>
    /// Those of <see cref="SearchWidths.Searched"/>. Under a false discovery rate, plain voxels follow.
    /// </summary>
    public SearchScale<T>[] Scales { get; private set; } = [];

    public List<BandRun<T>> Runs { get; } = [];

    /// <summary>The floats that a run's filtered series keep for each voxel, for the memory estimate.</summary>
    public static long KeptFloats(RunDesign design, FitGeometry geometry, ResolvedSettings settings) =>
        (long)(PointsPerVoxel(geometry, settings) * BandCounts(design, settings).Sum(BandSeries<T>.FloatsPerPoint));

    /// <summary>The further floats that a voxel takes while they are made.</summary>
    public static long PassingFloats(RunDesign design, FitGeometry geometry, ResolvedSettings settings) =>
        BandCounts(design, settings)
            .Select(count => BandFilters<T>.FloatsPerVoxel(count, PointsPerVoxel(geometry, settings)))
            .DefaultIfEmpty().Max();

    /// <summary>Adds a run, whose series are left as they are.</summary>
    public void Add(VoxelStore store, RunDesign design)
    {
        if (settings.Shams == 0)
        {
            return;
        }

        context.Begin("filter");
        var voxels = new VoxelRows(geometry.Grid, store.AnalysedVoxels());
        if (Runs.Count == 0)
        {
            SearchWidth[] plain = settings.Given.FalseDiscoveryRate is null ? [] : [new(0, IsHighPassed: false)];
            SearchWidth[] widths = [.. Widths.Searched, .. plain];
            Scales = new SearchScale<T>[widths.Length];
            context.ForEach(widths.Length, i => Scales[i] = new(geometry, Widths, widths[i], voxels));
        }

        RunBand[] bands = [.. Enumerable.Range(0, settings.Components)
            .Select(component => new RunBand(_arena, design.Midway[component], isPhase: component == 1))];
        using var filters = new BandFilters<T>(Widths, Scales, voxels, bands.Max(band => band.Count), context);
        Runs.Add(new(design, [.. bands.Select(Keep)]));

        BandSeries<T>[] Keep(RunBand band, int component)
        {
            var images = new BandImages<T>(store, band, isPhase: component == 1, filters.Unfiltered);
            Fill(images, band.Transform, store.Layout, design, component);
            double deviation = images.TypicalDeviation, squares = images.TypicalSquares;
            filters.Apply(band.Count);
            var filtered = filters.Filtered;
            var series = Scales.Zip(filtered, (scale, stack) => new BandSeries<T>(_arena, stack, scale, band)
            {
                TypicalDeviation = deviation,
                TypicalSquares = squares,
            }).ToArray();
            var pieces = Scales.SelectMany((scale, i) => Pieces(scale.Slots).Select(piece => (i, piece))).ToList();
            context.ForEach(pieces.Count, n => series[pieces[n].i].Store(filtered[pieces[n].i], pieces[n].piece));
            return series;
        }
    }

    public void Dispose() => _arena.Dispose();

    /// <summary>The points of all scales. Those at the mask's edge add about a third to a coarse one's.</summary>
    private static double PointsPerVoxel(FitGeometry geometry, ResolvedSettings settings)
    {
        var widths = new SearchWidths(geometry);
        var cells = widths.Searched.Select(width =>
            widths.Along(width.Millimetres).Aggregate(1, (voxels, axis) => voxels * axis.Stride));
        return cells.Sum(voxels => Math.Min(1, 1.3 / voxels)) + (settings.Given.FalseDiscoveryRate is null ? 0 : 1);
    }

    private static IEnumerable<int> BandCounts(RunDesign design, ResolvedSettings settings) =>
        Enumerable.Range(0, settings.Shams > 0 ? settings.Components : 0)
            .Select(component => RunBand.CountFor(design.Whole[component], isPhase: component == 1));

    /// <summary>The vectors of some points, in pieces of work.</summary>
    private static Range[] Pieces(int slots) => [.. Enumerable.Sequence(0, slots - 1, PointsPerItem)
        .Select(first => (first / T.Count)..(Math.Min(first + PointsPerItem, slots) / T.Count))];

    private void Fill(
        BandImages<T> images, CosineTransform transform, VoxelLayout layout, RunDesign design, int component)
    {
        bool isTimed = design.SliceTimes is not null && !(component == 1 && design.HasPhaseRegressor);
        context.ForEach(isTimed ? layout.SliceChunks.Length : layout.Chunks.Length, item =>
        {
            using var arena = new Arena();
            var own =
                isTimed ? transform.Prepared(arena, design.ForSlice(item).Delay - design.Midway.Delay) : transform;
            Chunk[] chunks = isTimed ? layout.Chunks[layout.SliceChunks[item]] : [layout.Chunks[item]];
            Array.ForEach(chunks, chunk => images.Fill(chunk, own));
        });
    }
}
