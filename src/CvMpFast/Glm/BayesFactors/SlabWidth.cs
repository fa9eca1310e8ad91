using System.Runtime.InteropServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// Widens the slab around a very strong response. The paper learns each parcel's slab from its active slopes, so a
/// faint slope counts for less beside a huge one. Here the slab may only widen:
///     widening = (largest strong slope nearby / (12 · the voxel's own standard error))², within 1 and 8,
/// where a slope is strong if it exceeds 12 of its own standard errors.
/// Without it, the spatial prior spreads a vein's calls far into the faint tail of its field.
/// </summary>
internal static class SlabWidth
{
    /// <summary>The narrowest prior of the slab, which has most of its weight, hardly ever gives a larger t.</summary>
    private const float StrongT = 12;

    /// <summary>This bounds what a wild voxel can cost its neighbours.</summary>
    private const float MostWidening = 8;

    /// <summary>Voxels this near along each axis can share a parcel, and so raise each other's prior.</summary>
    private const int Reach = 8;

    /// <summary>The factor on the slab's variance for each voxel, by mask index.</summary>
    public static float[] Widenings(VoxelMask mask, Estimates[] terms)
    {
        var widenings = new float[mask.Count];
        Array.Fill(widenings, 1);
        using var arena = new Arena();
        if (StrongSlopes(arena, mask, terms) is { IsEmpty: false } slopes)
        {
            var nearby = arena.Take<float>(slopes.Length, zeroed: false).Span;
            Dilate(slopes, nearby, mask.Grid, axis: 0);
            Dilate(nearby, slopes, mask.Grid, axis: 1);
            Dilate(slopes, nearby, mask.Grid, axis: 2);
            for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
            {
                float slope = nearby[mask.Voxels[maskIndex]];
                double error = slope > 0 ? Size(terms, maskIndex).Error : 0;
                double relative = error > 0 ? slope / (StrongT * error) : 0;
                widenings[maskIndex] = (float)Math.Clamp(relative * relative, 1, MostWidening);
            }
        }

        return widenings;
    }

    /// <summary>Over the grid, the size of each strong slope and 0 elsewhere. It is empty if none is strong.</summary>
    private static Span<float> StrongSlopes(Arena arena, VoxelMask mask, Estimates[] terms)
    {
        Span<float> slopes = [];
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            var (slope, error) = Size(terms, maskIndex);
            if (error > 0 && slope > StrongT * error)
            {
                slopes = slopes.IsEmpty ? arena.Take<float>(mask.Grid.Voxels).Span : slopes;
                slopes[mask.Voxels[maskIndex]] = (float)slope;
            }
        }

        return slopes;
    }

    /// <summary>The root mean squares of the terms' estimates and of their errors.</summary>
    private static (double Slope, double Error) Size(Estimates[] terms, int maskIndex)
    {
        double slopes = 0, errors = 0;
        foreach (var term in terms)
        {
            slopes += (double)term.Effect[maskIndex] * term.Effect[maskIndex];
            errors += (double)term.Error[maskIndex] * term.Error[maskIndex];
        }

        return (Math.Sqrt(slopes / terms.Length), Math.Sqrt(errors / terms.Length));
    }

    /// <summary>Gives each voxel the largest value within reach along one axis. Most values are 0.</summary>
    private static void Dilate(ReadOnlySpan<float> source, Span<float> target, Grid grid, int axis)
    {
        int stride = grid.Stride(axis), length = grid[axis];
        target.Clear();
        var bits = MemoryMarshal.Cast<float, int>(source);
        for (int voxel = 0, zeros; (zeros = bits[voxel..].IndexOfAnyExcept(0)) >= 0; voxel++)
        {
            voxel += zeros;
            int position = voxel / stride % length;
            for (int step = -Math.Min(Reach, position); step <= Math.Min(Reach, length - 1 - position); step++)
            {
                ref float reached = ref target[voxel + (step * stride)];
                reached = float.MaxNative(reached, source[voxel]);
            }
        }
    }
}
