using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Finds the tissue that motion has carried out of the image, where resampling could only make values up.
/// </summary>
internal static class FieldOfView
{
    /// <summary>
    /// A voxel may be out of view in this share of the scans. Its values there come from the nearest face.
    /// </summary>
    private const double MostOutside = 0.05;

    /// <summary>Takes those voxels out of the mask, unless that would leave none. Returns how many there are.</summary>
    public static int Restrict(bool[] mask, VolumeFrame frame, Pose[] poses)
    {
        var maps = Numbers.Sample(poses.Length).Select(scan => frame.InVoxels(poses[scan].ToMap())).ToArray();
        double[] reach = [.. Enumerable.Range(0, 3).Select(axis => maps.Max(map => Reach(map, axis, frame.Size)))];
        var lost = new List<int>();
        for (int voxel = 0; voxel < frame.Grid.Voxels; voxel++)
        {
            if (mask[voxel] && IsLost(frame.PositionOf(voxel), frame.Size, maps, reach))
            {
                lost.Add(voxel);
            }
        }

        if (lost.Count < mask.AsSpan().Count(true))
        {
            lost.ForEach(voxel => mask[voxel] = false);
        }

        return lost.Count;
    }

    /// <summary>The furthest that a map moves any voxel along an axis, which is at a corner.</summary>
    private static double Reach(AffineMap map, int axis, Grid size) => Enumerable.Range(0, 8).Max(corner =>
    {
        int[] place = [corner % 2 * size.X, corner / 2 % 2 * size.Y, corner / 4 * size.Z];
        return Math.Abs(map.Apply(axis, place[0], place[1], place[2]) - place[axis]);
    });

    private static bool IsLost((int X, int Y, int Z) place, Grid size, AffineMap[] maps, double[] reach)
    {
        ReadOnlySpan<int> position = [place.X, place.Y, place.Z];
        for (int axis = 0; axis < 3; axis++)
        {
            // The image ends half a voxel beyond the centres of its outer voxels.
            double middle = (size[axis] - 1) / 2.0, half = size[axis] / 2.0;
            int outside = 0;
            foreach (var map in Math.Abs(position[axis] - middle) + reach[axis] > half ? maps : [])
            {
                outside += Math.Abs(map.Apply(axis, place.X, place.Y, place.Z) - middle) > half ? 1 : 0;
            }

            if (outside > MostOutside * maps.Length)
            {
                return true;
            }
        }

        return false;
    }
}
