using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>Keeps a small copy of the first runs' series, and gives each region its time course in them.</summary>
internal sealed class TimeCourseStage<T>(int mostRuns, ResolvedSettings settings, FitContext context) : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>Only the largest regions of a contrast get a time course.</summary>
    private const int MostRegions = 40;

    private readonly Arena _arena = new();
    private readonly List<PackedRun> _runs = [];

    /// <summary>The copies of four runs take the memory of one run's series. An atlas needs those of all.</summary>
    public static int RunsToKeep(FitSettings settings, bool skipsTimeCourses) =>
        settings.Atlas is not null ? int.MaxValue : skipsTimeCourses ? 0 : LaneBytes.PerWord;

    /// <summary>Adds a run, whose series are left as they are.</summary>
    public void Add(VoxelStore store, RunDesign design)
    {
        if (_runs.Count < mostRuns)
        {
            var components = Enumerable.Range(0, settings.Components)
                .Select(component => new PackedSeries<T>(_arena, store, isPhase: component == 1, context));
            _runs.Add(new(design, store.Layout, [.. components]));
        }
    }

    /// <summary>
    /// The time courses of a contrast's regions, as [region][component][run]. <paramref name="kinds"/> has the parts
    /// of each mask index in them, and its effect on the phase is read only where the phase is one.
    /// </summary>
    public TimeCourse[][][] Of(VoxelMask mask, List<ResponseRegion> regions, byte[] kinds, float[] phaseEffects)
    {
        var courses = new TimeCourse[Math.Min(regions.Count, MostRegions)][][];
        _runs.ForEach(run => run.StoreIndices ??= mask.IndicesIn(run.Layout.Voxels));
        context.ForEach(courses.Length, index => courses[index] = [.. Enumerable.Range(0, settings.Components)
            .Select(component => Weights(regions[index], component))
            .Select((weights, component) => _runs.Take(LaneBytes.PerWord)
                .Select(run => TimeCourse.Of(Fit(run, component, weights), Delay(run, weights))).ToArray())]);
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

    /// <summary>
    /// The standard error of each contrast's mean over each set of mask indices, as [set][component][contrast]: a
    /// share of the baseline, or radians. It is NaN for an F contrast.
    /// </summary>
    public double[][][] Errors(VoxelMask mask, List<int[]> sets, List<Contrast> contrasts)
    {
        var errors = new double[sets.Count][][];
        _runs.ForEach(run => run.StoreIndices ??= mask.IndicesIn(run.Layout.Voxels));
        var components = Enumerable.Range(0, settings.Components);
        context.ForEach(sets.Count, set => errors[set] = [.. components.Select(component => Of(sets[set], component))]);
        return errors;

        double[] Of(int[] maskIndices, int component)
        {
            var weights = Array.ConvertAll(maskIndices, maskIndex => (maskIndex, 1.0 / maskIndices.Length));
            var fits = _runs.ConvertAll(run => (run.Design, Fit: Fit(run, component, weights)));
            return contrasts.Select(contrast => contrast.IsF ? double.NaN : ConditionEffect.Pooled(fits
                .Where(run => run.Design.Has(contrast))
                .Select(run => run.Fit.Effect(contrast.Name, contrast.OnColumns(run.Fit.Design)[0]))).Error).ToArray();
        }
    }

    public void Dispose() => _arena.Dispose();

    private static SeriesFit Fit(PackedRun run, int component, (int MaskIndex, double Weight)[] weights)
    {
        var series = new double[run.Design.Times.Count];
        foreach (var (maskIndex, weight) in weights)
        {
            run.Components[component].AddTo(series, run.StoreIndices![maskIndex], weight);
        }

        return new(series, run.Design.ForSlice(MiddleSlice(run, weights))[component]);
    }

    private static double Delay(PackedRun run, (int MaskIndex, double Weight)[] weights) =>
        run.Design.ForSlice(MiddleSlice(run, weights)).Delay;

    /// <summary>The slice whose time is nearest to the mean of some voxels' times.</summary>
    private static int MiddleSlice(PackedRun run, (int MaskIndex, double Weight)[] weights)
    {
        if (run.Design.SliceTimes is not { } times)
        {
            return 0;
        }

        var (geometry, voxels) = (run.Layout.Geometry, run.Layout.Voxels);
        double mean = weights.Average(one => times[geometry.SliceOf(voxels[run.StoreIndices![one.MaskIndex]])]);
        return times.Index().MinBy(slice => Math.Abs(slice.Item - mean)).Index;
    }

    private sealed record PackedRun(RunDesign Design, VoxelLayout Layout, PackedSeries<T>[] Components)
    {
        /// <summary>For each mask index. Threads that find them at once find the same.</summary>
        public int[]? StoreIndices { get; set; }
    }
}
