using System.Runtime.InteropServices;

namespace CvMpFast.Voxels;

/// <summary>Finds the voxels that are brighter than the background, which is what the image's rim shows.</summary>
internal static class AutomaticMask
{
    /// <summary>An image has a background when a third of its rim is below this share of its bright voxels.</summary>
    private const float DarkShare = 0.35f;

    /// <summary>
    /// The threshold is this far from the background to the bright voxels: low enough to keep regions of signal loss.
    /// </summary>
    private const float ThresholdShare = 0.2f;

    /// <summary>The lowest brightness in the mask, or null for an image that has no background.</summary>
    public static float? Threshold(Grid grid, ReadOnlySpan<float> brightness)
    {
        bool hasRimInY = grid.Y > 1, hasRimInZ = grid.Z > 1 && (grid.X == 1 || grid.Y == 1);
        var rim = new List<float>();
        for (int row = 0; row < grid.Y * grid.Z; row++)
        {
            var (z, y) = Math.DivRem(row, grid.Y);
            var line = brightness.Slice(row * grid.X, grid.X);
            rim.AddRange(
                (hasRimInY && (y == 0 || y == grid.Y - 1))
                    || (hasRimInZ && (z == 0 || z == grid.Z - 1)) ? line : grid.X > 1 ? [line[0], line[^1]] : []);
        }

        using var arena = new Simd.Arena();
        var lit = arena.Take<float>(grid.Voxels, zeroed: false);
        int count = 0;
        foreach (float value in brightness[..grid.Voxels])
        {
            lit[count] = value;
            count += value > 0 ? 1 : 0;
        }

        if (count == 0 || rim.Count == 0)
        {
            return null;
        }

        float bright = Numbers.Select(lit.Span[..count], (int)(0.98 * count));
        float background = Numbers.Select(CollectionsMarshal.AsSpan(rim), rim.Count / 3);
        return background < DarkShare * bright ? background + (ThresholdShare * (bright - background)) : null;
    }
}
