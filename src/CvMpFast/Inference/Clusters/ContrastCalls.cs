using CvMpFast.Data;
using CvMpFast.Posterior;

namespace CvMpFast.Inference;

/// <summary>Active voxels of one kind and sign that touch, at least at a corner.</summary>
/// <param name="Kind">Their value in the contrast's dseg map.</param>
/// <param name="Size">How many there are.</param>
/// <param name="Peak">The mask index of the strongest.</param>
/// <param name="Outcome">That of its best part, or null without shams.</param>
/// <param name="ConfirmedKind">Its value in the confirmed map: the parts that their own evidence confirms.</param>
internal sealed record CalledCluster(int Kind, int Size, int Peak, PeakOutcome? Outcome, int ConfirmedKind);

/// <summary>What is called active for one contrast, and which of it the shams confirm.</summary>
internal sealed class ContrastCalls
{
    private readonly VoxelMask _mask;
    private readonly PartBuffers[] _parts;

    /// <summary>A voxel is active above its part's threshold. Without shams there is no test.</summary>
    public ContrastCalls(VoxelMask mask, PartBuffers[] parts, double[] thresholds, ClusterTest? test, double clusterP)
    {
        _mask = mask;
        _parts = parts;
        Thresholds = thresholds;
        ClusterP = clusterP;
        Kinds = new byte[mask.Count];
        foreach (var (index, part) in parts.Index())
        {
            for (int maskIndex = 0; maskIndex < Kinds.Length; maskIndex++)
            {
                Kinds[maskIndex] |= (byte)(part.Probability[maskIndex] > thresholds[index] ? 1 << index : 0);
            }
        }

        ShamStatistics = test?.ShamStatistics;
        Confirmed = test is null ? null : new byte[mask.Count];
        Clusters = [.. FindClusters(test).OrderByDescending(cluster => cluster.Size)];
    }

    public double[] Thresholds { get; }

    public double ClusterP { get; }

    /// <summary>For each mask index, a bit for each part that is active.</summary>
    public byte[] Kinds { get; }

    /// <summary>A bit for each part that is confirmed, or null without shams.</summary>
    public byte[]? Confirmed { get; }

    /// <summary>The largest first.</summary>
    public CalledCluster[] Clusters { get; }

    public float[]? ShamStatistics { get; }

    /// <summary>The part that gives a cluster its sign and peak: the first, unless only the phase is active.</summary>
    public static int LeadPart(int kind) => kind == 2 ? 1 : 0;

    /// <summary>The confirmed regions, or the active ones where there are no shams.</summary>
    public List<ResponseRegion> FindRegions(bool hasSign)
    {
        float[][] scores = Array.ConvertAll(_parts, part => part.Scores);
        var atPeaks = Clusters.ToDictionary(cluster => cluster.Peak, cluster => cluster.Outcome?.P);
        return new ResponseRegions(_mask, Confirmed ?? Kinds, scores) { HasSign = hasSign }.Find()
            .ConvertAll(region => region with { P = region.MaskIndices.Min(atPeaks.GetValueOrDefault) });
    }

    private static PeakOutcome Best(IEnumerable<PeakOutcome> outcomes) =>
        outcomes.MaxBy(outcome => (-outcome.P, outcome.Statistic))!;

    private static float Strength(PartBuffers part, int maskIndex) => Math.Abs(part.Scores[maskIndex]);

    private IEnumerable<CalledCluster> FindClusters(ClusterTest? test)
    {
        foreach (var members in Regions.Of(_mask, SignedKind))
        {
            byte kind = Kinds[members[0]];
            int peak = members.MaxBy(maskIndex => Strength(_parts[LeadPart(kind)], maskIndex));
            if (test is null)
            {
                yield return new(kind, members.Count, peak, null, 0);
                continue;
            }

            var outcomes = _parts.Select((_, part) => Best(members.Select(member => test.At(part, member)))).ToList();
            int confirmed = outcomes.Select((outcome, part) => outcome.P <= ClusterP ? kind & (1 << part) : 0).Sum();
            members.ForEach(maskIndex => Confirmed![maskIndex] = (byte)confirmed);
            yield return new(kind, members.Count, peak, Best(outcomes), confirmed);
        }
    }

    private int SignedKind(int maskIndex) =>
        Kinds[maskIndex] * (_parts[LeadPart(Kinds[maskIndex])].Effect[maskIndex] < 0 ? -1 : 1);
}
