using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using CvMpFast.Data;

namespace CvMpFast.Registration;

internal static class Morphology
{
    /// <summary>
    /// Adds layers of neighbours. Those across faces alternate with those across corners too, which approaches a ball.
    /// </summary>
    public static bool[] Grown(Grid grid, bool[] isInside, int layers)
    {
        bool[] grown = isInside;
        for (int layer = 0; layer < layers; layer++)
        {
            bool[] before = grown;
            grown = [.. before];
            for (int axis = 0; axis < 3; axis++)
            {
                Spread(grid, axis, layer % 2 == 0 ? before : [.. grown], grown);
            }
        }

        return grown;
    }

    public static bool[] Shrunk(Grid grid, bool[] isInside, int layers) =>
        Opposite(Grown(grid, Opposite(isInside), layers));

    /// <summary>The largest connected component.</summary>
    public static bool[] Largest(Grid grid, bool[] isInside)
    {
        var largest = new bool[isInside.Length];
        if (isInside.Contains(true))
        {
            var mask = new VoxelMask(new(grid), isInside);
            Regions.Of(mask, _ => 1).MaxBy(region => region.Count)!.ForEach(i => largest[mask.Voxels[i]] = true);
        }

        return largest;
    }

    private static bool[] Opposite(bool[] isInside) => Array.ConvertAll(isInside, value => !value);

    /// <summary>Marks the neighbours along an axis. A period is the voxels before that axis wraps around.</summary>
    private static void Spread(Grid grid, int axis, bool[] source, bool[] target)
    {
        int step = grid.Stride(axis), period = step * grid[axis];
        for (int start = 0; start < source.Length; start += period)
        {
            Or(target.AsSpan(start + step, period - step), source.AsSpan(start));
            Or(target.AsSpan(start, period - step), source.AsSpan(start + step));
        }
    }

    private static void Or(Span<bool> target, ReadOnlySpan<bool> source)
    {
        var bytes = MemoryMarshal.AsBytes(target);
        TensorPrimitives.BitwiseOr(bytes, MemoryMarshal.AsBytes(source[..target.Length]), bytes);
    }
}
