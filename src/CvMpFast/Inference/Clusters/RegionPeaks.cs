using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Posterior;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Active voxels of one part and sign that touch, and the peak statistic that each width has among them.
/// </summary>
internal sealed record PartRegion(int Part, List<int> MaskIndices, float[] Peaks);

/// <summary>
/// Measures a part's active regions in its filtered maps. Only a statistic of a region's own sign counts. Taking off
/// the local mean rings a strong response with the opposite sign, so the active voxels' share of that mean is given
/// back:
///     statistic = |u| − (local mean of probability · t) / (the filtered noise, in a voxel's units).
/// A response's own share has its own sign, and is not added. So this can only lower a statistic.
/// </summary>
internal sealed class RegionPeaks<T>(VoxelMask mask, SmoothingWidths widths)
    where T : unmanaged, ILanes<T>
{
    private readonly LocalMean<T> _mean = widths.MeanOver<T>(Block.Padded(mask.Voxels));

    /// <summary>The regions above a probability, in the part's search at each width.</summary>
    public List<PartRegion> Of(MapEvidence map, PartBuffers posterior, double threshold, PeakSearch<T>[] searches)
    {
        using var arena = new Arena();
        var means = arena.Lanes<T>(mask.Count).Floats;
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            means[maskIndex] = posterior.Probability[maskIndex] * map.StudentT(maskIndex);
        }

        _mean.Apply(means.As<T>(), means.As<T>());
        var regions = Regions.Of(mask, index => posterior.Probability[index] > threshold ? Sign(index) : 0);
        return regions.ConvertAll(members => new PartRegion(
            map.Part, members, Array.ConvertAll(searches, search => members.Max(member => Statistic(search, member)))));

        int Sign(int maskIndex) => posterior.Effect[maskIndex] < 0 ? -1 : 1;

        float Statistic(PeakSearch<T> search, int maskIndex)
        {
            int subsampled = search.Nearest[maskIndex];
            float ring = map.HasSign ? Math.Max(-Sign(maskIndex) * means[maskIndex], 0) : means[maskIndex];
            float lost = search.Grid.Width.IsHighPassed ? (float)(ring / search.RelativeNoise(subsampled)) : 0;
            return (Sign(maskIndex) * search.Real[subsampled]) - lost;
        }
    }
}
