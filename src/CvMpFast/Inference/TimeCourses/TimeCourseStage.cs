using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>Keeps a small copy of the runs' series, and gives each region its time course and its responses.</summary>
internal sealed class TimeCourseStage<T>(ResolvedSettings settings, FitContext context) : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>Only the largest regions of a contrast get a time course, and only in the first runs.</summary>
    private const int MostRegions = 40, MostRuns = 4;

    private readonly Arena _arena = new();
    private readonly List<PackedRun> _runs = [];
    private readonly ResponseShapes?[] _shapes = new ResponseShapes?[settings.Components];

    /// <summary>Adds a run, whose series are left as they are.</summary>
    public void Add(VoxelStore store, RunDesign design)
    {
        var components = Enumerable.Range(0, settings.Components)
            .Select(component => new PackedSeries<T>(_arena, store, isPhase: component == 1, context));
        _runs.Add(new(design, store.Layout, [.. components]));
    }

    /// <summary>Call this between the last run and the first region. Ready regressors have no onsets.</summary>
    public Diagnostic? Prepare(VoxelMask mask)
    {
        _runs.ForEach(run => run.StoreIndices = mask.IndicesIn(run.Layout.Voxels));
        var designs = _runs.ConvertAll(run => run.Design);
        if (!designs.TrueForAll(design => design.IsFromEvents))
        {
            return null;
        }

        context.ForEach(_shapes.Length, component => _shapes[component] = ResponseShapes.Of(designs, component));
        return _shapes[0] is null ? Diagnostic.NoResponseShapes(designs[0].Conditions.Count) : null;
    }

    /// <summary>
    /// A contrast's regions, as [region][component]: all that are confirmed, or else the largest.
    /// <paramref name="kinds"/> has the parts of each mask index in them, and its effect on the phase is read only
    /// where the phase is one.
    /// </summary>
    public RegionCourse[][] Of(List<ResponseRegion> regions, bool areConfirmed, byte[] kinds, float[] phaseEffects)
    {
        var courses = new RegionCourse[areConfirmed ? regions.Count : Math.Min(regions.Count, MostRegions)][];
        context.ForEach(courses.Length, index => courses[index] = [.. _shapes.Select((_, component) =>
        {
            var weights = Weights(regions[index], component);
            var fits = _runs.ConvertAll(run => Fit(run, component, weights));
            var shown = fits.Zip(_runs, (fit, run) => TimeCourse.Of(fit, Delay(run, weights)));
            return new RegionCourse(
                [.. shown.Take(index < MostRegions ? MostRuns : 0)], Responses(fits, component, weights));
        })]);
        return courses;

        // A part's own voxels give its time course. The phase's take its peak's sign, or they would cancel.
        (int MaskIndex, double Weight)[] Weights(ResponseRegion region, int component)
        {
            int[] marked = Array.FindAll(region.MaskIndices, maskIndex => (kinds[maskIndex] & (1 << component)) != 0);
            int[] maskIndices = marked.Length > 0 ? marked : region.MaskIndices;
            if (component == 0 || marked.Length == 0)
            {
                return Array.ConvertAll(maskIndices, maskIndex => (maskIndex, 1.0 / maskIndices.Length));
            }

            float atPeak = phaseEffects[region.Peaks.First(peak => peak.IsPhase).MaskIndex];
            return Array.ConvertAll(marked, maskIndex =>
                (maskIndex, Math.CopySign(1.0 / marked.Length, phaseEffects[maskIndex] * atPeak)));
        }
    }

    /// <summary>What the mean series of each set of mask indices shows, as [set][component].</summary>
    public LabelledCourse[][] Of(List<int[]> sets, List<Contrast> contrasts)
    {
        var courses = new LabelledCourse[sets.Count][];
        context.ForEach(sets.Count, set => courses[set] = [.. _shapes.Select((_, component) =>
        {
            var weights = Array.ConvertAll(sets[set], maskIndex => (maskIndex, 1.0 / sets[set].Length));
            var fits = _runs.ConvertAll(run => Fit(run, component, weights));
            var errors = contrasts.Select(contrast => contrast.IsF ? double.NaN : ConditionEffect.Pooled(fits
                .Where((_, run) => _runs[run].Design.Has(contrast))
                .Select(fit => fit.Effect(contrast.Name, contrast.OnColumns(fit.Design)[0]))).Error);
            return new LabelledCourse([.. errors], Responses(fits, component, weights));
        })]);
        return courses;
    }

    public void Dispose() => _arena.Dispose();

    private static SeriesFit Fit(PackedRun run, int component, (int MaskIndex, double Weight)[] weights)
    {
        var series = new double[run.Design.Times.Count];
        foreach (var (maskIndex, weight) in weights)
        {
            run.Components[component].AddTo(series, run.StoreIndices[maskIndex], weight);
        }

        return new(series, run.Design.ForSlice(MiddleSlice(run, weights))[component]);
    }

    private static double Delay(PackedRun run, (int MaskIndex, double Weight)[] weights) =>
        run.Design.ForSlice(MiddleSlice(run, weights)).Delay;

    /// <summary>The slice whose time is nearest to the mean of some voxels' times.</summary>
    private static int MiddleSlice(PackedRun run, (int MaskIndex, double Weight)[] weights)
    {
        double mean = MeanTime(run, weights);
        return run.Design.SliceTimes?.Index().MinBy(slice => Math.Abs(slice.Item - mean)).Index ?? 0;
    }

    private static double MeanTime(PackedRun run, (int MaskIndex, double Weight)[] weights) =>
        run.Design.SliceTimes is not { } times ? 0 : weights.Average(one =>
            times[run.Layout.Geometry.SliceOf(run.Layout.Voxels[run.StoreIndices[one.MaskIndex]])]);

    private ResponseShape[] Responses(List<SeriesFit> fits, int component, (int MaskIndex, double Weight)[] weights) =>
        _shapes[component]?.Fit([.. fits.SelectMany(fit => fit.Series)], _runs.Average(run => MeanTime(run, weights)))
        ?? [];

    private sealed record PackedRun(RunDesign Design, VoxelLayout Layout, PackedSeries<T>[] Components)
    {
        /// <summary>For each mask index.</summary>
        public int[] StoreIndices { get; set; } = [];
    }
}
