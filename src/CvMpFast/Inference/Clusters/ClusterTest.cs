using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

internal sealed record PeakOutcome(float Statistic, double P)
{
    /// <summary>That of a voxel that is not active.</summary>
    public static PeakOutcome None { get; } = new(0, 1);
}

/// <summary>
/// The family-wise p of each active region of a contrast, over all its parts and widths. Each part's regions are tested
/// by that part's own peaks. Shams are added for as long as some region's p could fall on either side of the level.
/// </summary>
internal sealed class ClusterTest
{
    /// <summary>The first shams grow by each of these in turn. The last makes a p of 0.05 good to 0.007.</summary>
    private static readonly double[] Growth = [1, 2.5, 5, 10];

    /// <summary>For each active voxel of each part.</summary>
    private readonly Dictionary<(int Part, int MaskIndex), PeakOutcome> _outcomes = [];

    private ClusterTest(NullDistribution shams, List<PartRegion> regions, ResolvedSettings settings)
    {
        ShamStatistics = shams.ShamStatistics(settings.ClusterP);
        foreach (var region in regions)
        {
            float statistic = shams.StatisticOf(region);
            var outcome = new PeakOutcome(statistic, shams.P(statistic));
            region.MaskIndices.ForEach(maskIndex => _outcomes[(region.Part, maskIndex)] = outcome);
        }
    }

    /// <summary>Each sham's peak outside the strong confirmed responses, in ascending order.</summary>
    public float[] ShamStatistics { get; }

    public static ClusterTest Of<T>(ContrastSearch<T> search, List<PartRegion> regions, ResolvedSettings settings)
        where T : unmanaged, ILanes<T>
    {
        NullDistribution? shams = null;
        foreach (double growth in settings.CanConfirm ? Growth : Growth[..1])
        {
            search.Extend((int)(growth * (settings.Shams + 1)) - 1);
            shams = new(Array.ConvertAll(search.Searches, one => (one.Sets, one.Penalty)));
            if (regions.All(region => shams.Settles(shams.StatisticOf(region), settings.ClusterP)))
            {
                break;
            }
        }

        return new(shams!, regions, settings);
    }

    public PeakOutcome At(int part, int maskIndex) => _outcomes.GetValueOrDefault((part, maskIndex), PeakOutcome.None);
}
