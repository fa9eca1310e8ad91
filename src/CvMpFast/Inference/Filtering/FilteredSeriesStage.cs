using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>What the test keeps of a run. Its series are as [component][smoothing width].</summary>
internal sealed record FilteredRun<T>(RunDesign Design, FilteredSeries<T>[][] Series)
    where T : unmanaged, ILanes<T>;

/// <summary>
/// Takes corrected runs, one at a time, to the filtered and whitened series in which peaks are sought. Nothing here
/// knows a contrast, and the task only sets how many DCT coefficients are kept.
/// </summary>
internal sealed class FilteredSeriesStage<T>(FitGeometry geometry, ResolvedSettings settings, FitContext context)
    : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>A piece of work for a thread. Its coefficients fit in the second cache.</summary>
    private const int VoxelsPerItem = 1008;

    private readonly Arena _arena = new();

    public SmoothingWidths Widths { get; } = new(geometry);

    /// <summary>One for each searched width. Under a false discovery rate, one without a filter follows.</summary>
    public SubsampledGrid<T>[] Grids { get; private set; } = [];

    public List<FilteredRun<T>> Runs { get; } = [];

    /// <summary>The floats that a run's filtered series keep for each voxel, for the memory estimate.</summary>
    public static long KeptFloats(RunDesign design, FitGeometry geometry, ResolvedSettings settings) =>
        (long)(SubsampledShare(geometry, settings)
            * CoefficientCounts(design, settings).Sum(FilteredSeries<T>.FloatsPerVoxel));

    /// <summary>The further floats that a voxel takes while they are made: two coefficients share one.</summary>
    public static long PassingFloats(RunDesign design, FitGeometry geometry, ResolvedSettings settings) =>
        (long)(SubsampledShare(geometry, settings) * CoefficientCounts(design, settings).DefaultIfEmpty().Max() / 2);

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
            SmoothingWidth[] widths = WidthsToKeep(Widths, settings);
            Grids = new SubsampledGrid<T>[widths.Length];
            context.ForEach(widths.Length, i => Grids[i] = new(geometry, Widths, widths[i], voxels));
        }

        CosineBasis[] bases = [.. Enumerable.Range(0, settings.Components)
            .Select(component => new CosineBasis(_arena, design.Midway[component], isPhase: component == 1))];
        using var filters = new SpatialFilters<T>(Widths, Grids, voxels, bases.Max(basis => basis.Count));
        Runs.Add(new(design, [.. bases.Select(Filter)]));

        FilteredSeries<T>[] Filter(CosineBasis basis, int component)
        {
            var images = new CoefficientImages<T>(store, basis, isPhase: component == 1, filters.Unfiltered);
            Fill(images, basis.Transform, store.Layout, design, component);
            context.ForEach(basis.Count, filters.Apply);
            return Whiten(filters.Filtered, basis, images.TypicalNoise);
        }
    }

    public void Dispose() => _arena.Dispose();

    private static SmoothingWidth[] WidthsToKeep(SmoothingWidths widths, ResolvedSettings settings) =>
        settings.Given.FalseDiscoveryRate is null ? widths.Searched : [.. widths.Searched, new(0, IsHighPassed: false)];

    /// <summary>All grids' voxels for each of the mask's. The mask's edge adds about a third to a coarse one.</summary>
    private static double SubsampledShare(FitGeometry geometry, ResolvedSettings settings)
    {
        var widths = new SmoothingWidths(geometry);
        return WidthsToKeep(widths, settings)
            .Select(width => widths.Along(width.Millimetres).Aggregate(1, (voxels, axis) => voxels * axis.Stride))
            .Sum(voxels => Math.Min(1, 1.3 / voxels));
    }

    private static IEnumerable<int> CoefficientCounts(RunDesign design, ResolvedSettings settings) =>
        Enumerable.Range(0, settings.Shams > 0 ? settings.Components : 0)
            .Select(component => CosineBasis.CountFor(design.Whole[component], isPhase: component == 1));

    private void Fill(
        CoefficientImages<T> images, CosineTransform transform, VoxelLayout layout, RunDesign design, int component)
    {
        if (design.SliceTimes is null || (component == 1 && design.HasPhaseRegressor))
        {
            context.ForEach(layout.Chunks.Length, chunk => images.Fill(layout.Chunks[chunk], transform));
            return;
        }

        context.ForEach(layout.SliceChunks.Length, slice =>
        {
            var delayed = transform.Delayed(design.ForSlice(slice).Delay - design.Midway.Delay);
            Array.ForEach(layout.Chunks[layout.SliceChunks[slice]], chunk => images.Fill(chunk, delayed));
        });
    }

    private FilteredSeries<T>[] Whiten(ImageStack[] stacks, CosineBasis basis, TypicalNoise noise)
    {
        FilteredSeries<T>[] series = [.. Grids.Zip(stacks, (grid, stack) =>
            new FilteredSeries<T>(_arena, stack, grid, basis) { TypicalNoise = noise })];
        var items = Grids.SelectMany((grid, width) => Enumerable.Sequence(0, grid.PaddedCount - 1, VoxelsPerItem)
            .Select(first => (width, first, Math.Min(VoxelsPerItem, grid.PaddedCount - first)))).ToList();
        context.ForEach(items.Count, item =>
        {
            var (width, first, count) = items[item];
            series[width].Store(stacks[width], first / T.Count, count / T.Count);
        });
        return series;
    }
}
