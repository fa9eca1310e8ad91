using CvMpFast.Design;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Space;
using CvMpFast.Voxels;

namespace CvMpFast.Shams;

/// <summary>What the test keeps of a run.</summary>
/// <param name="Design">Its design.</param>
/// <param name="Series">By component, and within each by scale.</param>
internal sealed record BandRun<T>(RunDesign Design, BandSeries<T>[][] Series)
    where T : unmanaged, ILanes<T>;

/// <summary>
/// Takes corrected runs, one at a time, to the filtered and whitened series in which peaks are sought. Nothing here
/// knows a contrast, and the task only sets the band's width.
/// </summary>
internal sealed class BandStage<T>(FitGeometry geometry, ResolvedSettings settings, FitContext context) : IDisposable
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
    public static long KeptFloats(RunDesign design, ResolvedSettings settings) =>
        (long)(PointsPerVoxel(settings) * BandCounts(design, settings).Sum(BandSeries<T>.FloatsPerPoint));

    /// <summary>The further floats that a voxel takes while they are made.</summary>
    public static long PassingFloats(RunDesign design, ResolvedSettings settings) =>
        (long)(PointsPerVoxel(settings) * BandCounts(design, settings).DefaultIfEmpty().Max());

    /// <summary>Adds a run, whose series are left as they are.</summary>
    public void Add(VoxelStore store, RunDesign design)
    {
        if (settings.Shams == 0)
        {
            return;
        }

        context.Begin("filter");
        int[] voxels = store.AnalysedVoxels();
        if (Runs.Count == 0)
        {
            SearchWidth[] plain = settings.Given.FalseDiscoveryRate is null ? [] : [new(0, IsHighPassed: false)];
            SearchWidth[] widths = [.. Widths.Searched, .. plain];
            Scales = new SearchScale<T>[widths.Length];
            context.ForEach(widths.Length, i => Scales[i] = new(geometry, Widths, widths[i], voxels));
        }

        var filters = new BandFilters<T>(Widths, Scales, voxels, context);
        Runs.Add(new(design, [.. Enumerable.Range(0, settings.Components).Select(Keep)]));

        BandSeries<T>[] Keep(int component)
        {
            using var arena = new Arena();
            var images = Transform(arena, store, design, component);
            double deviation = images.TypicalDeviation, squares = images.TypicalSquares;
            var filtered = filters.Apply(arena, images);
            var series = Scales.Zip(filtered, (scale, rows) => new BandSeries<T>(_arena, rows, scale, images.Band)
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

    /// <summary>The coarser scales together have under half as many points as there are voxels.</summary>
    private static double PointsPerVoxel(ResolvedSettings settings) =>
        settings.Given.FalseDiscoveryRate is null ? 1.5 : 2.5;

    private static IEnumerable<int> BandCounts(RunDesign design, ResolvedSettings settings) =>
        Enumerable.Range(0, settings.Shams > 0 ? settings.Components : 0)
            .Select(component => RunBand.CountFor(design.Whole[component], isPhase: component == 1));

    /// <summary>The vectors of some points, in pieces of work.</summary>
    private static Range[] Pieces(int slots) => [.. Enumerable.Sequence(0, slots - 1, PointsPerItem)
        .Select(first => (first / T.Count)..(Math.Min(first + PointsPerItem, slots) / T.Count))];

    private BandImages<T> Transform(Arena arena, VoxelStore store, RunDesign design, int component)
    {
        var band = new RunBand(design.Midway[component], isPhase: component == 1);
        var images = new BandImages<T>(arena, store, band, isPhase: component == 1, Scales[0].Slots);
        bool isTimed = design.SliceTimes is not null && !(component == 1 && design.HasPhaseRegressor);
        var same = isTimed ? default : band.DelayedTransform(arena, 0);
        var layout = store.Layout;
        context.ForEach(isTimed ? layout.SliceChunks.Length : layout.Chunks.Length, item =>
        {
            using var own = new Arena();
            var transform =
                isTimed ? band.DelayedTransform(own, design.ForSlice(item).Delay - design.Midway.Delay) : same;
            Chunk[] chunks = isTimed ? layout.Chunks[layout.SliceChunks[item]] : [layout.Chunks[item]];
            Array.ForEach(chunks, chunk => images.Fill(chunk, transform));
        });
        return images;
    }
}
