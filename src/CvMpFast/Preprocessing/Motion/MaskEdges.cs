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
        for (int row = 0; row < size.Y * size.Z; row++)
        {
            var (z, y) = Math.DivRem(row, size.Y);
            var values = scan.Row(y, z);
            for (int x = 0; x < size.X; x++)
            {
                if (values[x] == 0 && BrightestNeighbour(scan, x, y, z) > TissueShare * brightness)
                {
                    edges ??= new(arena, size);
                    edges.Row(y, z)[x] = 1;
                }
            }
        }

        return edges;
    }

    private static float BrightestNeighbour(Volume scan, int x, int y, int z)
    {
        int at = scan.IndexOf(x, y, z);
        return Math.Max(Math.Max(Along(0, x, 1), Along(1, y, scan.RowLength)), Along(2, z, scan.PlaneLength));

        float Along(int axis, int index, int step) =>
            Math.Max(index > 0 ? scan.Values[at - step] : 0, index + 1 < scan.Size[axis] ? scan.Values[at + step] : 0);
    }
}
