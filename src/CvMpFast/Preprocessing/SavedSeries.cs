using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>A copy of a store's analysed series, in signal units and radians, which outlives the fit.</summary>
internal sealed class SavedSeries
{
    private readonly int[] _voxels;

    /// <summary>[part][scan][store index].</summary>
    private readonly float[][][] _values;

    public SavedSeries(VoxelStore store, bool withPhase, FitContext context)
    {
        _voxels = store.AnalysedVoxels();
        _values = [.. Enumerable.Range(0, withPhase ? 2 : 1).Select(_ => new float[store.Scans][])];
        context.ForEach(_values.Length * store.Scans, item =>
        {
            var (part, scan) = Math.DivRem(item, store.Scans);
            float[] values = _values[part][scan] = new float[_voxels.Length];
            for (int i = 0; i < values.Length; i++)
            {
                var (block, lane) = Math.DivRem(i, Block.Size);
                values[i] = part == 0
                    ? store.MagnitudeBlock(block).Row(scan, Block.Size)[lane] * store.MeanMagnitude[i]
                    : MathF.IEEERemainder(store.PhaseBlock(block).Row(scan, Block.Size)[lane], MathF.Tau);
            }
        });
    }

    /// <summary>1 for the magnitude alone, and 2 with the phase.</summary>
    public int Parts => _values.Length;

    public int Scans => _values[0].Length;

    public void Scatter(int part, int scan, Span<float> volume)
    {
        for (int i = 0; i < _voxels.Length; i++)
        {
            if (_voxels[i] >= 0)
            {
                volume[_voxels[i]] = _values[part][scan][i];
            }
        }
    }
}
