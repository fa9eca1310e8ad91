using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// A voxel's log Bayes factor for activation. If it is active, its slope's posterior mean is the shrinkage times the
/// estimate, and the variance is in squared standard errors, summed over the slope's dimensions.
/// </summary>
internal readonly record struct SlopeEvidence<T>(T LogFactor, T Shrinkage, T Variance);

/// <summary>
/// Integrates a slope μ out against a mixture of moment priors, each ∝ |μ|² N(μ; 0, g). They vanish at 0, so a region
/// of noise gathers evidence against activation. With s = g/(1 + g) and d dimensions,
///     BF = Σ weight · (1 + g)^(−d/2 − 1) · (1 + s z²/d) · exp(s z²/2).
/// </summary>
internal static class BayesFactor
{
    /// <summary>
    /// The values of g. A smaller first one finds more weak voxels, but shrinks moderate effects more and calls more
    /// smooth noise active.
    /// </summary>
    private static ReadOnlySpan<float> Variances => [5.5f, 50, 500];

    private static ReadOnlySpan<float> Weights => [0.85f, 0.12f, 0.03f];

    /// <summary>
    /// The evidence from a squared z score, summed over its dimensions. Under one prior, with e = 2/(d + s z²), the
    /// slope's posterior mean is s(1 + e) times its estimate, and its variance is s(d + e(d − 2 + e·d)). The mixture
    /// averages these with each prior's share of BF, and adds the variance between the priors' means. Each g is
    /// multiplied by <paramref name="widening"/>: see <see cref="SlabWidth"/>.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static SlopeEvidence<T> Of<T>(T squaredZ, int dimensions, T widening)
        where T : unmanaged, ILanes<T>
    {
        // Terms are taken relative to the widest prior's exponential, so none overflows.
        T widest = widening * Variances[^1] / (1f + (widening * Variances[^1]));
        float d = dimensions;
        T total = 0f, shrinkage = 0f, squaredShrinkage = 0f, variance = 0f;
        for (int i = 0; i < Variances.Length; i++)
        {
            T g = widening * Variances[i], s = g / (1f + g);
            T constant = Weights[i] / (1f + g) / (dimensions == 1 ? T.Sqrt(1f + g) : 1f + g) / d;
            T moment = T.MulAdd(squaredZ, s, d);
            T weight = constant * moment * Exponential.Exp(T.Max(squaredZ * (0.5f * (s - widest)), -50f));
            T extra = 2f / moment, mean = T.MulAdd(extra, s, s) - widest;
            total += weight;
            shrinkage = T.MulAdd(weight, mean, shrinkage);
            squaredShrinkage = T.MulAdd(weight * mean, mean, squaredShrinkage);
            variance = T.MulAdd(weight * s, T.MulAdd(extra, T.MulAdd(extra, d, d - 2), d), variance);
        }

        shrinkage /= total;
        T between = T.Max((squaredShrinkage / total) - (shrinkage * shrinkage), 0f) * squaredZ;
        T logFactor = T.MulAdd(squaredZ, 0.5f * widest, Exponential.Log(total));
        return new(logFactor, shrinkage + widest, (variance / total) + between);
    }

    /// <summary>
    /// The z score whose two tails hold exp(−x/2), the tail of a χ² on two degrees of freedom beyond x. Past x = 160
    /// that is too small for a float, and Mills' ratio gives z² ≈ x − log(πz²/2).
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static T EquivalentZ<T>(T squaredZ)
        where T : unmanaged, ILanes<T>
    {
        T near = -Gaussian.Quantile(0.5f * Exponential.Exp(-0.5f * T.Min(squaredZ, 160f)));

        // Within the logarithm, z² is taken a fixed amount below x, which meets the exact value at x = 160.
        const float below = 3.5f;
        T far = T.Sqrt(T.Max(squaredZ - Exponential.Log(T.Max(squaredZ - below, 1f) * (MathF.PI / 2)), 0f));
        return T.IfLess(squaredZ, 160f, T.Max(near, 0f), far);
    }
}
