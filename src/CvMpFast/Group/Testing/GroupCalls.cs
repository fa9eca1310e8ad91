using CvMpFast.Data;
using CvMpFast.Inference;

namespace CvMpFast.Group;

/// <summary>
/// Confirms a group's voxels. A voxel's family-wise p is the share of patterns of signs, the real one among them, whose
/// largest statistic in any voxel and part reaches its own.
/// </summary>
internal sealed class GroupCalls(VoxelMask mask, IReadOnlyList<string> parts, GroupSettings settings)
{
    /// <summary>Statistics that differ by less than this share tie, but for rounding.</summary>
    private const float Tie = 2e-4f;

    /// <summary>It finds no value equal, so that a search ends at the first of any that are.</summary>
    private static readonly Comparer<float> BeforeEquals = Comparer<float>.Create((a, b) => a < b ? -1 : 1);

    public GroupContrast Of(GroupTerm term, (TermMaps Maps, FlipOutcome Outcome)[] tested)
    {
        var outcomes = Array.ConvertAll(tested, part => part.Outcome);
        float[] largest = [.. outcomes[0].Largest.Select((_, flip) => outcomes.Max(part => part.Largest[flip]))];
        Array.Sort(largest);
        double[][] p = [.. outcomes.Select(part => Array.ConvertAll(part.Statistics, real => Share(largest, real)))];
        double[][]? q = settings.FalseDiscoveryRate is null ? null : Adjusted(outcomes);
        var confirmed = new byte[mask.Count];
        float[][] scores = [[], []];
        foreach (var (index, part) in parts.Index())
        {
            int bit = part == "phase" ? 1 : 0;
            scores[bit] = tested[index].Maps.Z;
            double[] rates = (q ?? p)[index];
            for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
            {
                confirmed[maskIndex] |= (byte)(rates[maskIndex] <= settings.ErrorRate ? 1 << bit : 0);
            }
        }

        var regions = new ResponseRegions(mask, confirmed, scores) { HasSign = term.HasSign }.Find()
            .ConvertAll(region => region with { P = Least(p, region), Q = q is null ? null : Least(q, region) });
        var results = parts.Select((part, i) => new GroupPart(part, mask, tested[i].Maps, p[i], confirmed)
        {
            LogQ = q is null ? null : new(mask, Array.ConvertAll(q[i], GroupPart.LogOf)),
            Statistics = new(mask, outcomes[i].Statistics),
        });
        return new(term.Name, [.. results], new(mask, confirmed), regions)
        {
            AllowsForSkew = outcomes.Any(part => part.AllowsForSkew),
            Largest = largest,
            SmallestP = p.Min(part => part.Min()),
        };
    }

    private static double Least(double[][] rates, ResponseRegion region) =>
        rates.Min(part => region.MaskIndices.Min(maskIndex => part[maskIndex]));

    /// <summary>The share of the values that reach a statistic, ties included.</summary>
    private static double Share(float[] ascending, float statistic)
    {
        int below = statistic > ascending[0] ? ~Array.BinarySearch(ascending, statistic * (1 - Tie), BeforeEquals) : 0;
        return (double)(ascending.Length - below) / ascending.Length;
    }

    /// <summary>
    /// Benjamini and Hochberg's q over the m voxels of all parts: for the p of rank k, the least m p / rank from k on.
    /// </summary>
    private double[][] Adjusted(FlipOutcome[] outcomes)
    {
        double[] p = [.. outcomes.SelectMany(part => part.VoxelP!)];
        int[] order = [.. Enumerable.Range(0, p.Length)];
        Array.Sort(p, order);
        var q = new double[p.Length];
        double least = 1;
        for (int rank = p.Length; rank > 0; rank--)
        {
            least = q[order[rank - 1]] = Math.Min(least, p[rank - 1] * p.Length / rank);
        }

        return [.. outcomes.Select((_, part) => q[(part * mask.Count)..((part + 1) * mask.Count)])];
    }
}
