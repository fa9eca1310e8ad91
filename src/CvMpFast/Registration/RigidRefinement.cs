using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>
/// A run's pose on its T1, by the folds and ventricles alone. The first fit rests mostly on the brain's outline, which
/// is a millimetre or two off wherever fluid is bright or signal is lost. So a free warp is fitted well inside the
/// brain, and only its rigid part is kept.
/// </summary>
internal static class RigidRefinement
{
    /// <summary>In a human head, so many millimetres under the brain's surface are left out.</summary>
    private const double Depth = 6;

    private const int Rounds = 2;

    /// <summary>
    /// The map from the T1's millimetres to the run's, and their mean local correlation inside the brain.
    /// </summary>
    public static (AffineMap ToRun, double Correlation) Of<T>(Deformation start, FitContext context)
        where T : unmanaged, ILanes<T>
    {
        var inside = start with { Rim = -Depth };
        for (int round = 0; round < Rounds; round++)
        {
            inside = inside with { ToMoving = RigidPart(inside, inside.Fit<T>(Deformation.OfPose, context).ToMoving) };
        }

        return (inside.ToMoving, inside.Fit<T>([Deformation.OfPose[0] with { Steps = 0 }], context).Correlation);
    }

    private static AffineMap RigidPart(Deformation start, Warp toRun)
    {
        var (brain, centre, toAnatomy) = (start.Template.Brain, start.Template.Centre, start.ToMoving.Inverse());
        var points = Numbers.SampleOfGrid(brain.Values.Length, 20_000).Where(cell => brain.Values[cell] >= 0.5f)
            .Select(brain.CoordinateOf).Where(point => start.Moving.Nearest(start.ToMoving.Apply(point)) > 0).ToList();
        var shifts = points.ConvertAll(point => toAnatomy.Apply(toRun.Forward(point)) - point);

        // For small angles, a shift is t + ω × (x − centre): linear in the pose.
        Vector3[] axes = [Vector3.UnitX, Vector3.UnitY, Vector3.UnitZ];
        double[][] columns =
        [
            .. axes.Select(axis => Flat(points.Select(_ => axis))),
            .. axes.Select(axis => Flat(points.Select(point => Vector3.Cross(axis, point - centre)))),
        ];
        var pose = Numbers.Products(columns, columns).PseudoInverse() * Numbers.Products(columns, [Flat(shifts)]);
        var move = Pose.Of(parameter => pose[parameter, 0]).ToMap();
        return start.ToMoving * AffineMap.Shift(centre) * move * AffineMap.Shift(-centre);
    }

    private static double[] Flat(IEnumerable<Vector3> vectors) =>
        [.. vectors.SelectMany(vector => (double[])[vector.X, vector.Y, vector.Z])];
}
