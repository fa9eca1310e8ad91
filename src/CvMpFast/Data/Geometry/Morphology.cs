using System.Numerics.Tensors;
using CommunityToolkit.HighPerformance;

namespace CvMpFast.Data;

/// <summary>Changes the shapes of masks on a grid whose voxels are so many millimetres apart along each axis.</summary>
internal sealed class Morphology(Grid grid, double[] spacing)
{
    /// <summary>Squared distances are counted in bytes, in which this is the radius's.</summary>
    private const byte Reach = 100;

    public Morphology(SpatialImage image)
        : this(image.Grid, [image.Spacing(0), image.Spacing(1), image.Spacing(2)])
    {
    }

    /// <summary>
    /// Adds all voxels within a distance. Its square is a sum, so the axes can be taken one at a time.
    /// </summary>
    public bool[] Grown(bool[] isInside, double millimetres)
    {
        byte[] squares = new byte[isInside.Length], shifted = new byte[isInside.Length];
        for (int voxel = 0; voxel < squares.Length; voxel++)
        {
            squares[voxel] = isInside[voxel] ? default : (byte)(Reach + 1);
        }

        for (int axis = 0; axis < 3; axis++)
        {
            byte[] before = [.. squares];
            for (int steps = 1; steps < grid[axis] && steps * spacing[axis] <= 1.001 * millimetres; steps++)
            {
                double share = steps * spacing[axis] / millimetres;
                TensorPrimitives.Add(before, (byte)(Reach * share * share), shifted);
                Lower(squares, shifted, steps * grid.Stride(axis), grid[axis] * grid.Stride(axis));
            }
        }

        var grown = new bool[squares.Length];
        for (int voxel = 0; voxel < grown.Length; voxel++)
        {
            grown[voxel] = squares[voxel] <= Reach;
        }

        return grown;
    }

    /// <summary>Nothing is lost at the grid's faces, where a slab has cut through.</summary>
    public bool[] Shrunk(bool[] isInside, double millimetres) => Opposite(Grown(Opposite(isInside), millimetres));

    public bool[] Closed(bool[] isInside, double millimetres) => Shrunk(Grown(isInside, millimetres), millimetres);

    /// <summary>The largest connected piece, and any others that have this share of its size.</summary>
    public bool[] Largest(bool[] isInside, double leastShare = 1)
    {
        var largest = new bool[isInside.Length];
        if (isInside.Contains(true))
        {
            var mask = new VoxelMask(new(grid), isInside);
            var pieces = Regions.Of(mask, _ => 1);
            double least = leastShare * pieces.Max(piece => piece.Count);
            pieces.FindAll(piece => piece.Count >= least)
                .ForEach(piece => piece.ForEach(maskIndex => largest[mask.Voxels[maskIndex]] = true));
        }

        return largest;
    }

    /// <summary>Adds the voxels from which no path across faces leads out of the grid.</summary>
    public bool[] Filled(bool[] isInside)
    {
        bool[] isReached = [.. isInside];
        var waiting = new Stack<int>();
        int row = grid.X, plane = grid.X * grid.Y;
        for (int line = 0; line < grid.Y * grid.Z; line++)
        {
            var (z, y) = Math.DivRem(line, grid.Y);
            bool isOnFace = y == 0 || y == grid.Y - 1 || z == 0 || z == grid.Z - 1;
            for (int x = 0; x < row; x += isOnFace ? 1 : Math.Max(row - 1, 1))
            {
                Visit((line * row) + x);
            }
        }

        // A step past a row's end lands on a face, which is reached already.
        while (waiting.TryPop(out int voxel))
        {
            foreach (int step in (ReadOnlySpan<int>)[-plane, plane, -row, row, -1, 1])
            {
                Visit(voxel + step);
            }
        }

        return Either(isInside, Opposite(isReached));

        void Visit(int voxel)
        {
            if ((uint)voxel < (uint)isReached.Length && !isReached[voxel])
            {
                isReached[voxel] = true;
                waiting.Push(voxel);
            }
        }
    }

    public static bool[] Both(bool[] one, bool[] other) => Opposite(Either(Opposite(one), Opposite(other)));

    public static bool[] Either(bool[] one, bool[] other)
    {
        var either = new bool[one.Length];
        TensorPrimitives.BitwiseOr<byte>(one.AsSpan().AsBytes(), other.AsSpan().AsBytes(), either.AsSpan().AsBytes());
        return either;
    }

    private static bool[] Opposite(bool[] isInside)
    {
        var opposite = new bool[isInside.Length];
        TensorPrimitives.Xor<byte>(isInside.AsSpan().AsBytes(), 1, opposite.AsSpan().AsBytes());
        return opposite;
    }

    /// <summary>
    /// Takes the least of each value and those a step away. A period is the voxels before an axis wraps.
    /// </summary>
    private static void Lower(byte[] target, byte[] source, int step, int period)
    {
        for (int start = 0, length = period - step; start < source.Length; start += period)
        {
            Span<byte> later = target.AsSpan(start + step, length), earlier = target.AsSpan(start, length);
            TensorPrimitives.Min(later, source.AsSpan(start, length), later);
            TensorPrimitives.Min(earlier, source.AsSpan(start + step, length), earlier);
        }
    }
}
