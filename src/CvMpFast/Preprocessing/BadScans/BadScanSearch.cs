using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Searches a run's series for bad scans, and mends them in place.</summary>
internal static class BadScanSearch<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// Searches a store's magnitude, or its phase once that is free of the field. Returns the known scans with those
    /// that it found, and <paramref name="known"/> itself if it found none.
    /// </summary>
    public static BadScanRepair Apply(VoxelStore store, BadScanRepair known, bool inPhase, FitContext context)
    {
        context.Begin("scans");
        var bySlice = new List<BadSlice>[store.Layout.SliceChunks.Length];
        context.ForEach(bySlice.Length, slice =>
        {
            var design = known.Design.ForSlice(slice)[inPhase ? 1 : 0];
            bySlice[slice] = BadScanFinder<T>.Find(store, slice, design, inPhase, known.Room + 1);
        });

        // A later echo is mended where an earlier one was bad, too.
        var all = known.With([.. bySlice.SelectMany(found => found)]);
        if (all != known || (all.Scans.Length > 0 && !inPhase))
        {
            context.ForEach(store.Layout.Chunks.Length, chunk => Mend(store, store.Layout.Chunks[chunk], all.Scans));
        }

        return all;
    }

    /// <summary>
    /// The fit ignores a bad scan's values, but unwrapping the phase through time and a voxel's mean magnitude would
    /// not. So it takes the values of the last sound scan, and the mean is found again.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private static void Mend(VoxelStore store, Chunk chunk, int[] bad)
    {
        int firstSound = Enumerable.Range(0, store.Scans).First(scan => !bad.Contains(scan));
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            var magnitude = store.Magnitude<T>(vector);
            var phase = store.HasPhase ? store.Phase<T>(vector) : magnitude;
            foreach (int scan in bad)
            {
                int source = scan < firstSound ? firstSound : scan - 1;
                magnitude[scan] = magnitude[source];
                phase[scan] = phase[source];
            }

            T mean = 0f;
            for (nint t = 0; t < store.Scans; t++)
            {
                mean += T.Abs(magnitude[t]);
            }

            mean = T.IfLess(0f, mean, mean / store.Scans, 1f);
            store.MeanMagnitude.As<T>()[vector] *= mean;
            for (nint t = 0; t < store.Scans; t++)
            {
                magnitude[t] /= mean;
            }
        }
    }
}
