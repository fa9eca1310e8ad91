using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>One vector of voxels through time, in a buffer that has a whole block for each scan.</summary>
internal readonly struct LaneColumn<T>
    where T : unmanaged, ILanes<T>
{
    private readonly LaneBuffer<T> _values;

    /// <summary>One of a block's vectors, which may be counted on from earlier blocks.</summary>
    [MethodImpl(Kernel.Inline)]
    public LaneColumn(LaneBuffer<T> blocks, int vector) => _values = blocks.From(vector % Block.Vectors<T>());

    public ref T this[nint scan]
    {
        [MethodImpl(Kernel.Inline)]
        get => ref _values[scan * Block.Vectors<T>()];
    }

    [MethodImpl(Kernel.Hot)]
    public void CopyTo(LaneBuffer<T> target, int scans)
    {
        var source = this;
        for (nint t = 0; t < scans; t++)
        {
            target[t] = source[t];
        }
    }

    [MethodImpl(Kernel.Hot)]
    public void CopyFrom(LaneBuffer<T> source, int scans)
    {
        var target = this;
        for (nint t = 0; t < scans; t++)
        {
            target[t] = source[t];
        }
    }
}
