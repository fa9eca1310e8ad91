using System.Runtime.InteropServices;
using CvMpFast.Data;

namespace CvMpFast.Registration;

/// <summary>Grows and shrinks sets of voxels.</summary>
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

    /// <summary>The largest set of touching voxels.</summary>
    public static bool[] Largest(Grid grid, bool[] isInside)
    {
        var largest = new bool[isInside.Length];
        if (isInside.Contains(true))
        {
            var mask = new VoxelMask(new(grid), isInside);
            Regions.Of(mask, _ => 1).MaxBy(region => region.Count)!.ForEach(maskIndex => largest[mask.Voxels[maskIndex]] = true);
        }

        return largest;
    }

    private static bool[] Opposite(bool[] isInside) => Array.ConvertAll(isInside, value => !value);

    /// <summary>A stretch is the voxels that a step along the axis leads through before it wraps around.</summary>
    private static void Spread(Grid grid, int axis, bool[] source, bool[] target)
    {
        int step = grid.Stride(axis), stretch = step * grid[axis];
        for (int start = 0; start < source.Length; start += stretch)
        {
            Or(target.AsSpan(start + step, stretch - step), source.AsSpan(start));
            Or(target.AsSpan(start, stretch - step), source.AsSpan(start + step));
        }
    }

    private static void Or(Span<bool> target, ReadOnlySpan<bool> source)
    {
        var words = MemoryMarshal.Cast<bool, ulong>(target);
        var others = MemoryMarshal.Cast<bool, ulong>(source);
        for (int i = 0; i < words.Length; i++)
        {
            words[i] |= others[i];
        }

        for (int i = words.Length * sizeof(ulong); i < target.Length; i++)
        {
            target[i] |= source[i];
        }
    }
}
