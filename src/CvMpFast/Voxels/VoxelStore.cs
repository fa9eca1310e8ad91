using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Voxels;

/// <summary>
/// A run's time series as structure-of-arrays blocks: [block][scan][16 voxels], in polar form, with each voxel's
/// magnitude divided by its own level so that no unit can overflow a float. The fit leaves its residuals in their place.
/// </summary>
internal sealed unsafe class VoxelStore : IDisposable
{
    private readonly Arena _arena = new();
    private readonly float* _magnitude;
    private readonly float* _phase;

    public VoxelStore(VoxelLayout layout, int scans, bool hasPhase)
    {
        Layout = layout;
        Scans = scans;
        _magnitude = _arena.Take<float>((long)layout.Slots * scans, zeroed: false);
        _phase = hasPhase ? _arena.Take<float>((long)layout.Slots * scans, zeroed: false) : null;
        Level = PerSlot();
        IsUsable = PerSlot();
        IsAnalysed = new bool[layout.Slots];
    }

    public VoxelLayout Layout { get; }

    public int Scans { get; }

    /// <summary>Each voxel's mean magnitude in signal units.</summary>
    public float* Level { get; }

    /// <summary>1 where a slot holds a finite series that varies, and 0 elsewhere.</summary>
    public float* IsUsable { get; }

    /// <summary>Usable and in the mask. The other usable voxels only help to estimate the field.</summary>
    public bool[] IsAnalysed { get; }

    public bool HoldsUsable(int slot) => IsUsable[slot] > 0;

    public float* MagnitudeBlock(int block) => _magnitude + ((long)block * Scans * Block.Size);

    public float* PhaseBlock(int block) => _phase + ((long)block * Scans * Block.Size);

    /// <summary>The magnitudes of the voxels that start at slot <paramref name="vector"/> × T.Count.</summary>
    public LaneColumn<T> Magnitude<T>(int vector)
        where T : unmanaged, ILanes<T> => new((T*)MagnitudeBlock(vector / Block.Vectors<T>()) + (vector % Block.Vectors<T>()));

    public LaneColumn<T> Phase<T>(int vector)
        where T : unmanaged, ILanes<T> => new((T*)PhaseBlock(vector / Block.Vectors<T>()) + (vector % Block.Vectors<T>()));

    /// <summary>Zeroed rows of one float for each slot, which live as long as the store.</summary>
    public float* PerSlot(int rows = 1) => _arena.Take<float>((long)rows * Layout.Slots);

    /// <summary>A copy of one slot's series in the first or the second plane.</summary>
    public float[] SeriesOf(int slot, int plane)
    {
        float* values = (plane == 0 ? MagnitudeBlock(slot / Block.Size) : PhaseBlock(slot / Block.Size)) + (slot % Block.Size);
        var series = new float[Scans];
        for (int t = 0; t < Scans; t++)
        {
            series[t] = values[t * Block.Size];
        }

        return series;
    }

    /// <summary>The voxel of each slot, and −1 where the slot is not analysed.</summary>
    public int[] AnalysedVoxels()
    {
        var voxels = new int[Layout.Slots];
        for (int slot = 0; slot < voxels.Length; slot++)
        {
            voxels[slot] = IsAnalysed[slot] ? Layout.Voxels[slot] : -1;
        }

        return voxels;
    }

    public void Dispose() => _arena.Dispose();
}

/// <summary>One vector of voxels through time, inside the store's blocks.</summary>
internal readonly unsafe struct LaneColumn<T>(T* first)
    where T : unmanaged, ILanes<T>
{
    public ref T this[int scan]
    {
        [MethodImpl(Kernel.Inline)]
        get => ref first[scan * Block.Vectors<T>()];
    }

    [MethodImpl(Kernel.Hot)]
    public void CopyTo(T* target, int scans)
    {
        for (int t = 0; t < scans; t++)
        {
            target[t] = this[t];
        }
    }

    [MethodImpl(Kernel.Hot)]
    public void CopyFrom(T* source, int scans)
    {
        for (int t = 0; t < scans; t++)
        {
            this[t] = source[t];
        }
    }
}
