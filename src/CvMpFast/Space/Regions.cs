namespace CvMpFast.Space;

/// <summary>Sorts marked voxels into regions: those of one mark that touch, at least at a corner.</summary>
internal static class Regions
{
    /// <summary>The ranks of each region, in the order of their first voxels.</summary>
    /// <param name="mask">The voxels.</param>
    /// <param name="markOf">Each rank's mark, and 0 where it is in no region.</param>
    public static List<List<int>> Of(VoxelMask mask, Func<int, int> markOf)
    {
        var waiting = new int[mask.Count];
        for (int rank = 0; rank < waiting.Length; rank++)
        {
            waiting[rank] = markOf(rank);
        }

        var regions = new List<List<int>>();
        for (int seed = 0; seed < waiting.Length; seed++)
        {
            if (waiting[seed] != 0)
            {
                regions.Add(Grow(mask, seed, waiting));
            }
        }

        return regions;
    }

    /// <summary>The ranks of a voxel's region, which are struck from <paramref name="waiting"/>.</summary>
    private static List<int> Grow(VoxelMask mask, int seed, int[] waiting)
    {
        int mark = waiting[seed];
        Span<int> around = stackalloc int[3 * 3 * 3];
        List<int> members = [seed];
        waiting[seed] = 0;
        for (int next = 0; next < members.Count; next++)
        {
            var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[members[next]]);
            var box = new Box(x, y, z, new(1, 1, 1)).Grown(1, mask.Bounds);
            foreach (int neighbour in around[..mask.Within(box, around)])
            {
                if (waiting[neighbour] == mark)
                {
                    waiting[neighbour] = 0;
                    members.Add(neighbour);
                }
            }
        }

        return members;
    }
}
