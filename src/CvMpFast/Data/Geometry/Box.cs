namespace CvMpFast.Data;

internal readonly record struct Box(int X, int Y, int Z, Grid Size)
{
    /// <summary>The smallest box that holds the listed voxels. A voxel of −1 is none.</summary>
    public static Box Around(Grid grid, ReadOnlySpan<int[]> lists)
    {
        int left = grid.X, right = 0, front = grid.Y, back = 0, bottom = grid.Z, top = 0;
        foreach (int[] voxels in lists)
        {
            int rowStart = grid.Voxels;
            foreach (int voxel in voxels)
            {
                // Most voxels are in the row of the one before, and need no division.
                if (voxel >= 0 && (uint)(voxel - rowStart) >= (uint)grid.X)
                {
                    var (x, y, z) = grid.PositionOf(voxel);
                    rowStart = voxel - x;
                    (front, back) = (Math.Min(front, y), Math.Max(back, y));
                    (bottom, top) = (Math.Min(bottom, z), Math.Max(top, z));
                }

                if (voxel >= 0)
                {
                    (left, right) = (Math.Min(left, voxel - rowStart), Math.Max(right, voxel - rowStart));
                }
            }
        }

        return left > right
            ? new(0, 0, 0, new(1, 1, 1))
            : new(left, front, bottom, new(right - left + 1, back - front + 1, top - bottom + 1));
    }

    public int Start(int axis) => axis switch { 0 => X, 1 => Y, _ => Z };

    public int End(int axis) => Start(axis) + Size[axis];

    public Box With(int axis, int start, int length) => axis switch
    {
        0 => this with { X = start, Size = Size with { X = length } },
        1 => this with { Y = start, Size = Size with { Y = length } },
        _ => this with { Z = start, Size = Size with { Z = length } },
    };

    public bool Contains(int x, int y, int z) =>
        (uint)(x - X) < (uint)Size.X && (uint)(y - Y) < (uint)Size.Y && (uint)(z - Z) < (uint)Size.Z;

    /// <summary>This box with a margin on every side, as far as <paramref name="bounds"/> allow.</summary>
    public Box Grown(int margin, Box bounds) => Grown([margin, margin, margin], bounds);

    /// <summary>This box with a margin along each axis, as far as <paramref name="bounds"/> allow.</summary>
    public Box Grown(ReadOnlySpan<int> margins, Box bounds)
    {
        var grown = this;
        for (int axis = 0; axis < 3; axis++)
        {
            int start = Math.Max(Start(axis) - margins[axis], bounds.Start(axis));
            int end = Math.Min(End(axis) + margins[axis], bounds.End(axis));
            grown = grown.With(axis, start, end - start);
        }

        return grown;
    }
}
