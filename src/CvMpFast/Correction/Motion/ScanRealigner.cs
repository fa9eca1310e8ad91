using System.Runtime.CompilerServices;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Space;
using CvMpFast.Voxels;

namespace CvMpFast.Correction.Motion;

/// <summary>
/// Moves scans back by their poses, and writes their stored voxels. Complex scans are resampled as real and imaginary
/// parts, since the values on the two sides of a phase's wrap would average to nonsense.
/// </summary>
internal sealed class ScanRealigner<T>
    where T : unmanaged, ILanes<T>
{
    private readonly VoxelStore _store;
    private readonly VolumeFrame _frame;
    private readonly SlicePhaseAligner<T>? _aligner;

    /// <summary>Where each slot's voxel is in a resampled volume.</summary>
    private readonly LaneBuffer<int> _places;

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
        _places = arena.Take<int>(store.Layout.Slots);
        for (int slot = 0; slot < _places.Length; slot++)
        {
            _places[slot] = reference.ResampledIndexOf(Math.Max(store.Layout.Voxels[slot], 0));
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
            Scatter(workspace.Resample(workspace.Second, pose, kernel), scan, isSecond: true);
        }

        Scatter(workspace.Resample(workspace.First, pose, kernel), scan, isSecond: false);
        for (int block = 0; _store.HasPhase && _aligner is null && block < _places.Length / Block.Size; block++)
        {
            _store.PhaseBlock(block).Row(scan, Block.Size).Clear();
        }

        foreach (int slot in broken)
        {
            _store.MagnitudeBlock(slot / Block.Size)[(scan * Block.Size) + (slot % Block.Size)] = float.NaN;
        }
    }

    /// <summary>
    /// The voxels that were not finite, and were read as 0. They get their NaN back, so that they leave the mask as
    /// they would without resampling. A slice that is lost as a whole keeps its zeros, and is found as a bad scan.
    /// </summary>
    private int[] BrokenSlots(Volume magnitude) => [.. Enumerable.Range(0, _frame.Size.Z).SelectMany(slice =>
    {
        var (first, end) = _store.Layout.SlotsOf(slice);
        int[] slots = [.. Enumerable.Range(first, end - first).Where(slot => _store.Layout.Voxels[slot] >= 0)];
        int[] zeros = Array.FindAll(slots, slot =>
        {
            var (x, y, z) = _frame.PlaceOf(_store.Layout.Voxels[slot]);
            return magnitude.Row(y, z)[x] == 0;
        });
        return zeros.Length == slots.Length ? [] : zeros;
    })];

    [MethodImpl(Kernel.Hot)]
    private void Scatter(LaneBuffer<float> volume, int scan, bool isSecond)
    {
        for (int block = 0; block < _places.Length / Block.Size; block++)
        {
            var places = _places.Row(block, Block.Size);
            var target = (isSecond ? _store.PhaseBlock(block) : _store.MagnitudeBlock(block)).Row(scan, Block.Size);
            for (nint lane = 0; lane < Block.Size; lane++)
            {
                target[lane] = volume[places[lane]];
            }
        }
    }
}
