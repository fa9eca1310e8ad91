using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Posterior;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// Active voxels of one part and sign that touch, and the highest point that each scale has among them.
/// </summary>
internal sealed record PartRegion(int Part, List<int> MaskIndices, float[] Peaks);

/// <summary>
/// Measures a part's active regions in its filtered maps. Only a height of a region's own sign counts. Taking off the
/// local mean rings a strong response with the opposite sign, so the active voxels' share of that mean is given back:
///     height = |u| − (local mean of probability · t) / (the filtered noise, in a voxel's units).
/// A response's own share has its own sign, and is not added. So this can only lower a height.
/// </summary>
internal sealed class RegionPeaks<T>(VoxelMask mask, SearchWidths widths)
    where T : unmanaged, ILanes<T>
{
    private readonly LocalMean<T> _mean =
        widths.MeanOver<T>([.. mask.Voxels, .. Enumerable.Repeat(-1, Block.Pad(mask.Count) - mask.Count)]);

    /// <param name="map">The part's estimates.</param>
    /// <param name="posterior">Its posterior.</param>
    /// <param name="threshold">The probability above which a voxel is active.</param>
    /// <param name="searches">Its search at each scale.</param>
    public List<PartRegion> Of(MapEvidence map, PartBuffers posterior, double threshold, PeakSearch<T>[] searches)
    {
        using var arena = new Arena();
        var means = arena.Lanes<T>(mask.Count).Floats;
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            means[maskIndex] = posterior.Probability[maskIndex] * map.StudentT(maskIndex);
        }

        _mean.Apply(means.As<T>(), means.As<T>());
        var regions = Regions.Of(mask, maskIndex => posterior.Probability[maskIndex] > threshold ? Sign(maskIndex) : 0);
        return regions.ConvertAll(maskIndices => new PartRegion(
            map.Part, maskIndices, Array.ConvertAll(searches, search => maskIndices.Max(maskIndex => Height(search, maskIndex)))));

        int Sign(int maskIndex) => posterior.Effect[maskIndex] < 0 ? -1 : 1;

        float Height(PeakSearch<T> search, int maskIndex)
        {
            int point = search.Points[maskIndex];
            float ring = map.HasSign ? Math.Max(-Sign(maskIndex) * means[maskIndex], 0) : means[maskIndex];
            float lost = search.Scale.Width.IsHighPassed ? (float)(ring / search.RelativeNoise(point)) : 0;
            return (Sign(maskIndex) * search.Real[point]) - lost;
        }
    }
}
