using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Paper;

/// <summary>The summaries of a parcel's voxels, packed into lanes. Padding repeats the first voxel, and counts for nothing.</summary>
internal sealed unsafe class PaperParcel<T>
    where T : unmanaged, ILanes<T>
{
    private readonly VoxelStore _store;
    private readonly int[] _slots;
    private readonly T* _real, _imaginary;

    public PaperParcel(Arena arena, VoxelStore store, VoxelSummary<T>* bySlot, int[] slots, float[] leverage)
    {
        (_store, _slots) = (store, slots);
        Vectors = Block.Pad(Voxels) / T.Count;
        Summaries = arena.Take<VoxelSummary<T>>(Vectors);
        IsVoxel = arena.Take<T>(Vectors);
        RootLeverage = arena.Take<T>(Vectors);
        _real = arena.Take<T>(store.Scans);
        _imaginary = arena.Take<T>(store.Scans);
        for (int v = 0; v < Vectors * T.Count; v++)
        {
            float* from = (float*)(bySlot + (SlotOf(v) / T.Count)) + (SlotOf(v) % T.Count), to = (float*)(Summaries + (v / T.Count)) + (v % T.Count);
            for (int field = 0; field < sizeof(VoxelSummary<T>) / sizeof(float); field += T.Count)
            {
                to[field] = from[field];
            }

            ((float*)IsVoxel)[v] = v < Voxels ? 1 : 0;
            ((float*)RootLeverage)[v] = v < Voxels ? MathF.Sqrt(leverage[v]) : 1;
        }
    }

    public int Voxels => _slots.Length;

    public int Vectors { get; }

    public VoxelSummary<T>* Summaries { get; }

    public T* IsVoxel { get; }

    public T* RootLeverage { get; }

    /// <summary>The direct kernel on one vector's time series, for a proposal beyond the expansion's reach.</summary>
    public PhaseSums<T> Direct(PaperDesign design, int vector, T shift)
    {
        for (int lane = 0; lane < T.Count; lane++)
        {
            var (block, place) = Math.DivRem(SlotOf((vector * T.Count) + lane), Block.Size);
            float* real = _store.MagnitudeBlock(block).From(place), imaginary = _store.PhaseBlock(block).From(place);
            for (int t = 0; t < _store.Scans; t++)
            {
                ((float*)(_real + t))[lane] = real[t * Block.Size];
                ((float*)(_imaginary + t))[lane] = imaginary[t * Block.Size];
            }
        }

        return PolarLikelihood<T>.Direct(design, _real, _imaginary, shift);
    }

    private int SlotOf(int voxel) => _slots[voxel < _slots.Length ? voxel : 0];
}
