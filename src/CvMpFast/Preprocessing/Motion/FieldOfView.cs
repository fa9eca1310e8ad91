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

    /// <summary>The mask without those voxels, unless that would leave none, and how many there are.</summary>
    public static (bool[] Mask, int Lost) Restrict(bool[] mask, VolumeFrame frame, Pose[] poses)
    {
        var maps = Numbers.Sample(poses.Length).Select(scan => frame.InVoxels(poses[scan].ToMap())).ToArray();
        double[] reach = [.. Enumerable.Range(0, 3).Select(axis => maps.Max(map => Reach(map, axis, frame.Size)))];
        bool[] inView = [.. Enumerable.Range(0, mask.Length)
            .Select(voxel => mask[voxel] && !IsLost(frame.PositionOf(voxel), frame.Size, maps, reach))];
        return (inView.Contains(true) ? inView : mask, mask.AsSpan().Count(true) - inView.AsSpan().Count(true));
    }

    /// <summary>The furthest that a map moves any voxel along an axis, which is at a corner.</summary>
    private static double Reach(AffineMap map, int axis, Grid size) => Enumerable.Range(0, 8).Max(corner =>
    {
        int[] at = [corner % 2 * size.X, corner / 2 % 2 * size.Y, corner / 4 * size.Z];
        return Math.Abs(map.Apply(axis, at[0], at[1], at[2]) - at[axis]);
    });

    private static bool IsLost((int X, int Y, int Z) at, Grid size, AffineMap[] maps, double[] reach)
    {
        ReadOnlySpan<int> position = [at.X, at.Y, at.Z];
        for (int axis = 0; axis < 3; axis++)
        {
            // The image ends half a voxel beyond the centres of its outer voxels.
            double middle = (size[axis] - 1) / 2.0, half = size[axis] / 2.0;
            int outside = 0;
            foreach (var map in Math.Abs(position[axis] - middle) + reach[axis] > half ? maps : [])
            {
                outside += Math.Abs(map.Apply(axis, at.X, at.Y, at.Z) - middle) > half ? 1 : 0;
            }

            if (outside > MostOutside * maps.Length)
            {
                return true;
            }
        }

        return false;
    }
}
