using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>
/// The analysed voxels. Maps hold one value for each, in the grid's order, and are indexed by the mask index.
/// </summary>
internal sealed class VoxelMask
{
    public VoxelMask(FitGeometry geometry, ReadOnlySpan<bool> isInside)
    {
        Geometry = geometry;
        var grid = Grid = geometry.Grid;
        Voxels = new int[isInside.Count(true)];
        MaskIndices = new int[grid.Voxels];
        int left = grid.X, right = 0, front = grid.Y, back = 0, bottom = grid.Z, top = 0;
        for (int row = 0, voxel = 0, maskIndex = 0; row < grid.Y * grid.Z; row++)
        {
            int before = maskIndex;
            for (int x = 0; x < grid.X; x++, voxel++)
            {
                MaskIndices[voxel] = isInside[voxel] ? maskIndex : -1;
                if (isInside[voxel])
                {
                    Voxels[maskIndex++] = voxel;
                    (left, right) = (Math.Min(left, x), Math.Max(right, x));
                }
            }

            if (maskIndex > before)
            {
                var (z, y) = Math.DivRem(row, grid.Y);
                (front, back, bottom, top) = (Math.Min(front, y), Math.Max(back, y), Math.Min(bottom, z), z);
            }
        }

        Bounds = new Box(left, front, bottom, new Grid(right - left + 1, back - front + 1, top - bottom + 1));
    }

    public FitGeometry Geometry { get; }

    public Grid Grid { get; }

    /// <summary>The voxel of each mask index.</summary>
    public int[] Voxels { get; }

    /// <summary>The mask index of each voxel of the grid, and −1 outside the mask.</summary>
    public int[] MaskIndices { get; }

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

    /// <summary>For each mask index, its voxel's index in a list that has them all. A voxel of −1 is none.</summary>
    public int[] IndicesIn(int[] voxels)
    {
        var indices = new int[Count];
        for (int i = 0; i < voxels.Length; i++)
        {
            if (voxels[i] >= 0 && MaskIndices[voxels[i]] >= 0)
            {
                indices[MaskIndices[voxels[i]]] = i;
            }
        }

        return indices;
    }

    /// <summary>Values by mask index, from values that are listed with their voxels. A voxel of −1 is none.</summary>
    public float[] ByMaskIndex(float[] values, int[] voxels)
    {
        var byMaskIndex = new float[Count];
        for (int i = 0; i < voxels.Length; i++)
        {
            int maskIndex = voxels[i] < 0 ? -1 : MaskIndices[voxels[i]];
            if (maskIndex >= 0)
            {
                byMaskIndex[maskIndex] = values[i];
            }
        }

        return byMaskIndex;
    }

    /// <summary>The mask indices within so many steps of a voxel along each axis, with its own.</summary>
    public int[] Around(int maskIndex, params int[] steps)
    {
        var (x, y, z) = Grid.PositionOf(Voxels[maskIndex]);
        var box = new Box(x, y, z, new(1, 1, 1)).Grown(steps, Bounds);
        var maskIndices = new int[box.Size.Voxels];
        return maskIndices[..Within(box, maskIndices)];
    }

    /// <summary>
    /// Lists the mask indices in <paramref name="box"/> but not in <paramref name="except"/>, and returns their
    /// count.
    /// </summary>
    public int Within(Box box, Span<int> maskIndices, Box except = default)
    {
        int count = 0;
        for (int z = box.Z; z < box.Z + box.Size.Z; z++)
        {
            for (int y = box.Y; y < box.Y + box.Size.Y; y++)
            {
                var row = MaskIndices.AsSpan(Grid.IndexOf(box.X, y, z), box.Size.X);
                bool isClear = !except.Contains(except.X, y, z);
                for (int x = 0; x < row.Length; x++)
                {
                    if (row[x] >= 0 && (isClear || !except.Contains(box.X + x, y, z)))
                    {
                        maskIndices[count++] = row[x];
                    }
                }
            }
        }

        return count;
    }
}
