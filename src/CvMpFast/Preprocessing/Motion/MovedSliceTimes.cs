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

    /// <param name="own">The times of the run's own slices.</param>
    /// <param name="place">Where the first run's head lies in this run.</param>
    /// <param name="layout">The run's voxels, on the first run's grid.</param>
    /// <param name="frame">That grid's frame.</param>
    public static double[] Of(IReadOnlyList<double> own, Pose place, VoxelLayout layout, VolumeFrame frame)
    {
        var toOwn = frame.InVoxels(place.ToMap());
        return [.. own.Select((time, slice) =>
        {
            var (first, end) = layout.StoreRangeOf(slice);
            var voxels = Numbers.Sample(end - first).Select(i => layout.Voxels[first + i]).Where(voxel => voxel >= 0);
            return Math.Round(Steps * voxels.Select(TimeOf).DefaultIfEmpty(time).Average()) / Steps;
        })];

        double TimeOf(int voxel)
        {
            var (x, y, z) = frame.PositionOf(voxel);
            double height = Math.Clamp(toOwn.Apply(2, x, y, z), 0, own.Count - 1);
            int below = (int)height;
            return double.Lerp(own[below], own[Math.Min(below + 1, own.Count - 1)], height - below);
        }
    }
}
