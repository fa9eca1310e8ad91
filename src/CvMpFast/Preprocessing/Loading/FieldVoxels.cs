using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Adds voxels of the head around a given mask, which help to estimate each slice's field and are not analysed. A
/// region of interest cannot tell its own activation from a change of the field.
/// </summary>
internal static class FieldVoxels
{
    /// <summary>A slice is topped up to about this many voxels.</summary>
    public const int Enough = 400;

    /// <summary>
    /// A mask that has under half of a slice's head may be active throughout. It is topped up to this many times its
    /// size, so that the robust fit can take all of it for outliers.
    /// </summary>
    private const int TimesRegion = 8;

    /// <summary>The mask, and an even sample of the head in each slice that it touches.</summary>
    public static bool[] Around(bool[] isWanted, float[] brightness, FitGeometry geometry)
    {
        bool[]? isHead = AutomaticMask.Of(geometry.Grid, brightness)?.IsInside;
        int stride = geometry.Grid.Stride(geometry.SliceAxis), slices = geometry.Slices;
        long[] wanted = new long[slices], around = new long[slices], owed = new long[slices];
        for (int voxel = 0; voxel < isWanted.Length; voxel++)
        {
            wanted[voxel / stride % slices] += isWanted[voxel] ? 1 : 0;
            around[voxel / stride % slices] += IsAround(voxel) ? 1 : 0;
        }

        long[] extra = [.. wanted.Select((count, slice) =>
            count == 0 ? 0 : Math.Max(Enough, count < around[slice] ? TimesRegion * count : 0) - count)];
        bool[] isStored = [.. isWanted];
        for (int voxel = 0; voxel < isWanted.Length; voxel++)
        {
            int slice = voxel / stride % slices;
            if (extra[slice] > 0 && IsAround(voxel) && (owed[slice] += extra[slice]) >= around[slice])
            {
                owed[slice] -= around[slice];
                isStored[voxel] = true;
            }
        }

        return isStored;

        bool IsAround(int voxel) => !isWanted[voxel] && (isHead?[voxel] ?? true);
    }
}
