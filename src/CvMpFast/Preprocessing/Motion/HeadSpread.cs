using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>Where a head is and how wide, which says how far a pose moves it.</summary>
internal sealed class HeadSpread
{
    /// <summary>Six points with the head's mean and variance along each axis, in millimetres.</summary>
    private readonly double[][] _landmarks;

    private readonly double _finestVoxel;

    /// <param name="frame">The volume.</param>
    /// <param name="voxels">An even sample of the head's voxels in it.</param>
    public HeadSpread(VolumeFrame frame, List<(int X, int Y, int Z)> voxels)
    {
        _finestVoxel = frame.Spacing.Min();
        double[] sums = new double[3], squares = new double[3];
        double count = 1e-9;
        foreach (var (x, y, z) in voxels)
        {
            count++;
            for (int axis = 0; axis < 3; axis++)
            {
                double place = frame.ToMillimetres.Apply(axis, x, y, z);
                sums[axis] += place;
                squares[axis] += place * place;
            }
        }

        _landmarks = [.. Enumerable.Range(0, 6).Select(point => Enumerable.Range(0, 3).Select(axis =>
        {
            double mean = sums[axis] / count, variance = Math.Max((squares[axis] / count) - (mean * mean), 0);
            return mean + (axis != point / 2 ? 0 : (point % 2 == 0 ? 1 : -1) * Math.Sqrt(3 * variance));
        }).ToArray())];
    }

    /// <summary>The head's centre, in millimetres.</summary>
    public double[] Centre => [.. Enumerable.Range(0, 3).Select(axis => _landmarks.Average(point => point[axis]))];

    /// <summary>The root mean square distance that a pose moves the head, in millimetres.</summary>
    public double Displacement(Pose pose)
    {
        var map = pose.ToMap();
        double squares = 0;
        foreach (double[] point in _landmarks)
        {
            for (int axis = 0; axis < 3; axis++)
            {
                double distance = map.Apply(axis, point[0], point[1], point[2]) - point[axis];
                squares += distance * distance;
            }
        }

        return Math.Sqrt(squares / _landmarks.Length);
    }

    /// <summary>The same distance for one unit of a parameter, in the finest voxels, while the move is small.</summary>
    public double VoxelsPerUnit(int parameter)
    {
        const double small = 1e-3;
        return Displacement(Pose.Of(k => k == parameter ? small : 0)) / small / _finestVoxel;
    }
}
