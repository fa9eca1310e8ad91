using System.Runtime.CompilerServices;
using CvMpFast.Evidence;
using CvMpFast.Settings;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>Takes one parcel from Bayes factors to posterior maps. All maps share its basis.</summary>
internal sealed class ParcelFit<T>(
    Parcel parcel, ParcelBasis<T> basis, ResolvedSettings settings, CancellationToken cancellation)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Keeps a log Bayes factor positive for rounding.</summary>
    private const float Lift = 12;

    private readonly bool[] _isCore =
        Array.ConvertAll(basis.Voxels, voxel => voxel != Strands.Empty && voxel < parcel.CoreCount);

    /// <summary>Runs one map's chain, and writes the voxels of the parcel's core.</summary>
    public ChainOutcome Sample(MapJob job, PartBuffers target)
    {
        using var arena = new Arena();
        var likelihood = new SpatialLikelihood<T>(arena, basis, settings.Offset(job.Part));
        var rounding = arena.Lanes<T>(basis.Slots);
        GatherFactors(job.Evidence.LogFactor, likelihood.Excess, rounding);

        ulong seed = (ulong)settings.Given.Seed;
        var random = new LaneRandom<T>(arena, seed, (ulong)parcel.Number, (ulong)job.Part, job.Contrast);
        var chain = new SpatialChain<T>(arena, likelihood, KappaPrior.Of(settings), random, settings.BurnIn);
        var runner = new ChainRunner<T>(arena, _isCore, 1, ChainPlan.Of(settings), cancellation);
        var outcome = runner.Run(chain, parcel.Number);
        Write(job.Evidence, rounding.Floats, runner.Means(0).Floats, runner.Errors(0).Floats, target);
        return outcome;
    }

    /// <summary>
    /// The chain sees log Bayes factors rounded to about an eighth. Its path is chaotic, and this way the last bits of
    /// the data, which a change of unit or phase reference alters, rarely change it. Each voxel's own rounding is
    /// undone afterwards.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private static T Rounded(T logFactor) =>
        (T.AddBits(logFactor + Lift, T.FromBits(1 << 16)) & T.FromBits(0xFFFE0000)) - Lift;

    /// <summary>Gives each slot its rounded Bayes factor less 1, and the exact factor over the rounded one.</summary>
    [MethodImpl(Kernel.Hot)]
    private void GatherFactors(float[] logFactors, LaneBuffer<T> excess, LaneBuffer<T> rounding)
    {
        int[] voxels = basis.Voxels;
        for (int slot = 0; slot < voxels.Length; slot++)
        {
            excess.Floats[slot] = voxels[slot] == Strands.Empty ? 0 : logFactors[parcel.Ranks[voxels[slot]]];
        }

        for (int i = 0; i < excess.Length; i++)
        {
            T exact = T.Min(excess[i], SpatialLikelihood<T>.Certain), rounded = Rounded(exact);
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
        for (int slot = 0; slot < basis.Slots; slot++)
        {
            if (!_isCore[slot])
            {
                continue;
            }

            // A voxel's posterior odds are proportional to its own Bayes factor.
            int rank = parcel.Ranks[basis.Voxels[slot]];
            double active = probabilities[slot] * rounding[slot], p = active / (active + 1 - probabilities[slot]);
            double mean = evidence.SlopeMean[rank];
            double variance = p * (evidence.SlopeVariance[rank] + (Math.Max(1 - p, 0) * mean * mean));
            target.Probability[rank] = (float)Math.Min(p, 1);
            target.Effect[rank] = (float)(p * mean);
            target.Variance[rank] = (float)Math.Min(variance, float.MaxValue);
            target.Mcse[rank] = errors[slot];
        }
    }
}
