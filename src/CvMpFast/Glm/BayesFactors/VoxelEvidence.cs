using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// What each voxel's data alone say about one map, by mask index: its z score, its log Bayes factor for activation, and
/// its slope's posterior mean and standard deviation if it is active. It is all that the spatial stage is told.
/// </summary>
internal sealed record VoxelEvidence(float[] Z, float[] LogFactor, float[] SlopeMean, float[] SlopeDeviation)
{
    public static VoxelEvidence Empty(int voxels) =>
        new(new float[voxels], new float[voxels], new float[voxels], new float[voxels]);

    /// <summary>The evidence for a slope with one component, or with two if it is complex.</summary>
    [MethodImpl(Kernel.Hot)]
    public static VoxelEvidence Of<T>(Estimates[] components, float[] widenings)
        where T : unmanaged, ILanes<T>
    {
        var evidence = Empty(widenings.Length);
        for (int start = 0; start < widenings.Length; start += T.Count)
        {
            int count = Math.Min(T.Count, widenings.Length - start);
            T z = 0f, squaredZ = 0f;
            foreach (var component in components)
            {
                z = Score<T>(component, start, count);
                squaredZ = T.MulAdd(z, z, squaredZ);
            }

            z = components.Length == 1 ? z : BayesFactor.EquivalentZ(squaredZ);
            Lane.Floats(ref z)[..count].CopyTo(evidence.Z.AsSpan(start));
            for (int i = start; i < start + count; i++)
            {
                (evidence.SlopeMean[i], evidence.SlopeDeviation[i]) = SizeOfSlope(components, i);
            }

            evidence.ApplyPrior(start, squaredZ, components.Length, widenings.AsSpan(start, count));
        }

        return evidence;
    }

    /// <summary>
    /// Writes the Bayes factors of one vector of voxels, and turns their slopes' estimates and errors into posterior
    /// means and standard deviations.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void ApplyPrior<T>(int start, T squaredZ, int dimensions, ReadOnlySpan<float> widenings)
        where T : unmanaged, ILanes<T>
    {
        T widening = 1f;
        widenings.CopyTo(Lane.Floats(ref widening));
        var (logFactor, shrinkage, variance) = BayesFactor.Of(squaredZ, dimensions, widening);
        T deviation = T.Sqrt(variance / dimensions);
        for (int lane = 0; lane < widenings.Length; lane++)
        {
            LogFactor[start + lane] = Lane.Floats(ref logFactor)[lane];
            SlopeMean[start + lane] *= Lane.Floats(ref shrinkage)[lane];
            SlopeDeviation[start + lane] *= Lane.Floats(ref deviation)[lane];
        }
    }

    /// <summary>
    /// The slope's estimate and error, or its modulus's if it is complex. For estimates b with independent
    /// errors e, the variance of |b|² is estimated without bias by 4 Σ b²e² − 2 Σ e⁴, so by the delta method
    ///     variance of |b| = (Σ b²e² − ½ Σ e⁴) / |b|².
    /// So an error across the slope hardly moves its modulus. The variance is not taken below the smaller e², which is
    /// what it comes to where the two errors are equal.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private static (float Estimate, float Error) SizeOfSlope(Estimates[] components, int maskIndex)
    {
        var along = components[0];
        if (components is not [_, var across])
        {
            return (along.Effect[maskIndex], along.Error[maskIndex]);
        }

        double x = along.Effect[maskIndex], u = (double)along.Error[maskIndex] * along.Error[maskIndex];
        double y = across.Effect[maskIndex], v = (double)across.Error[maskIndex] * across.Error[maskIndex];
        double weighted = (x * x * u) + (y * y * v) - (0.5 * ((u * u) + (v * v)));
        double variance = Math.Max(weighted > 0 ? weighted / ((x * x) + (y * y)) : 0, Math.Min(u, v));
        return ((float)double.Hypot(x, y), (float)Math.Sqrt(variance));
    }

    /// <summary>The z scores with the tail areas of t = estimate / error, for one vector of voxels.</summary>
    [MethodImpl(Kernel.Hot)]
    private static T Score<T>(Estimates estimates, int start, int count)
        where T : unmanaged, ILanes<T>
    {
        T t = 0f;
        for (int lane = 0; lane < count; lane++)
        {
            Lane.Floats(ref t)[lane] = estimates.StudentT(start + lane);
        }

        return Gaussian.FromStudent<T>(t, (float)estimates.DegreesOfFreedom);
    }
}
