using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Moves scans back by their poses, and writes their stored voxels. Complex scans are resampled as real and imaginary
/// parts, since the values on the two sides of a phase's wrap would average to nonsense.
/// </summary>
internal sealed class ScanRealigner<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>A scan has one cache line in each block of the store, too far apart for the CPU to foresee.</summary>
    private const int BlocksAhead = 16;

    private readonly VoxelStore _store;
    private readonly VolumeFrame _frame;
    private readonly SlicePhaseAligner<T>? _aligner;

    /// <summary>Where each slot's voxel is in its resampled plane.</summary>
    private readonly LaneBuffer<int> _places;

    /// <summary>The box around the stored voxels of each slice that has any.</summary>
    private readonly List<Box> _slices = [];

    /// <param name="arena">Gets the tables.</param>
    /// <param name="store">Gets the scans.</param>
    /// <param name="frame">The run's frame.</param>
    /// <param name="reference">Holds the reference scan.</param>
    /// <param name="settings">Whether the phase is fitted, and each slice's change of it taken out.</param>
    public ScanRealigner(
        Arena arena, VoxelStore store, VolumeFrame frame, ScanWorkspace<T> reference, ResolvedSettings settings)
    {
        _store = store;
        _frame = frame;
        _aligner = settings.UsesPhase ? new(arena, reference.First, reference.Second) : null;
        RemovedPhase = settings.FieldCorrection == FieldCorrection.Off ? null : new float[store.Scans][];
        _places = arena.Take<int>(store.Layout.StoreSize);
        for (int slice = 0; slice < frame.Size.Z; slice++)
        {
            var (first, end) = store.Layout.StoreRangeOf(slice);
            var inVolume = new int[end - first];
            for (int slot = first; slot < end; slot++)
            {
                // Padding takes the value of the slice's first voxel.
                int voxel = store.Layout.Voxels[slot];
                var (x, y, z) = frame.PositionOf(voxel < 0 ? store.Layout.Voxels[first] : voxel);
                _places[slot] = reference.ResampledIndexOf(x, y);
                inVolume[slot - first] = frame.Size.IndexOf(x, y, z);
            }

            if (first < end)
            {
                _slices.Add(Box.Around(frame.Size, [inVolume]));
            }
        }
    }

    /// <summary>The mean phase that was taken from each slice, as [scan][slice].</summary>
    public float[][]? RemovedPhase { get; }

    /// <summary>Writes the scan whose magnitude and phase are in the workspace.</summary>
    public void Write(int scan, Pose pose, AxisKernel kernel, ScanWorkspace<T> workspace, bool isFinite)
    {
        int[] broken = isFinite ? [] : BrokenSlots(workspace.First);
        if (_aligner is not null)
        {
            float[]? removed = RemovedPhase is null ? null : RemovedPhase[scan] = new float[_frame.Size.Z];
            _aligner.ToCartesian(workspace.First, workspace.Second, removed);
            Move(workspace.Second, isSecond: true);
        }

        Move(workspace.First, isSecond: false);
        for (int block = 0; _store.HasPhase && _aligner is null && block < _places.Length / Block.Size; block++)
        {
            _store.PhaseBlock(block).Row(scan, Block.Size).Clear();
        }

        foreach (int slot in broken)
        {
            _store.MagnitudeBlock(slot / Block.Size)[(scan * Block.Size) + (slot % Block.Size)] = float.NaN;
        }

        void Move(Volume volume, bool isSecond)
        {
            workspace.StartResampling(volume, pose, kernel);
            _slices.ForEach(wanted => Scatter(workspace.ResampledPlane(volume, wanted), wanted.Z, scan, isSecond));
        }
    }

    /// <summary>
    /// The voxels that were not finite, and were read as 0. They get their NaN back, so that they leave the mask as
    /// they would without resampling. A slice that is lost as a whole keeps its zeros, and is found as a bad scan.
    /// </summary>
    private int[] BrokenSlots(Volume magnitude) => [.. Enumerable.Range(0, _frame.Size.Z).SelectMany(slice =>
    {
        var (first, end) = _store.Layout.StoreRangeOf(slice);
        int[] slots = [.. Enumerable.Range(first, end - first).Where(slot => _store.Layout.Voxels[slot] >= 0)];
        int[] zeros = Array.FindAll(slots, slot =>
        {
            var (x, y, z) = _frame.PositionOf(_store.Layout.Voxels[slot]);
            return magnitude.Row(y, z)[x] == 0;
        });
        return zeros.Length == slots.Length ? [] : zeros;
    })];

    [MethodImpl(Kernel.Hot)]
    private void Scatter(LaneBuffer<float> plane, int slice, int scan, bool isSecond)
    {
        var (first, end) = _store.Layout.StoreRangeOf(slice);
        for (int block = first / Block.Size; block < end / Block.Size; block++)
        {
            var places = _places.Row(block, Block.Size);
            var target = (isSecond ? _store.PhaseBlock(block) : _store.MagnitudeBlock(block)).From(scan * Block.Size);
            target.Prefetch(BlocksAhead * Block.Size * (nint)_store.Scans);
            for (nint lane = 0; lane < Block.Size; lane++)
            {
                target[lane] = plane[places[lane]];
            }
        }
    }
}
