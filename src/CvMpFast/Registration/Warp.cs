using System.Numerics;
using CvMpFast.Data;

namespace CvMpFast.Registration;

/// <summary>A map of coordinates in millimetres, which may be nonlinear, with its inverse.</summary>
internal sealed record Warp(Func<Vector3, Vector3> Forward, Func<Vector3, Vector3> Backward)
{
    public static Warp Of(AffineMap map) => new(map.Apply, map.Inverse().Apply);

    /// <summary>
    /// x ↦ x + d(x), for a field of displacements that is 0 outside its grid. Its inverse at y is the fixed point of
    /// x = y − d(x). The steps to that are halved whenever they stop gaining, as where the field stretches twofold.
    /// </summary>
    public static Warp Of(Grid grid, AffineMap toSpace, Vector3[] field)
    {
        const int MostSteps = 60;
        const float EnoughMillimetres = 0.005f;
        var toIndices = toSpace.Inverse();
        return new(Forward, Backward);

        Vector3 Forward(Vector3 point)
        {
            var at = toIndices.Apply(point);
            return Corners.Nearest(grid, at) is null ? point : point + new Corners(grid, at).Interpolate(field);
        }

        Vector3 Backward(Vector3 target)
        {
            var point = target;
            float share = 1, before = float.MaxValue;
            for (int step = 0; step < MostSteps && before > EnoughMillimetres; step++)
            {
                var miss = target - Forward(point);
                share /= miss.Length() < 0.9f * before ? 1 : 2;
                share = Math.Max(share, 0.125f);
                before = miss.Length();
                point += share * miss;
            }

            return point;
        }
    }

    public Warp Then(Warp next) => new(point => next.Forward(Forward(point)), point => Backward(next.Backward(point)));
}
