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

    /// <summary>Where each stored voxel is in its resampled plane.</summary>
    private readonly LaneBuffer<int> _planeIndices;

    /// <summary>The box around the stored voxels of each slice that has any.</summary>
    private readonly List<Box> _slices = [];

    /// <summary>The workspace holds the reference scan.</summary>
    public ScanRealigner(
        Arena arena, VoxelStore store, VolumeFrame frame, ScanWorkspace<T> reference, ResolvedSettings settings)
    {
        _store = store;
        _frame = frame;
        _aligner = settings.UsesPhase ? new(arena, reference.First, reference.Second) : null;
        RemovedPhase = settings.FieldCorrection == FieldCorrection.Off ? null : new float[store.Scans][];
        _planeIndices = arena.Take<int>(store.Layout.StoreSize);
        for (int slice = 0; slice < frame.Size.Z; slice++)
        {
            var (first, end) = store.Layout.StoreRangeOf(slice);
            var inVolume = new int[end - first];
            for (int i = first; i < end; i++)
            {
                // Padding takes the value of the slice's first voxel.
                int voxel = store.Layout.Voxels[i];
                var (x, y, z) = frame.PositionOf(voxel < 0 ? store.Layout.Voxels[first] : voxel);
                _planeIndices[i] = reference.ResampledIndexOf(x, y);
                inVolume[i - first] = frame.Size.IndexOf(x, y, z);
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
        int[] nonFinite = isFinite ? [] : NonFiniteVoxels(workspace.First);
        if (_aligner is not null)
        {
            float[]? removed = RemovedPhase is null ? null : RemovedPhase[scan] = new float[_frame.Size.Z];
            _aligner.ToCartesian(workspace.First, workspace.Second, removed);
            Move(workspace.Second, isSecond: true);
        }

        Move(workspace.First, isSecond: false);
        bool hasIdlePhase = _store.HasPhase && _aligner is null;
        for (int block = 0; hasIdlePhase && block < _planeIndices.Length / Block.Size; block++)
        {
            _store.PhaseBlock(block).Row(scan, Block.Size).Clear();
        }

        foreach (int i in nonFinite)
        {
            _store.MagnitudeBlock(i / Block.Size)[(scan * Block.Size) + (i % Block.Size)] = float.NaN;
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
    private int[] NonFiniteVoxels(Volume magnitude) => [.. Enumerable.Range(0, _frame.Size.Z).SelectMany(slice =>
    {
        var (first, end) = _store.Layout.StoreRangeOf(slice);
        int[] stored = [.. Enumerable.Range(first, end - first).Where(i => _store.Layout.Voxels[i] >= 0)];
        int[] zeros = Array.FindAll(stored, i =>
        {
            var (x, y, z) = _frame.PositionOf(_store.Layout.Voxels[i]);
            return magnitude.Row(y, z)[x] == 0;
        });
        return zeros.Length == stored.Length ? [] : zeros;
    })];

    [MethodImpl(Kernel.Hot)]
    private void Scatter(LaneBuffer<float> plane, int slice, int scan, bool isSecond)
    {
        var (first, end) = _store.Layout.StoreRangeOf(slice);
        for (int block = first / Block.Size; block < end / Block.Size; block++)
        {
            var indices = _planeIndices.Row(block, Block.Size);
            var target = (isSecond ? _store.PhaseBlock(block) : _store.MagnitudeBlock(block)).From(scan * Block.Size);
            target.Prefetch(BlocksAhead * Block.Size * (nint)_store.Scans);
            for (nint lane = 0; lane < Block.Size; lane++)
            {
                target[lane] = plane[indices[lane]];
            }
        }
    }
}
