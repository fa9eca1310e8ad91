using CvMpFast.Glm;

namespace CvMpFast.Inference;

/// <summary>
/// The least-squares fit of one region's mean series. Its noise holds all that the region's voxels share, which their
/// own errors cannot tell.
/// </summary>
internal sealed class SeriesFit(double[] series, DesignMatrix design)
{
    public DesignMatrix Design => design;

    public double[] Series => series;

    public double[] Residuals { get; } = Numbers.Residual(series, design.Basis);

    /// <summary>The variance Σ x[s] x[t] ρ^|s − t| of x'y, in noise of variance 1.</summary>
    public static double Variance(double[] x, double rho)
    {
        double sum = 0, earlier = 0;
        foreach (double value in x)
        {
            sum += value * (value + (2 * earlier));
            earlier = rho * (earlier + value);
        }

        return sum;
    }

    /// <summary>
    /// A weighted sum of the design's coefficients is x'y, with x = Qw. Its noise is taken to have the residuals'
    /// autocorrelation ρ at lag 1.
    /// </summary>
    public ConditionEffect Effect(string name, double[] weights)
    {
        double sumOfSquares = Numbers.Dot(Residuals, Residuals) + double.Epsilon;
        double rho = Numbers.Dot(Residuals.AsSpan(1), Residuals) / sumOfSquares;
        double[] x = Numbers.Combination(
            design.Basis[design.FirstTask..], design.OnBasis(weights).AsSpan(design.FirstTask));
        return new(name, Numbers.Dot(x, series), Math.Sqrt(Variance(x, rho) * sumOfSquares / design.DegreesOfFreedom));
    }
}
