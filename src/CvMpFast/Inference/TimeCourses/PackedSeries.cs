using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// One component of a run's corrected series at a byte for each value: a share of the mean magnitude, or radians,
/// around the voxel's mean. It outlives the store, since a region is known only when all runs are fitted. Four scans
/// share a 32-bit word: [vector of voxels][word].
/// </summary>
internal sealed class PackedSeries<T>
    where T : unmanaged, ILanes<T>
{
    private readonly int _scans, _wordCount;
    private readonly LaneBuffer<T> _words, _units;

    public PackedSeries(Arena arena, VoxelStore store, bool isPhase, FitContext context)
    {
        _scans = store.Scans;
        _wordCount = LaneBytes.Words(_scans);
        _words = arena.Take<T>((long)_wordCount * (store.Layout.StoreSize / T.Count), zeroed: false);
        _units = arena.Lanes<T>(store.Layout.StoreSize);
        context.ForEach(store.Layout.Chunks.Length, chunk => Pack(store, store.Layout.Chunks[chunk], isPhase));
    }

    /// <summary>Adds one voxel's series, times a factor.</summary>
    public void AddTo(double[] sum, int storeIndex, double factor)
    {
        var (vector, lane) = Math.DivRem(storeIndex, T.Count);
        var bytes = _words.Row(vector, _wordCount).As<sbyte>();
        double unit = factor * _units.Floats[storeIndex];
        for (int t = 0; t < _scans; t++)
        {
            var (word, inWord) = Math.DivRem(t, LaneBytes.PerWord);
            sum[t] += unit * bytes[(((word * T.Count) + lane) * LaneBytes.PerWord) + inWord];
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Pack(VoxelStore store, Chunk chunk, bool isPhase)
    {
        using var arena = new Arena();
        LaneBuffer<T> series = arena.Take<T>(LaneBytes.PerWord * _wordCount), scratch = arena.Take<T>(_scans);
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            store.CopyChanges(vector, isPhase, series, scratch);
            _units[vector] = LaneBytes.Pack(series, _words.Row(vector, _wordCount));
        }
    }
}
