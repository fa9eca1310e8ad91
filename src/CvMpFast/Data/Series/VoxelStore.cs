using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>
/// A run's time series as structure-of-arrays blocks: [block][scan][16 voxels], in polar form. Each voxel's magnitude
/// is divided by its mean, so that no unit can overflow a float. Corrections change the series in place, and the
/// fit leaves its residuals there.
/// </summary>
internal sealed class VoxelStore : IDisposable
{
    private readonly Arena _arena = new();
    private readonly LaneBuffer<float> _magnitude, _phase;

    public VoxelStore(VoxelLayout layout, int scans, bool hasPhase)
    {
        Layout = layout;
        Scans = scans;
        _magnitude = _arena.Take<float>((long)layout.StoreSize * scans, zeroed: false);
        _phase = hasPhase ? _arena.Take<float>((long)layout.StoreSize * scans, zeroed: false) : default;
        MeanMagnitude = NewRows();
        IsUsable = NewRows();
        IsAnalysed = new bool[layout.StoreSize];
    }

    public VoxelLayout Layout { get; }

    public int Scans { get; }

    public bool HasPhase => !_phase.IsEmpty;

    /// <summary>In signal units.</summary>
    public LaneBuffer<float> MeanMagnitude { get; }

    /// <summary>1 where a voxel has a finite series that varies, and 0 elsewhere.</summary>
    public LaneBuffer<float> IsUsable { get; }

    /// <summary>Usable and in the mask. The other usable voxels only help to estimate the field.</summary>
    public bool[] IsAnalysed { get; }

    /// <summary>The median voxel's mean magnitude.</summary>
    public double TypicalMagnitude =>
        Numbers.Median([.. Sample().Select(index => (double)MeanMagnitude[index])]);

    public bool HoldsUsable(int index) => IsUsable[index] > 0;

    /// <summary>The magnitudes of a block's 16 voxels, scan after scan.</summary>
    public LaneBuffer<float> MagnitudeBlock(int block) => _magnitude.Row(block, Scans * Block.Size);

    public LaneBuffer<float> PhaseBlock(int block) => _phase.Row(block, Scans * Block.Size);

    public LaneBuffer<float> PhaseBlocks(Chunk chunk) =>
        _phase.Slice((nint)chunk.FirstIndex * Scans, (nint)(chunk.EndIndex - chunk.FirstIndex) * Scans);

    /// <summary>The magnitudes of the voxels from store index <paramref name="vector"/> × T.Count on.</summary>
    public LaneColumn<T> Magnitude<T>(int vector)
        where T : unmanaged, ILanes<T> => new(MagnitudeBlock(vector / Block.Vectors<T>()).As<T>(), vector);

    public LaneColumn<T> Phase<T>(int vector)
        where T : unmanaged, ILanes<T> => new(PhaseBlock(vector / Block.Vectors<T>()).As<T>(), vector);

    /// <summary>A vector's changes: a share of the mean magnitude, or the unwrapped phase.</summary>
    [MethodImpl(Kernel.Inline)]
    public void CopyChanges<T>(int vector, bool isPhase, LaneBuffer<T> series, LaneBuffer<T> scratch)
        where T : unmanaged, ILanes<T>
    {
        var magnitude = Magnitude<T>(vector);
        if (isPhase)
        {
            Phase<T>(vector).CopyTo(series, Scans);
            PhaseKernels<T>.Follow(magnitude, series, scratch, Scans);
            return;
        }

        for (nint t = 0, scans = Scans; t < scans; t++)
        {
            series[t] = magnitude[t] - 1f;
        }
    }

    /// <summary>Zeroed rows of one float for each store index, which live as long as the store.</summary>
    public LaneBuffer<float> NewRows(int rows = 1) => _arena.Take<float>((long)rows * Layout.StoreSize);

    /// <summary>A copy of one voxel's series in the first or the second plane.</summary>
    public float[] SeriesOf(int index, int plane)
    {
        var (block, lane) = Math.DivRem(index, Block.Size);
        var values = plane == 0 ? MagnitudeBlock(block) : PhaseBlock(block);
        var series = new float[Scans];
        for (int t = 0; t < Scans; t++)
        {
            series[t] = values[(t * Block.Size) + lane];
        }

        return series;
    }

    /// <summary>The voxel of each store index, and −1 where it is not analysed.</summary>
    public int[] AnalysedVoxels()
    {
        var voxels = new int[Layout.StoreSize];
        for (int index = 0; index < voxels.Length; index++)
        {
            voxels[index] = IsAnalysed[index] ? Layout.Voxels[index] : -1;
        }

        return voxels;
    }

    /// <summary>An even sample of the analysed voxels' store indices, which is never empty.</summary>
    public int[] Sample() =>
        [.. Numbers.Sample(Layout.StoreSize).Where(i => IsAnalysed[i]).DefaultIfEmpty(IsAnalysed.IndexOf(true))];

    public void Dispose() => _arena.Dispose();
}
