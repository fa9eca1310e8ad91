using System.Collections.Concurrent;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// One map for the chains to make. Its part (1 is the phase) picks the prior probability. With the sham's number, which
/// is 0 for a real map, it also keys the random stream.
/// </summary>
internal sealed record MapJob(VoxelEvidence Evidence, int Part, int Sham = 0);

/// <summary>The spatial stage of the default method: Bayes factors in, probabilities out.</summary>
internal static class SpatialStage<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// Lays each job's parcels, runs a chain on each, and returns each job's posterior maps. To save memory, the effect
    /// and its variance are written over the evidence's slopes.
    /// </summary>
    public static PartBuffers[] Sample(VoxelMask mask, MapJob[] jobs, ResolvedSettings settings, FitContext context)
    {
        var lattice = Parcel.Lattice(mask, settings, context);
        var parcels = new Parcel[jobs.Length][];
        var maps = new PartBuffers[jobs.Length];
        context.ForEach(jobs.Length, job =>
        {
            var evidence = jobs[job].Evidence;
            parcels[job] = settings.CentresParcels
                ? ParcelPlacement.Of(mask, LocalEvidence<T>.Of(mask, evidence.LogFactor), lattice)
                : lattice;
            maps[job] = new(evidence.SlopeMean, evidence.SlopeDeviation, parcels[job].Length) { Z = evidence.Z };
        });

        // The parcels that will take longest come first in each map, and starting with those balances the workers.
        var chains = parcels.SelectMany((ofJob, job) => ofJob.Select((_, index) => (Job: job, Index: index)))
            .OrderBy(chain => chain.Index)
            .ToList();
        double[]? edgeWeights = settings.CentresParcels ? new ParcelShape(mask).EdgeWeights : null;
        var modesOfBox = new ConcurrentDictionary<Grid, BoxModes>();
        context.ForEach(chains.Count, RunChain, isWholeStage: jobs[0].Sham == 0);
        return maps;

        void RunChain(int chain)
        {
            using var arena = new Arena();
            var (job, index) = chains[chain];
            var parcel = parcels[job][index];
            var modes = modesOfBox.GetOrAdd(parcel.Box.Size, box =>
                new(box, settings.BasisSize, settings.Neighbourhood, vanishAtEdge: false, edgeWeights));
            var fit = new ParcelFit<T>(arena, parcel, new(arena, modes, parcel.Positions(mask)), settings);
            maps[job].Chains[index] = fit.Sample(jobs[job], maps[job], context.Cancellation);
        }
    }
}
