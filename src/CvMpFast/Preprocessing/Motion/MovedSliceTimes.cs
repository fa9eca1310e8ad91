using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>
/// A slice's time belongs to the run's own slices. Once the run lies on the first run's grid, each slice there is made
/// of others, and gets the mean of their times over its voxels.
/// </summary>
internal static class MovedSliceTimes
{
    /// <summary>Times are rounded to this many a second, so that slices which are taken together stay so.</summary>
    private const double Steps = 100;

    /// <summary>Takes the times of the slices as acquired, and the run's voxels on the first run's grid.</summary>
    public static double[] Of(IReadOnlyList<double> acquired, Pose runPose, VoxelLayout layout, VolumeFrame frame)
    {
        var toAcquired = frame.InVoxels(runPose.ToMap());
        return [.. acquired.Select((time, slice) =>
        {
            var (first, end) = layout.StoreRangeOf(slice);
            var voxels = Numbers.Sample(end - first).Select(i => layout.Voxels[first + i]).Where(voxel => voxel >= 0);
            return Math.Round(Steps * voxels.Select(TimeOf).DefaultIfEmpty(time).Average()) / Steps;
        })];

        double TimeOf(int voxel)
        {
            var (x, y, z) = frame.PositionOf(voxel);
            double coordinate = Math.Clamp(toAcquired.Apply(2, x, y, z), 0, acquired.Count - 1);
            int below = (int)coordinate;
            return double.Lerp(acquired[below], acquired[Math.Min(below + 1, acquired.Count - 1)], coordinate % 1);
        }
    }
}
