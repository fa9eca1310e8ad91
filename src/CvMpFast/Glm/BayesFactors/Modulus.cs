namespace CvMpFast.Glm;

/// <summary>The modulus of a complex slope, whose two components have independent errors of any sizes.</summary>
internal static class Modulus
{
    /// <summary>
    /// The squared standard error of |b|, for estimates b with standard errors e. An error across the slope hardly
    /// moves its modulus. The variance of |b|² is estimated without bias by 4 Σ b²e² − 2 Σ e⁴, so by the delta method
    ///     variance of |b| = (Σ b²e² − ½ Σ e⁴) / |b|².
    /// It is not taken below the smaller e², which is what it comes to where the two errors are equal.
    /// </summary>
    public static double SquaredError(double first, double firstError, double second, double secondError)
    {
        double u = firstError * firstError, v = secondError * secondError;
        double weighted = (first * first * u) + (second * second * v) - (0.5 * ((u * u) + (v * v)));
        double squared = (first * first) + (second * second);
        return Math.Max(weighted > 0 ? weighted / squared : 0, Math.Min(u, v));
    }
}
