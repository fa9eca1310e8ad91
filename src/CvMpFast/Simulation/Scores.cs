using MathNet.Numerics.Statistics;

namespace CvMpFast.Simulation;

/// <summary>The paper's measures of a map against the truth. One that is not defined is NaN.</summary>
internal readonly record struct Scores(
    double Accuracy, double Precision, double Recall, double F1, double Auc, double MagnitudeSlope, double PhaseSlope)
{
    public static IReadOnlyList<string> Names { get; } =
        ["accuracy", "precision", "recall", "f1", "auc", "beta1_slope", "gamma1_slope"];

    public double[] Values => [Accuracy, Precision, Recall, F1, Auc, MagnitudeSlope, PhaseSlope];

    /// <summary>Scores "active in either part", ranked by the larger probability.</summary>
    public static Scores Of(Truth truth, ContrastMaps maps) => Of(
        truth,
        maps.Kinds.ToArray(),
        [.. maps.Parts.Select(part => part.Probability.ToArray())],
        (maps.Magnitude ?? maps.Complex)?.Effect.ToArray(),
        (maps.Phase?.Effect ?? maps.Complex?.Angle)?.ToArray());

    public static Scores Of(
        Truth truth, byte[] calls, float[][] probabilities, float[]? magnitudeEffect, float[]? phaseEffect)
    {
        bool[] isTrue = Array.ConvertAll(truth.Kinds, kind => kind != 0);
        double positives = isTrue.Count(value => value), called = calls.Count(call => call != 0);
        double hits = calls.Where((call, v) => call != 0 && isTrue[v]).Count();
        return new(
            1 - ((positives + called - (2 * hits)) / calls.Length),
            hits / Math.Max(called, 1),
            hits / positives,
            2 * hits / (called + positives),
            AreaUnderCurve([.. isTrue.Select((_, v) => (double)probabilities.Max(map => map[v]))], isTrue, positives),
            Slope(truth.MagnitudeSlope, magnitudeEffect),
            Slope(truth.PhaseSlope, phaseEffect));
    }

    public static Scores Mean(IReadOnlyList<Scores> all)
    {
        double[] mean = [.. Names.Select((_, i) => all.Average(scores => scores.Values[i]))];
        return new(mean[0], mean[1], mean[2], mean[3], mean[4], mean[5], mean[6]);
    }

    /// <summary>The chance that an active voxel outranks an inactive one, from Mann and Whitney's U.</summary>
    private static double AreaUnderCurve(double[] ranking, bool[] isTrue, double positives)
    {
        double rankSum = ranking.Ranks().Where((_, v) => isTrue[v]).Sum();
        return (rankSum - (positives * (positives + 1) / 2)) / (positives * (isTrue.Length - positives));
    }

    /// <summary>The regression of the estimate on the truth, over all voxels.</summary>
    private static double Slope(float[] truth, float[]? estimate) =>
        estimate is null ? double.NaN : truth.Covariance(estimate) / truth.Variance();
}
