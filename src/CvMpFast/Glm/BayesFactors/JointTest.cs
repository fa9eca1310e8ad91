using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>The F test of whether any of d independent terms differs from 0. T² = Σ t² is d times F.</summary>
internal static class JointTest
{
    /// <summary>The χ² on d degrees of freedom with F's tail, by Bartlett's (ν + d/2 − 1)·log(1 + T²/ν).</summary>
    public static double ChiSquared(double squaredT, int terms, double degreesOfFreedom) =>
        (degreesOfFreedom + (0.5 * terms) - 1) * Math.Log(1 + (squaredT / degreesOfFreedom));

    /// <summary>
    /// The z score whose upper tail is F's, so it is negative for a small F. It is Barndorff-Nielsen's r + log(q/r)/r,
    /// with r = ±√(χ² − d − d·log(χ²/d)) and q = (χ² − d)/√(2d). A positive z is right to 0.03, or to 0.5%.
    /// </summary>
    public static double Z(double squaredT, int terms, double degreesOfFreedom)
    {
        double ratio = Math.Max(ChiSquared(squaredT, terms, degreesOfFreedom) / terms, 1e-6);
        double q = (ratio - 1) * Math.Sqrt(0.5 * terms);
        if (Math.Abs(ratio - 1) < 1e-3)
        {
            return q + (Math.Sqrt(2.0 / terms) / 3);
        }

        double r = Math.CopySign(Math.Sqrt(terms * (ratio - 1 - Math.Log(ratio))), q);
        return r + (Math.Log(q / r) / r);
    }

    /// <summary>
    /// An F contrast's evidence. Its Bayes factor is that of the single slope whose two tails hold F's tail, so noise
    /// gives the same factors whatever the number of terms. Its slope is the length of the vector of terms.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static VoxelEvidence Evidence<T>(Estimates[] terms, float[] widenings)
        where T : unmanaged, ILanes<T>
    {
        int voxels = terms[0].Effect.Length;
        var evidence = VoxelEvidence.Empty(voxels);
        for (int maskIndex = 0; maskIndex < voxels; maskIndex++)
        {
            double squaredT = 0, squaredLength = 0, alongLength = 0;
            foreach (var term in terms)
            {
                double effect = term.Effect[maskIndex], error = term.Error[maskIndex], t = term.StudentT(maskIndex);
                squaredT += t * t;
                squaredLength += effect * effect;
                alongLength += effect * effect * error * error;
            }

            evidence.Z[maskIndex] = (float)Z(squaredT, terms.Length, terms[0].DegreesOfFreedom);
            evidence.SlopeMean[maskIndex] = (float)Math.Sqrt(squaredLength);
            evidence.SlopeDeviation[maskIndex] = squaredLength > 0 ? (float)Math.Sqrt(alongLength / squaredLength) : 0;
        }

        for (int start = 0; start < voxels; start += T.Count)
        {
            int count = Math.Min(T.Count, voxels - start);
            T z = 0f;
            evidence.Z.AsSpan(start, count).CopyTo(Lane.Floats(ref z));
            z = TwoSided(z);
            evidence.ApplyPrior(start, z * z, dimensions: 1, widenings.AsSpan(start, count));
        }

        return evidence;
    }

    /// <summary>The z whose two tails hold one tail of this one. Far out, halving a tail adds log(2)/z.</summary>
    [MethodImpl(Kernel.Inline)]
    private static T TwoSided<T>(T z)
        where T : unmanaged, ILanes<T>
    {
        const float far = 10, logOfTwo = 0.693147f;
        T near = -Gaussian.Quantile(0.5f * Gaussian.Cdf(-z, Gaussian.Density(z)));
        return T.IfLess(z, far, near, z + (logOfTwo / T.Max(z, far)));
    }
}
