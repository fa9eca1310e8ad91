using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// One component of a run's corrected series at a byte for each value: a share of the level, or radians, around the
/// voxel's mean. It outlives the store, since a region is known only when all runs are fitted. Four scans share a
/// 32-bit word: [vector of slots][group of four].
/// </summary>
internal sealed class PackedSeries<T>
    where T : unmanaged, ILanes<T>
{
    private readonly int _scans, _groups;
    private readonly LaneBuffer<T> _words, _steps;

    public PackedSeries(Arena arena, VoxelStore store, bool isPhase, FitContext context)
    {
        _scans = store.Scans;
        _groups = LaneBytes.Groups(_scans);
        _words = arena.Take<T>((long)_groups * (store.Layout.StoreSize / T.Count), zeroed: false);
        _steps = arena.Lanes<T>(store.Layout.StoreSize);
        context.ForEach(store.Layout.Chunks.Length, chunk => Pack(store, store.Layout.Chunks[chunk], isPhase));
    }

    /// <summary>Adds one slot's series, times a factor.</summary>
    public void AddTo(double[] sum, int slot, double factor)
    {
        var (vector, lane) = Math.DivRem(slot, T.Count);
        var bytes = _words.Row(vector, _groups).As<sbyte>();
        double step = factor * _steps.Floats[slot];
        for (int t = 0; t < _scans; t++)
        {
            var (group, place) = Math.DivRem(t, LaneBytes.PerWord);
            sum[t] += step * bytes[(((group * T.Count) + lane) * LaneBytes.PerWord) + place];
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Pack(VoxelStore store, Chunk chunk, bool isPhase)
    {
        using var arena = new Arena();
        LaneBuffer<T> series = arena.Take<T>(LaneBytes.PerWord * _groups), scratch = arena.Take<T>(_scans);
        for (int vector = chunk.FirstVector<T>(); vector < chunk.EndVector<T>(); vector++)
        {
            store.CopyChanges(vector, isPhase, series, scratch);
            _steps[vector] = LaneBytes.Pack(series, _words.Row(vector, _groups));
        }
    }
}
