using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>Some floats for each slot of a store, row by row.</summary>
internal readonly unsafe struct SlotRows(VoxelStore store, int rows)
{
    private readonly float* _values = store.PerSlot(rows);
    private readonly long _slots = store.Layout.Slots;

    public float* this[int row] => _values + (row * _slots);

    public ref T At<T>(int row, int vector)
        where T : unmanaged, ILanes<T> => ref ((T*)this[row])[vector];
}
