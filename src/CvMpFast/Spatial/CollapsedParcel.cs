using System.Runtime.CompilerServices;
using CvMpFast.Evidence;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Spatial;

/// <summary>One map for the chains to make.</summary>
/// <param name="Components">The estimates that it rests on: one, or two for a complex slope.</param>
/// <param name="Offset">The probit of the prior probability (ψ).</param>
/// <param name="Part">With <paramref name="Contrast"/>, it keys the random stream.</param>
/// <param name="Contrast">The contrast's key.</param>
/// <param name="Target">Where the results go.</param>
internal sealed record MapJob(Estimates[] Components, float Offset, int Part, ulong Contrast, PartBuffers Target);

/// <summary>The default method on one parcel: estimates to Bayes factors, the chain, and the posterior maps. All maps share the basis.</summary>
internal sealed unsafe class CollapsedParcel<T>(Parcel parcel, ParcelBasis<T> basis, ResolvedSettings settings, CancellationToken cancellation)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Keeps a log Bayes factor positive for rounding.</summary>
    private const float Lift = 12;

    private readonly bool[] _isCore = Array.ConvertAll(basis.Voxels, voxel => voxel != Strands.Empty && voxel < parcel.CoreCount);

    public static void Run(int index, Parcel parcel, BoxModes modes, VoxelMask mask, MapJob[] jobs, ResolvedSettings settings, CancellationToken cancellation)
    {
        using var arena = new Arena();
        var self = new CollapsedParcel<T>(parcel, new ParcelBasis<T>(arena, modes, parcel.Places(mask)), settings, cancellation);
        foreach (var job in jobs)
        {
            job.Target.Chains[index] = self.Run(job);
        }
    }

    /// <summary>
    /// The chain sees log Bayes factors rounded to about an eighth. Its path is chaotic, and this way the last bits of the
    /// data, which a change of unit or phase reference alters, rarely change it. Each voxel's own rounding is undone afterwards.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private static T Rounded(T logFactor) => (T.AddBits(logFactor + Lift, T.FromBits(1 << 16)) & T.FromBits(0xFFFE0000)) - Lift;

    private ChainOutcome Run(MapJob job)
    {
        using var arena = new Arena();
        var likelihood = new FieldLikelihood<T>(arena, basis, job.Offset);
        var own = new OwnEvidence(arena, basis.Slots);
        Weigh(job.Components, own, likelihood.Excess);

        var random = new LaneRandom<T>(arena, (ulong)settings.Given.Seed, (ulong)parcel.Number, (ulong)job.Part, job.Contrast);
        var chain = new SpatialChain<T>(arena, likelihood, settings.KappaPrior, random, settings.BurnIn);
        var runner = new ChainRunner<T>(arena, _isCore, 1, ChainPlan.Of(settings), cancellation);
        var outcome = runner.Run(chain, parcel.Number);
        Write(job, own, (float*)runner.Means(0), (float*)runner.Errors(0));
        return outcome;
    }

    [MethodImpl(Kernel.Hot)]
    private void Weigh(Estimates[] components, OwnEvidence own, T* excess)
    {
        int[] ranks = parcel.Ranks, voxels = basis.Voxels;
        int vectors = basis.Slots / T.Count;
        foreach (var (effect, error, freedom) in components)
        {
            for (int v = 0; v < voxels.Length; v++)
            {
                ((float*)own.Z)[v] = voxels[v] != Strands.Empty && ranks[voxels[v]] is var rank && error[rank] > 0 ? effect[rank] / error[rank] : 0;
            }

            for (int i = 0; i < vectors; i++)
            {
                T z = own.Z[i] = Gaussian.FromStudent<T>(own.Z[i], (float)freedom);
                excess[i] = T.MulAdd(z, z, excess[i]);
            }
        }

        for (int i = 0; i < vectors; i++)
        {
            var evidence = BayesFactor.Of(excess[i], components.Length);
            T exact = T.Min(evidence.LogFactor, FieldLikelihood<T>.Certain), rounded = Rounded(exact);
            own.Z[i] = components.Length == 1 ? own.Z[i] : BayesFactor.EquivalentZ(excess[i]);
            own.Shrinkage[i] = evidence.Shrinkage;
            own.Variance[i] = evidence.Variance;
            own.Rounding[i] = Exponential.Exp(exact - rounded);
            excess[i] = Exponential.Exp(rounded) - 1f;
        }

        for (int v = 0; v < voxels.Length; v++)
        {
            ((float*)excess)[v] *= voxels[v] == Strands.Empty ? 0 : 1;
        }
    }

    private void Write(MapJob job, OwnEvidence own, float* probabilities, float* errors)
    {
        var (target, first, last) = (job.Target, job.Components[0], job.Components[^1]);
        for (int v = 0; v < basis.Slots; v++)
        {
            if (!_isCore[v])
            {
                continue;
            }

            // A voxel's posterior odds are proportional to its own Bayes factor.
            int rank = parcel.Ranks[basis.Voxels[v]];
            double active = probabilities[v] * ((float*)own.Rounding)[v], p = active / (active + 1 - probabilities[v]);
            double estimate = job.Components.Length == 1 ? first.Effect[rank] : double.Hypot(first.Effect[rank], last.Effect[rank]);
            double mean = estimate * ((float*)own.Shrinkage)[v];
            double unit = (((double)first.Error[rank] * first.Error[rank]) + ((double)last.Error[rank] * last.Error[rank])) / 2;
            target.Probability[rank] = (float)Math.Min(p, 1);
            target.Effect[rank] = (float)(p * mean);
            target.Variance[rank] = (float)Math.Min(p * ((unit * ((float*)own.Variance)[v]) + (Math.Max(1 - p, 0) * mean * mean)), float.MaxValue);
            target.Mcse[rank] = errors[v];
            target.Z![rank] = ((float*)own.Z)[v];
        }
    }

    /// <summary>What each voxel's own data say.</summary>
    private readonly struct OwnEvidence(Arena arena, int slots)
    {
        public readonly T* Z = arena.Lanes<T>(slots), Shrinkage = arena.Lanes<T>(slots), Variance = arena.Lanes<T>(slots), Rounding = arena.Lanes<T>(slots);
    }
}
