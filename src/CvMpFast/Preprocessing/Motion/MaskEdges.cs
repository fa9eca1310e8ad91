using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Finds where a mask has cut through tissue. A mask that was applied to all scans stays put while the head moves
/// behind it, and its edge is the strongest in the image. It would hold every pose near 0.
/// </summary>
internal static class MaskEdges
{
    /// <summary>Noise is never exactly 0 beside a voxel that has this share of the bright ones' value.</summary>
    private const float TissueShare = 0.25f;

    /// <summary>A volume with 1 in each voxel of 0 that touches tissue, or null if there is none.</summary>
    public static Volume? Of(Arena arena, Volume scan, float brightness)
    {
        Volume? edges = null;
        var size = scan.Size;
        for (int z = 0; z < size.Z; z++)
        {
            for (int y = 0; y < size.Y; y++)
            {
                var row = scan.Row(y, z);
                for (int x = 0; x < size.X; x++)
                {
                    if (row[x] == 0 && Brightest(scan, x, y, z) > TissueShare * brightness)
                    {
                        edges ??= new(arena, size);
                        edges.Row(y, z)[x] = 1;
                    }
                }
            }
        }

        return edges;
    }

    /// <summary>The largest value among a voxel's six neighbours.</summary>
    private static float Brightest(Volume scan, int x, int y, int z) => Math.Max(
        Math.Max(Beside(scan, x, y, z, axis: 0), Beside(scan, x, y, z, axis: 1)), Beside(scan, x, y, z, axis: 2));

    private static float Beside(Volume scan, int x, int y, int z, int axis)
    {
        var (place, step) = axis switch { 0 => (x, 1), 1 => (y, scan.RowLength), _ => (z, scan.PlaneLength) };
        int at = scan.IndexOf(x, y, z);
        float before = place > 0 ? scan.Values[at - step] : 0;
        return Math.Max(before, place + 1 < scan.Size[axis] ? scan.Values[at + step] : 0);
    }
}
