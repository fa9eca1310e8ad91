using CvMpFast.Data;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Preprocessing;

/// <summary>Where a head is and how wide, which says how far a pose moves it.</summary>
internal sealed class HeadSpread
{
    /// <summary>Six points with the head's mean and variance along each axis, in millimetres.</summary>
    private readonly double[][] _landmarks;

    private readonly double _finestVoxel;

    public HeadSpread(VolumeFrame frame, List<(int X, int Y, int Z)> headVoxels)
    {
        _finestVoxel = frame.Spacing.Min();
        RunningStatistics[] axes = [.. Enumerable.Range(0, 3).Select(axis => new RunningStatistics(
            headVoxels.Select(at => frame.ToMillimetres.Apply(axis, at.X, at.Y, at.Z)).DefaultIfEmpty(0)))];
        Centre = Array.ConvertAll(axes, axis => axis.Mean);
        _landmarks = [.. from axis in Enumerable.Range(0, 3) from sign in (int[])[1, -1] select Landmark(axis, sign)];

        double[] Landmark(int axis, int sign)
        {
            double[] point = [.. Centre];
            point[axis] += headVoxels.Count < 2 ? 0 : sign * Math.Sqrt(3 * axes[axis].PopulationVariance);
            return point;
        }
    }

    /// <summary>In millimetres.</summary>
    public double[] Centre { get; }

    /// <summary>The root mean square distance that a pose moves the head, in millimetres.</summary>
    public double Displacement(Pose pose)
    {
        var map = pose.ToMap();
        return Math.Sqrt(_landmarks.Average(point => Enumerable.Range(0, 3)
            .Sum(axis => Math.Pow(map.Apply(axis, point[0], point[1], point[2]) - point[axis], 2))));
    }

    /// <summary>The same distance for one unit of a parameter, in the finest voxels, while the move is small.</summary>
    public double VoxelsPerUnit(int parameter)
    {
        const double small = 1e-3;
        return Displacement(Pose.Of(k => k == parameter ? small : 0)) / small / _finestVoxel;
    }
}
