namespace CvMpFast.Data;

/// <summary>Sorts marked voxels into regions: those of one mark that touch, at least at a corner.</summary>
internal static class Regions
{
    /// <summary>The mask indices of each region, in the order of their first voxels. The mark 0 is none.</summary>
    public static List<List<int>> Of(VoxelMask mask, Func<int, int> markOf)
    {
        var waiting = new int[mask.Count];
        for (int maskIndex = 0; maskIndex < waiting.Length; maskIndex++)
        {
            waiting[maskIndex] = markOf(maskIndex);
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

    /// <summary>The mask indices of a voxel's region, which are struck from <paramref name="waiting"/>.</summary>
    private static List<int> Grow(VoxelMask mask, int seed, int[] waiting)
    {
        int mark = waiting[seed];
        int[] maskIndices = mask.MaskIndices;
        var grid = mask.Grid;
        List<int> members = [seed];
        waiting[seed] = 0;
        for (int next = 0; next < members.Count; next++)
        {
            var (x, y, z) = grid.PositionOf(mask.Voxels[members[next]]);
            int left = Math.Max(x - 1, 0), width = Math.Min(x + 2, grid.X) - left;
            for (int k = Math.Max(z - 1, 0); k < Math.Min(z + 2, grid.Z); k++)
            {
                for (int j = Math.Max(y - 1, 0); j < Math.Min(y + 2, grid.Y); j++)
                {
                    foreach (int neighbour in maskIndices.AsSpan(left + (grid.X * (j + (grid.Y * k))), width))
                    {
                        if (neighbour >= 0 && waiting[neighbour] == mark)
                        {
                            waiting[neighbour] = 0;
                            members.Add(neighbour);
                        }
                    }
                }
            }
        }

        return members;
    }
}
