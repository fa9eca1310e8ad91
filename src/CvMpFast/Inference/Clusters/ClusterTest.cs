using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>A region's height among the shams', and its family-wise p.</summary>
internal sealed record PeakVerdict(float Height, double P)
{
    /// <summary>That of a voxel that is not active.</summary>
    public static PeakVerdict None { get; } = new(0, 1);
}

/// <summary>
/// The family-wise p of each active region of a contrast, over all its parts and scales. Each part's regions are judged
/// by that part's own peaks. Shams are added for as long as some region's verdict could go either way.
/// </summary>
internal sealed class ClusterTest
{
    /// <summary>
    /// The first shams are multiplied by each of these in turn. The last makes a p of 0.05 good to 0.007.
    /// </summary>
    private static readonly double[] Growth = [1, 2.5, 5, 10];

    /// <summary>For each part and mask index. It is null where the voxel is not active.</summary>
    private readonly PeakVerdict?[][] _verdicts;

    private ClusterTest(ShamPeaks shams, List<PartRegion> regions, int voxels, ResolvedSettings settings)
    {
        ShamHeights = shams.Heights(settings.ClusterP);
        _verdicts = [.. Enumerable.Range(0, settings.Parts.Count).Select(_ => new PeakVerdict?[voxels])];
        foreach (var region in regions)
        {
            float height = shams.HeightOf(region);
            var verdict = new PeakVerdict(height, shams.P(height));
            region.MaskIndices.ForEach(maskIndex => _verdicts[region.Part][maskIndex] = verdict);
        }
    }

    /// <summary>Each sham's height outside the strong confirmed responses, in ascending order.</summary>
    public float[] ShamHeights { get; }

    public static ClusterTest Of<T>(
        ContrastSearch<T> search, List<PartRegion> regions, int voxels, ResolvedSettings settings)
        where T : unmanaged, ILanes<T>
    {
        ShamPeaks? shams = null;
        foreach (double growth in settings.CanConfirm ? Growth : Growth[..1])
        {
            search.Extend((int)(growth * (settings.Shams + 1)) - 1);
            shams = new(Array.ConvertAll(search.Searches, one => (one.Sets, one.Handicap)));
            if (regions.All(region => shams.Settles(shams.HeightOf(region), settings.ClusterP)))
            {
                break;
            }
        }

        return new(shams!, regions, voxels, settings);
    }

    public PeakVerdict At(int part, int maskIndex) => _verdicts[part][maskIndex] ?? PeakVerdict.None;
}
