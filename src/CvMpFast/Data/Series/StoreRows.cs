using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>
/// Some floats for each voxel of a store, row by row. They start at 0, and live as long as the store.
/// </summary>
internal readonly struct StoreRows(VoxelStore store, int rows)
{
    private readonly LaneBuffer<float> _values = store.NewRows(rows);
    private readonly int _storeSize = store.Layout.StoreSize;

    public LaneBuffer<float> this[int row]
    {
        [MethodImpl(Kernel.Inline)]
        get => _values.Row(row, _storeSize);
    }

    [MethodImpl(Kernel.Inline)]
    public ref T At<T>(int row, int vector)
        where T : unmanaged, ILanes<T> => ref this[row].As<T>()[vector];

    /// <summary>For each voxel of a vector, the value at the next store index, which is mostly its neighbour.</summary>
    public T Following<T>(int row, int vector)
        where T : unmanaged, ILanes<T> => Lane.At<T>(_values, ((nint)row * _storeSize) + (vector * T.Count) + 1);
}
