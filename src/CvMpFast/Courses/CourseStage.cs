using CvMpFast.Calls;
using CvMpFast.Design;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Space;
using CvMpFast.Voxels;

namespace CvMpFast.Courses;

/// <summary>Keeps a small copy of the first runs' series, and gives each region its time course in them.</summary>
internal sealed class CourseStage<T>(ResolvedSettings settings, FitContext context) : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>The copies of this many runs take the memory of one run's series.</summary>
    public const int MostRuns = LaneBytes.PerWord;

    /// <summary>Only the largest regions of a contrast get a course.</summary>
    private const int MostRegions = 40;

    private readonly Arena _arena = new();
    private readonly List<PackedRun> _runs = [];

    /// <summary>Adds a run, whose series are left as they are.</summary>
    public void Add(VoxelStore store, RunDesign design)
    {
        if (_runs.Count < MostRuns)
        {
            var components = Enumerable.Range(0, settings.Components)
                .Select(component => new PackedSeries<T>(_arena, store, isPhase: component == 1, context));
            _runs.Add(new(design, store.Layout, [.. components]));
        }
    }

    /// <summary>The courses of a contrast's regions, as [region][component][run].</summary>
    /// <param name="mask">The analysed voxels.</param>
    /// <param name="regions">The regions.</param>
    /// <param name="kinds">The parts that each rank has in them.</param>
    /// <param name="phaseEffects">
    /// Each rank's effect on the phase, which is read only where the phase is marked.
    /// </param>
    public Course[][][] Of(VoxelMask mask, List<ResponseRegion> regions, byte[] kinds, float[] phaseEffects)
    {
        var courses = new Course[Math.Min(regions.Count, MostRegions)][][];
        _runs.ForEach(run => run.SlotOfRank ??= mask.PlacesIn(run.Layout.Voxels));
        context.ForEach(courses.Length, index => courses[index] = [.. Enumerable.Range(0, settings.Components)
            .Select(component => Weights(regions[index], component))
            .Select((weights, component) => _runs.Select(run => Of(run, component, weights)).ToArray())]);
        return courses;

        // A part's own voxels give its course. The phase's take its peak's sign, or they would cancel.
        (int Rank, double Weight)[] Weights(ResponseRegion region, int component)
        {
            int[] own = Array.FindAll(region.Ranks, rank => (kinds[rank] & (1 << component)) != 0);
            int[] ranks = own.Length > 0 ? own : region.Ranks;
            if (component == 0 || own.Length == 0)
            {
                return Array.ConvertAll(ranks, rank => (rank, 1.0 / ranks.Length));
            }

            float atPeak = phaseEffects[region.Peaks.First(peak => peak.IsPhase).Rank];
            return Array.ConvertAll(own, rank => (rank, Math.CopySign(1.0 / own.Length, phaseEffects[rank] * atPeak)));
        }
    }

    public void Dispose() => _arena.Dispose();

    private static Course Of(PackedRun run, int component, (int Rank, double Weight)[] weights)
    {
        var series = new double[run.Design.Times.Count];
        var geometry = run.Layout.Geometry;
        var times = run.Design.SliceTimes ?? new double[geometry.Slices];
        double time = 0;
        foreach (var (rank, weight) in weights)
        {
            int slot = run.SlotOfRank![rank];
            run.Components[component].AddTo(series, slot, weight);
            time += times[geometry.SliceOf(run.Layout.Voxels[slot])] / weights.Length;
        }

        var design = run.Design.ForSlice(times.Index().MinBy(slice => Math.Abs(slice.Item - time)).Index);
        return Course.Of(series, design[component], design.Delay);
    }

    private sealed record PackedRun(RunDesign Design, VoxelLayout Layout, PackedSeries<T>[] Components)
    {
        public int[]? SlotOfRank { get; set; }
    }
}
