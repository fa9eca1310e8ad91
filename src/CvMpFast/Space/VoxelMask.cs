using CvMpFast.Simd;

namespace CvMpFast.Space;

/// <summary>
/// The analysed voxels. Maps hold one value for each, in the grid's order, and a voxel's place in them is its rank.
/// </summary>
internal sealed class VoxelMask
{
    public VoxelMask(FitGeometry geometry, ReadOnlySpan<bool> isInside)
    {
        Geometry = geometry;
        var grid = Grid = geometry.Grid;
        Voxels = new int[isInside.Count(true)];
        Ranks = new int[grid.Voxels];
        int left = grid.X, right = 0, front = grid.Y, back = 0, bottom = grid.Z, top = 0;
        for (int row = 0, voxel = 0, rank = 0; row < grid.Y * grid.Z; row++)
        {
            int before = rank;
            for (int x = 0; x < grid.X; x++, voxel++)
            {
                Ranks[voxel] = isInside[voxel] ? rank : -1;
                if (isInside[voxel])
                {
                    Voxels[rank++] = voxel;
                    (left, right) = (Math.Min(left, x), Math.Max(right, x));
                }
            }

            if (rank > before)
            {
                var (z, y) = Math.DivRem(row, grid.Y);
                (front, back, bottom, top) = (Math.Min(front, y), Math.Max(back, y), Math.Min(bottom, z), z);
            }
        }

        Bounds = new Box(left, front, bottom, new Grid(right - left + 1, back - front + 1, top - bottom + 1));
    }

    public FitGeometry Geometry { get; }

    public Grid Grid { get; }

    /// <summary>The voxel of each rank.</summary>
    public int[] Voxels { get; }

    /// <summary>The rank of each voxel of the grid, and −1 outside the mask.</summary>
    public int[] Ranks { get; }

    public int Count => Voxels.Length;

    public Box Bounds { get; }

    /// <summary>The voxels that all of some runs list. A voxel of −1 is none.</summary>
    public static VoxelMask Common(FitGeometry geometry, IReadOnlyList<int[]> runVoxels)
    {
        using var arena = new Arena();
        var runs = arena.Take<int>(geometry.Grid.Voxels);
        var isInside = arena.Take<bool>(geometry.Grid.Voxels).Span;
        foreach (int[] voxels in runVoxels)
        {
            foreach (int voxel in voxels)
            {
                if (voxel >= 0)
                {
                    isInside[voxel] = ++runs[voxel] == runVoxels.Count;
                }
            }
        }

        return isInside.Contains(true)
            ? new VoxelMask(geometry, isInside)
            : throw new InputException("The runs' masks have no voxel in common.");
    }

    /// <summary>For each rank, its voxel's place in a list that has them all. A voxel of −1 is none.</summary>
    public int[] PlacesIn(int[] voxels)
    {
        var places = new int[Count];
        for (int i = 0; i < voxels.Length; i++)
        {
            if (voxels[i] >= 0 && Ranks[voxels[i]] >= 0)
            {
                places[Ranks[voxels[i]]] = i;
            }
        }

        return places;
    }

    /// <summary>Values by rank, from values that are listed with their voxels. A voxel of −1 is none.</summary>
    public float[] ByRank(float[] values, int[] voxels)
    {
        var byRank = new float[Count];
        for (int i = 0; i < voxels.Length; i++)
        {
            int rank = voxels[i] < 0 ? -1 : Ranks[voxels[i]];
            if (rank >= 0)
            {
                byRank[rank] = values[i];
            }
        }

        return byRank;
    }

    /// <summary>
    /// Lists the ranks of the masked voxels in <paramref name="box"/> but not in <paramref name="except"/>, and returns
    /// their count.
    /// </summary>
    public int Within(Box box, Span<int> ranks, Box except = default)
    {
        int count = 0;
        for (int z = box.Z; z < box.Z + box.Size.Z; z++)
        {
            for (int y = box.Y; y < box.Y + box.Size.Y; y++)
            {
                var row = Ranks.AsSpan(Grid.IndexOf(box.X, y, z), box.Size.X);
                bool isClear = !except.Contains(except.X, y, z);
                for (int x = 0; x < row.Length; x++)
                {
                    if (row[x] >= 0 && (isClear || !except.Contains(box.X + x, y, z)))
                    {
                        ranks[count++] = row[x];
                    }
                }
            }
        }

        return count;
    }
}
