using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Some subsampled voxels of one search, among which each sham's peak is kept apart. Shams that resemble the task find
/// a strong response too, and would so hide weaker ones. So the surroundings of each outstanding real peak are a set
/// that the test can drop once that peak has passed. All other voxels are one set, which always stays and whose
/// <paramref name="RealPeak"/> is −∞.
/// </summary>
internal sealed record StepDownSet(float RealPeak, int[] Voxels)
{
    /// <summary>Peaks within this ratio of each other share a set, as do all beyond the last of the steps.</summary>
    private const double Step = 1.05, Steps = 15;

    public List<float> ShamPeaks { get; } = [];

    /// <summary>
    /// A search's sets, the one that stays first. A peak of the <paramref name="real"/> statistic stands out above
    /// <paramref name="outstanding"/>. <paramref name="searched"/> may list a voxel several times.
    /// </summary>
    public static StepDownSet[] Of<T>(SubsampledGrid<T> grid, float[] real, double outstanding, int[] searched)
        where T : unmanaged, ILanes<T>
    {
        using var arena = new Arena();
        var nearness = arena.Lanes<T>(grid.PaddedCount).Floats;
        var isSearched = arena.Take<bool>(grid.Count);
        for (int voxel = 0; voxel < grid.Count; voxel++)
        {
            nearness[voxel] = Math.Abs(real[voxel]) > outstanding ? 1 : 0;
        }

        grid.Pool.Apply(nearness.As<T>(), nearness.As<T>());
        foreach (int voxel in searched)
        {
            isSearched[voxel] = true;
        }

        int[] staying = [.. Enumerable.Range(0, grid.Count).Where(voxel => isSearched[voxel] && nearness[voxel] == 0)];
        var patches = Regions.Of(grid.Mask, voxel => isSearched[voxel] && nearness[voxel] > 0 ? 1 : 0)
            .Select(voxels => (Voxels: voxels, Peak: voxels.Max(voxel => Math.Abs(real[voxel]))));
        var dropping = patches.GroupBy(patch => StepOf(patch.Peak)).Select(alike =>
            new StepDownSet(alike.Max(patch => patch.Peak), [.. alike.SelectMany(patch => patch.Voxels)]));
        return [new(float.NegativeInfinity, staying), .. dropping];

        int StepOf(float peak) => (int)Math.Clamp(Math.Log(peak / outstanding, Step), 0, Steps);
    }
}
