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
    private readonly int[] _slots;
    private readonly LaneBuffer<T> _real, _imaginary;

    public PaperParcel(Arena arena, VoxelStore store, LaneBuffer<VoxelSummary<T>> bySlot, int[] slots, float[] leverage)
    {
        _store = store;
        _slots = slots;
        Vectors = Block.Pad(Voxels) / T.Count;
        Summaries = arena.Take<VoxelSummary<T>>(Vectors);
        IsVoxel = arena.Take<T>(Vectors);
        RootLeverage = arena.Take<T>(Vectors);
        _real = arena.Take<T>(store.Scans);
        _imaginary = arena.Take<T>(store.Scans);
        for (int v = 0; v < Vectors * T.Count; v++)
        {
            var from = bySlot.Slice(SlotOf(v) / T.Count, 1).Floats.From(SlotOf(v) % T.Count);
            var to = Summaries.Slice(v / T.Count, 1).Floats.From(v % T.Count);
            for (nint member = 0; member < to.Length; member += T.Count)
            {
                to[member] = from[member];
            }

            IsVoxel.Floats[v] = v < Voxels ? 1 : 0;
            RootLeverage.Floats[v] = v < Voxels ? MathF.Sqrt(leverage[v]) : 1;
        }
    }

    public int Voxels => _slots.Length;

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
            var (block, place) = Math.DivRem(SlotOf((vector * T.Count) + lane), Block.Size);
            LaneBuffer<float> real = _store.MagnitudeBlock(block), imaginary = _store.PhaseBlock(block);
            for (nint t = 0; t < _real.Length; t++)
            {
                toReal[(t * T.Count) + lane] = real[(t * Block.Size) + place];
                toImaginary[(t * T.Count) + lane] = imaginary[(t * Block.Size) + place];
            }
        }

        return PolarLikelihood<T>.Direct(design, _real, _imaginary, shift);
    }

    private int SlotOf(int voxel) => _slots[voxel < _slots.Length ? voxel : 0];
}
