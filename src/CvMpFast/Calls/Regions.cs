using CvMpFast.Simd;
using CvMpFast.Space;

namespace CvMpFast.Calls;

/// <summary>Sorts marked voxels into regions: those of one mark that touch, at least at a corner.</summary>
internal static class Regions
{
    /// <summary>The ranks of each region, in the order of their first voxels.</summary>
    /// <param name="mask">The voxels.</param>
    /// <param name="markOf">Each rank's mark, and 0 where it is in no region.</param>
    public static List<List<int>> Of(VoxelMask mask, Func<int, int> markOf)
    {
        using var arena = new Arena();
        int[] marked = [.. Enumerable.Range(0, mask.Count).Where(rank => markOf(rank) != 0)];
        int[] voxels = Array.ConvertAll(marked, rank => mask.Voxels[rank]);
        var forest = new ClusterForest(arena, new(arena, mask.Grid, voxels, reach: 1));
        foreach (var (slot, rank) in marked.Index())
        {
            forest.Add(new(slot, Weight: 1, markOf(rank)));
        }

        var regions = marked.Index().GroupBy(voxel => forest.ClusterOf(voxel.Index).Root, voxel => voxel.Item);
        return [.. regions.Select(ranks => ranks.ToList())];
    }
}
