using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The summaries of a parcel's voxels, packed into lanes. Padding repeats the first voxel, and counts for nothing.
/// </summary>
internal sealed class PaperParcel<T>
    where T : unmanaged, ILanes<T>
{
    private readonly VoxelStore _store;
    private readonly int[] _storeIndices;
    private readonly LaneBuffer<T> _real, _imaginary;

    public PaperParcel(
        Arena arena, VoxelStore store, LaneBuffer<VoxelSummary<T>> stored, int[] storeIndices, float[] leverage)
    {
        _store = store;
        _storeIndices = storeIndices;
        Vectors = Block.Pad(Voxels) / T.Count;
        Summaries = arena.Take<VoxelSummary<T>>(Vectors);
        IsVoxel = arena.Take<T>(Vectors);
        RootLeverage = arena.Take<T>(Vectors);
        _real = arena.Take<T>(store.Scans);
        _imaginary = arena.Take<T>(store.Scans);
        for (int v = 0; v < Vectors * T.Count; v++)
        {
            var from = stored.Slice(StoreIndexOf(v) / T.Count, 1).Floats.From(StoreIndexOf(v) % T.Count);
            var to = Summaries.Slice(v / T.Count, 1).Floats.From(v % T.Count);
            for (nint member = 0; member < to.Length; member += T.Count)
            {
                to[member] = from[member];
            }

            IsVoxel.Floats[v] = v < Voxels ? 1 : 0;
            RootLeverage.Floats[v] = v < Voxels ? MathF.Sqrt(leverage[v]) : 1;
        }
    }

    public int Voxels => _storeIndices.Length;

    public int Vectors { get; }

    public LaneBuffer<VoxelSummary<T>> Summaries { get; }

    /// <summary>1 in a lane that holds a voxel, and 0 in padding.</summary>
    public LaneBuffer<T> IsVoxel { get; }

    public LaneBuffer<T> RootLeverage { get; }

    /// <summary>The direct kernel on one vector's time series, for a proposal beyond the expansion's reach.</summary>
    public PhaseSums<T> Direct(PaperDesign design, int vector, T shift)
    {
        LaneBuffer<float> toReal = _real.Floats, toImaginary = _imaginary.Floats;
        for (int lane = 0; lane < T.Count; lane++)
        {
            var (block, inBlock) = Math.DivRem(StoreIndexOf((vector * T.Count) + lane), Block.Size);
            LaneBuffer<float> real = _store.MagnitudeBlock(block), imaginary = _store.PhaseBlock(block);
            for (nint t = 0; t < _real.Length; t++)
            {
                toReal[(t * T.Count) + lane] = real[(t * Block.Size) + inBlock];
                toImaginary[(t * T.Count) + lane] = imaginary[(t * Block.Size) + inBlock];
            }
        }

        return PolarLikelihood<T>.Direct(design, _real, _imaginary, shift);
    }

    private int StoreIndexOf(int voxel) => _storeIndices[voxel < _storeIndices.Length ? voxel : 0];
}
