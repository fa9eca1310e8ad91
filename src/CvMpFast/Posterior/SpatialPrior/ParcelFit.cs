using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>Takes one parcel from Bayes factors to posterior maps.</summary>
internal sealed class ParcelFit<T>(Arena arena, Parcel parcel, ParcelBasis<T> basis, ResolvedSettings settings)
    where T : unmanaged, ILanes<T>
{
    private readonly bool[] _isCore =
        Array.ConvertAll(basis.Voxels, voxel => voxel != VoxelLines.Empty && voxel < parcel.CoreCount);

    /// <summary>Runs one map's chain, and writes the voxels of the parcel's core.</summary>
    public ChainOutcome Sample(MapJob job, PartBuffers target, CancellationToken cancellation)
    {
        var likelihood = new SpatialLikelihood<T>(arena, basis, settings.Offset(job.Part));
        var rounding = arena.Lanes<T>(basis.Lanes);
        GatherFactors(job.Evidence.LogFactor, likelihood.Excess, rounding);

        ulong seed = (ulong)settings.Given.Seed;
        var random = new LaneRandom<T>(arena, seed, parcel.Stream, (ulong)job.Part, (ulong)job.Sham);
        var posterior = new ParcelPosterior<T>(arena, likelihood, KappaPrior.Of(settings));
        var plan = ChainPlan.Of(settings).Shortened(parcel.LacksEvidence);
        var chain = new SpatialChain<T>(arena, posterior, random, plan.BurnIn);
        var runner = new ChainRunner<T>(arena, _isCore, 1, plan, cancellation);
        var outcome = runner.Run(chain, parcel.Number);
        Write(job.Evidence, rounding.Floats, runner.Means(0).Floats, runner.Errors(0).Floats, target);
        return outcome;
    }

    /// <summary>Gives each voxel its rounded Bayes factor less 1, and the exact factor over the rounded one.</summary>
    [MethodImpl(Kernel.Hot)]
    private void GatherFactors(float[] logFactors, LaneBuffer<T> excess, LaneBuffer<T> rounding)
    {
        int[] voxels = basis.Voxels;
        for (int i = 0; i < voxels.Length; i++)
        {
            excess.Floats[i] = voxels[i] == VoxelLines.Empty ? 0 : logFactors[parcel.MaskIndices[voxels[i]]];
        }

        for (int i = 0; i < excess.Length; i++)
        {
            T exact = RoundedFactors.Clamped(excess[i]), rounded = RoundedFactors.Rounded(exact);
            rounding[i] = Exponential.Exp(exact - rounded);
            excess[i] = Exponential.Exp(rounded) - 1f;
        }
    }

    /// <summary>
    /// The slope is 0 with probability 1 − p, and otherwise has the mean μ and variance s² that the evidence gives. So
    /// its mean is pμ, and its variance is p (s² + (1 − p) μ²).
    /// </summary>
    private void Write(
        VoxelEvidence evidence,
        LaneBuffer<float> rounding,
        LaneBuffer<float> probabilities,
        LaneBuffer<float> errors,
        PartBuffers target)
    {
        for (int i = 0; i < basis.Lanes; i++)
        {
            if (!_isCore[i])
            {
                continue;
            }

            // A voxel's posterior odds are proportional to its own Bayes factor.
            int maskIndex = parcel.MaskIndices[basis.Voxels[i]];
            double active = probabilities[i] * rounding[i], p = active / (active + 1 - probabilities[i]);
            double mean = evidence.SlopeMean[maskIndex], deviation = evidence.SlopeDeviation[maskIndex];
            double variance = p * ((deviation * deviation) + (Math.Max(1 - p, 0) * mean * mean));
            target.Probability[maskIndex] = (float)Math.Min(p, 1);
            target.Effect[maskIndex] = (float)(p * mean);
            target.Variance[maskIndex] = (float)Math.Min(variance, float.MaxValue);
            target.Mcse[maskIndex] = errors[i];
        }
    }
}
