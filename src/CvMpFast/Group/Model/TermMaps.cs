using CvMpFast.Data;
using CvMpFast.Runtime;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Group;

/// <summary>
/// One contrast's maps of one part, by mask index. An F test's estimate is the root mean square of the fitted effect,
/// and its error is what noise alone would give that. Where a voxel cannot be tested, the error is 0.
/// </summary>
internal sealed record TermMaps(float[] Estimate, float[] Error, float[] Z)
{
    private const int VoxelsPerItem = 1024;

    /// <summary>Subjects that all have one value, to rounding, leave less than this of their sum of squares.</summary>
    private const float LeastSquares = 1e-11f;

    public static TermMaps Fit<T>(GroupTerm term, SubjectStore<T> store, VoxelMask mask, FitContext context)
        where T : unmanaged, ILanes<T>
    {
        var maps = new TermMaps(new float[mask.Count], new float[mask.Count], new float[mask.Count]);
        context.ForEach((mask.Count + VoxelsPerItem - 1) / VoxelsPerItem, item =>
        {
            using var arena = new Arena();
            var model = new MixedModel<T>(arena, term, store);
            int end = Math.Min((item + 1) * VoxelsPerItem, mask.Count);
            for (int first = item * VoxelsPerItem; first < end; first += T.Count)
            {
                int count = Math.Min(T.Count, end - first);
                model.Fit(mask.Voxels.AsSpan(first, count), term.Basis.Length);
                maps.Write(first, count, model, term, store.HasErrors);
            }
        });
        return maps;
    }

    /// <summary>
    /// The z with the tail of an F, or with that of its root t, in double precision. <paramref name="ratio"/> is the
    /// tested sum of squares over the residual one. Null where the tail is too small for a double.
    /// </summary>
    private static double? ExactZ(double ratio, double tested, double residual)
    {
        double tail = SpecialFunctions.BetaRegularized(residual / 2, tested / 2, 1 / (1 + ratio));
        return tail > 1e-300 ? -Normal.InvCDF(0, 1, tested == 1 ? tail / 2 : Math.Min(tail, 1 - 1e-9)) : null;
    }

    private void Write<T>(int first, int count, MixedModel<T> model, GroupTerm term, bool hasErrors)
        where T : unmanaged, ILanes<T>
    {
        int tested = term.DegreesOfFreedom.Tested;
        T degrees = T.Max(model.DegreesOfFreedom, 1f) * term.Responses.Length;
        T squares = model.ResidualSquares;
        T variance = hasErrors ? 1f : T.IfLess(LeastSquares, squares, squares / degrees, 0f);
        variance = T.IfLess(model.DegreesOfFreedom, GroupDesign.LeastDegreesOfFreedom, 0f, variance);
        T scale = term.HasSign ? model.PerLength : T.IfLess(0f, model.PerLength, 1f / T.Sqrt(model.SumOfWeights), 0f);
        T estimate = scale * (term.HasSign ? model.LastCoefficient : T.Sqrt(model.TestedSquares));
        T error = scale * T.Sqrt(variance * tested);
        T ratio = model.TestedSquares / (variance * degrees), roughZ = Gaussian.FromSquares(ratio, tested, degrees);
        for (int lane = 0; lane < count; lane++)
        {
            double unit = model.Rows.Units[lane] * (term.HasSign ? term.PerUnit : 1);
            Estimate[first + lane] = (float)(unit * Lane.At(estimate, lane));
            Error[first + lane] = (float)(unit * Lane.At(error, lane));
            if (Error[first + lane] > 0)
            {
                double z = ExactZ(Lane.At(ratio, lane), tested, Lane.At(degrees, lane)) ?? Lane.At(roughZ, lane);
                Z[first + lane] = (float)(Estimate[first + lane] < 0 ? -z : z);
            }
        }
    }
}
