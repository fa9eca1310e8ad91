using CvMpFast.Data;
using CvMpFast.Inference;

namespace CvMpFast.Group;

/// <summary>
/// Confirms a group's voxels. A voxel's family-wise p is the share of relabellings, the real one among them, whose
/// largest statistic in any voxel and part reaches its own.
/// </summary>
internal sealed class GroupCalls(VoxelMask mask, IReadOnlyList<string> parts, double clusterP)
{
    /// <summary>Relabellings that mirror each other tie, but for rounding.</summary>
    private const float Tie = 1e-3f;

    /// <summary>It finds no value equal, so that a search ends at the first of any that are.</summary>
    private static readonly Comparer<float> BeforeEquals = Comparer<float>.Create((a, b) => a < b ? -1 : 1);

    public GroupContrast Of(string name, TermMaps[] maps, bool isComplete)
    {
        float[] largest = [.. maps[0].Largest.Select((_, design) => maps.Max(part => part.Largest[design])).Order()];
        double[][] p = Array.ConvertAll(maps, part => Array.ConvertAll(part.Tested, z => Share(largest, z)));
        var confirmed = new byte[mask.Count];
        float[][] scores = [[], []];
        foreach (var (index, part) in parts.Index())
        {
            int bit = part == "phase" ? 1 : 0;
            scores[bit] = maps[index].Z;
            for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
            {
                confirmed[maskIndex] |= (byte)(p[index][maskIndex] <= clusterP ? 1 << bit : 0);
            }
        }

        var regions = new ResponseRegions(mask, confirmed, scores).Find()
            .ConvertAll(region => region with { P = region.MaskIndices.Min(at => p.Min(part => part[at])) });
        GroupPart[] results = [.. parts.Select((part, i) => new GroupPart(part, mask, maps[i], p[i], confirmed))];
        return new(name, results, new(mask, confirmed), regions)
        {
            Largest = largest,
            SmallestP = p.Min(part => part.Min()),
            IsComplete = isComplete,
        };
    }

    /// <summary>The share of the values that reach z, ties included.</summary>
    private static double Share(float[] ascending, float z)
    {
        int below = z > 0 ? ~Array.BinarySearch(ascending, z - Tie, BeforeEquals) : 0;
        return (double)(ascending.Length - below) / ascending.Length;
    }
}
