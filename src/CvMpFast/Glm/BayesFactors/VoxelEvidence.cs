using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>What each voxel's own data say about one map, by mask index. It is all that the spatial stage is told.</summary>
/// <param name="Z">The z score.</param>
/// <param name="LogFactor">The log of the Bayes factor for activation.</param>
/// <param name="SlopeMean">The slope's posterior mean if the voxel is active, in the estimates' unit.</param>
/// <param name="SlopeVariance">Its posterior variance if the voxel is active.</param>
internal sealed record VoxelEvidence(float[] Z, float[] LogFactor, double[] SlopeMean, double[] SlopeVariance)
{
    /// <summary>The evidence for a slope with one component, or with two if it is complex.</summary>
    [MethodImpl(Kernel.Hot)]
    public static VoxelEvidence Of<T>(Estimates[] components, float[] widenings)
        where T : unmanaged, ILanes<T>
    {
        int voxels = components[0].Effect.Length;
        VoxelEvidence evidence = new(new float[voxels], new float[voxels], new double[voxels], new double[voxels]);
        for (int start = 0; start < voxels; start += T.Count)
        {
            int count = Math.Min(T.Count, voxels - start);
            T z = 0f, squaredZ = 0f, widening = 1f;
            widenings.AsSpan(start, count).CopyTo(Lane.Floats(ref widening));
            foreach (var component in components)
            {
                z = Score<T>(component, start, count);
                squaredZ = T.MulAdd(z, z, squaredZ);
            }

            var (logFactor, shrinkage, variance) = BayesFactor.Of(squaredZ, components.Length, widening);
            z = components.Length == 1 ? z : BayesFactor.EquivalentZ(squaredZ);
            for (int lane = 0, maskIndex = start; lane < count; lane++, maskIndex++)
            {
                var (estimate, squaredError) = SizeOfSlope(components, maskIndex);
                evidence.Z[maskIndex] = Lane.Floats(ref z)[lane];
                evidence.LogFactor[maskIndex] = Lane.Floats(ref logFactor)[lane];
                evidence.SlopeMean[maskIndex] = estimate * Lane.Floats(ref shrinkage)[lane];
                evidence.SlopeVariance[maskIndex] = squaredError * Lane.Floats(ref variance)[lane] / components.Length;
            }
        }

        return evidence;
    }

    /// <summary>The slope's estimate and squared error, or its modulus's if it is complex.</summary>
    [MethodImpl(Kernel.Inline)]
    private static (double Estimate, double SquaredError) SizeOfSlope(Estimates[] components, int maskIndex)
    {
        double first = components[0].Effect[maskIndex], error = components[0].Error[maskIndex];
        if (components.Length == 1)
        {
            return (first, error * error);
        }

        double second = components[1].Effect[maskIndex];
        return (double.Hypot(first, second), Modulus.SquaredError(first, error, second, components[1].Error[maskIndex]));
    }

    /// <summary>The z scores with the tail areas of t = estimate / error, for one vector of voxels.</summary>
    [MethodImpl(Kernel.Hot)]
    private static T Score<T>(Estimates estimates, int start, int count)
        where T : unmanaged, ILanes<T>
    {
        T t = 0f;
        for (int lane = 0, maskIndex = start; lane < count; lane++, maskIndex++)
        {
            Lane.Floats(ref t)[lane] = estimates.Error[maskIndex] > 0 ? estimates.Effect[maskIndex] / estimates.Error[maskIndex] : 0;
        }

        return Gaussian.FromStudent<T>(t, (float)estimates.DegreesOfFreedom);
    }
}
