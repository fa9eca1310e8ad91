using System.Collections.Concurrent;
using CvMpFast.Evidence;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Spatial;

/// <summary>One map for the chains to make.</summary>
/// <param name="Evidence">What each voxel's own data say.</param>
/// <param name="Part">0 for the first part of the signal and 1 for the phase. It picks the prior probability.</param>
/// <param name="Contrast">The contrast's key. With the part, it keys the random stream.</param>
internal sealed record MapJob(VoxelEvidence Evidence, int Part, ulong Contrast);

/// <summary>The spatial stage of the default method: Bayes factors in, probabilities out.</summary>
internal static class SpatialStage<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Runs a chain for each parcel and job, and returns each job's posterior maps.</summary>
    public static PartBuffers[] Sample(VoxelMask mask, MapJob[] jobs, ResolvedSettings settings, FitContext context)
    {
        var parcels = Parcel.Of(mask, settings, context);
        var maps = Array.ConvertAll(jobs, job => new PartBuffers(mask.Count, parcels.Length) { Z = job.Evidence.Z });
        var modesOfBox = new ConcurrentDictionary<Grid, BoxModes>();
        context.ForEach(parcels.Length, SampleParcel, isWholeStage: true);
        return maps;

        void SampleParcel(int index)
        {
            using var arena = new Arena();
            var parcel = parcels[index];
            var modes = modesOfBox.GetOrAdd(
                parcel.Box.Size, box => new(box, settings.BasisSize, settings.Neighbourhood, vanishAtEdge: false));
            var basis = new ParcelBasis<T>(arena, modes, parcel.Places(mask));
            var fit = new ParcelFit<T>(parcel, basis, settings, context.Cancellation);
            foreach (var (job, target) in jobs.Zip(maps))
            {
                target.Chains[index] = fit.Sample(job, target);
            }
        }
    }
}
