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

    public GroupContrast Of(string name, TermMaps[] maps, bool isComplete)
    {
        float[] largest = [.. maps[0].Largest.Select((_, design) => maps.Max(part => part.Largest[design])).Order()];
        double[][] p = Array.ConvertAll(maps, part => Array.ConvertAll(part.Tested, z => Share(largest, z)));
        var confirmed = new byte[mask.Count];
        float[][] scores = [[], []];
        foreach (var (index, part) in parts.Index())
        {
            int place = part == "phase" ? 1 : 0;
            scores[place] = maps[index].Z;
            for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
            {
                confirmed[maskIndex] |= (byte)(p[index][maskIndex] <= clusterP ? 1 << place : 0);
            }
        }

        var regions = new ResponseRegions(mask, confirmed, scores).Find()
            .ConvertAll(region => region with { P = region.MaskIndices.Min(maskIndex => p.Min(part => part[maskIndex])) });
        GroupPart[] results = [.. parts.Select((part, i) => new GroupPart(part, mask, maps[i], p[i], confirmed))];
        return new(name, results, new(mask, confirmed), regions)
        {
            Largest = largest,
            SmallestP = p.Min(part => part.Min()),
            IsComplete = isComplete,
        };
    }

    /// <summary>The share of ascending values that reach z.</summary>
    private static double Share(float[] ascending, float z)
    {
        int low = 0;
        for (int high = z > 0 ? ascending.Length : 0; low < high;)
        {
            int middle = (low + high) / 2;
            (low, high) = ascending[middle] < z - Tie ? (middle + 1, high) : (low, middle);
        }

        return (double)(ascending.Length - low) / ascending.Length;
    }
}
