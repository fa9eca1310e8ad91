using CvMpFast.Simd;
using CvMpFast.Space;

namespace CvMpFast.Shams;

/// <summary>
/// Some points of one search, among which each sham's peak is kept apart. Shams that resemble the task find a strong
/// response too, and would so hide weaker ones. So the surroundings of each outstanding real peak are a set that the
/// test can drop once that peak has passed. All other points are one set, which always stays.
/// </summary>
/// <param name="Label">What its points have among the search's labels.</param>
/// <param name="RealHeight">Its highest real peak, or −∞ for the set that stays.</param>
/// <param name="Blocks">The blocks that hold its points.</param>
internal sealed record PointSet(int Label, float RealHeight, int[] Blocks)
{
    /// <summary>
    /// Peaks within this ratio of each other share a set, and so do all beyond the last of so many steps.
    /// </summary>
    private const double Step = 1.05, Steps = 15;

    /// <summary>The label of the set that stays. That of a point that is not searched is 0.</summary>
    private const int Staying = 1;

    /// <summary>Each sham's highest point here.</summary>
    public List<float> Peaks { get; } = [];

    /// <summary>A search's sets, the one that stays first.</summary>
    /// <param name="scale">Its points.</param>
    /// <param name="real">The real height at each.</param>
    /// <param name="outstanding">The height above which a peak stands out.</param>
    /// <param name="mask">The voxels to search.</param>
    /// <param name="labels">Gets each point's label. It comes as zeros.</param>
    public static PointSet[] Of<T>(
        SearchScale<T> scale, float[] real, double outstanding, VoxelMask mask, LaneBuffer<T> labels)
        where T : unmanaged, ILanes<T>
    {
        using var arena = new Arena();
        var isNear = arena.Lanes<T>(scale.Slots);
        for (int point = 0; point < scale.Count; point++)
        {
            isNear.Floats[point] = Math.Abs(real[point]) > outstanding ? 1 : 0;
        }

        scale.Pool.Apply(isNear, isNear);
        foreach (int voxel in mask.Voxels)
        {
            labels.Floats[scale.PointOf(voxel)] = Staying;
        }

        int[] all = [.. Enumerable.Range(0, scale.Slots / Block.Size)];
        List<PointSet> sets = [new(Staying, float.NegativeInfinity, all)];
        var patches = Regions.Of(scale.Points, point => isNear.Floats[point] > 0 ? (int)labels.Floats[point] : 0)
            .Select(points => (Points: points, Peak: points.Max(point => Math.Abs(real[point]))));
        foreach (var alike in patches.GroupBy(patch => LabelOf(patch.Peak)))
        {
            var points = alike.SelectMany(patch => patch.Points).ToList();
            points.ForEach(point => labels.Floats[point] = alike.Key);
            int[] blocks = [.. points.Select(point => point / Block.Size).Distinct().Order()];
            sets.Add(new(alike.Key, alike.Max(patch => patch.Peak), blocks));
        }

        return [.. sets];

        int LabelOf(float peak) => Staying + 1 + (int)Math.Clamp(Math.Log(peak / outstanding, Step), 0, Steps);
    }
}
