using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Moves the scans of one series back by their poses, as they stream past. Where the poses come from is left to
/// <see cref="TrackedRealignment{T}"/> and <see cref="RepeatedRealignment{T}"/>.
/// </summary>
internal abstract class Realignment<T>(RunImages images, VolumeFrame frame, ResolvedSettings settings)
    : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>The reference's subsampled voxels and phase take about this many volumes of floats.</summary>
    private const int SharedVolumes = 4;

    private readonly Arena _arena = new();
    private readonly WorkspacePool<ScanWorkspace<T>> _workspaces = new(arena => new(arena, frame));
    private VolumeReader<T> _reader = new(images, frame, coding: null);
    private ScanRealigner<T>? _realigner;

    /// <summary>What the scans need, so far. It grows after a batch that shows more motion.</summary>
    public abstract Resampling Resampling { get; }

    public long Bytes => sizeof(float) * (long)frame.Grid.Voxels
        * (SharedVolumes + (ScanWorkspace<T>.Volumes * Math.Min(settings.Threads, FirstScans<T>.Count)));

    /// <summary>The mean phase that was taken from each slice before resampling, as [scan][slice].</summary>
    public float[][]? RemovedPhase => _realigner?.RemovedPhase;

    protected RunImages Images => images;

    protected int VoxelsOutOfView { get; private set; }

    protected Pose[] Poses => [.. Enumerable.Range(0, images.Scans).Select(PoseOf)];

    protected abstract int ReferenceScan { get; }

    /// <summary>Looks at the first batch. False if the run cannot be realigned.</summary>
    public abstract bool TryBegin(RunBatch first);

    /// <summary>An image of the first scans, as it lies once they are realigned.</summary>
    public float[] Align(float[] image)
    {
        var pose = PoseOf(ReferenceScan);
        if (pose == default || Resampling == Resampling.None)
        {
            return image;
        }

        float[] moved = [];
        _workspaces.Use(workspace => moved = workspace.Resample(image, pose, AxisKernel.FullBand));
        return Array.ConvertAll(moved, value => Math.Max(value, 0));
    }

    /// <summary>From now on, writes each scan to the store: its magnitude, or its real and imaginary parts.</summary>
    public void WriteTo(VoxelStore store, RunBatch first, PhaseCoding? coding)
    {
        _reader = new(images, frame, coding);
        _workspaces.Use(workspace =>
        {
            Read(first, ReferenceScan, workspace, settings.UsesPhase);
            _realigner = new(_arena, store, frame, workspace, settings);
        });
    }

    /// <summary>Takes one scan of a batch, on any worker.</summary>
    public void Take(RunBatch batch, int index) => _workspaces.Use(workspace =>
    {
        int scan = batch.FirstScan + index;
        bool isFinite = Read(batch, index, workspace, needsPhase: _realigner is not null && settings.UsesPhase);
        Observe(scan, workspace);
        var kernel = Resampling == Resampling.NarrowedBand ? AxisKernel.NarrowedBand : AxisKernel.FullBand;
        _realigner?.Write(scan, PoseOf(scan), kernel, workspace, isFinite);
    });

    public virtual void EndBatch(RunBatch batch)
    {
    }

    /// <summary>A mask without the voxels that the realigned scans do not cover.</summary>
    public bool[] StayingInView(bool[] mask)
    {
        (bool[] inView, VoxelsOutOfView) = FieldOfView.Restrict(mask, frame, Poses);
        return inView;
    }

    public void Dispose()
    {
        _workspaces.Dispose();
        _arena.Dispose();
    }

    /// <summary>A scan's pose against the first run's reference scan.</summary>
    protected abstract Pose PoseOf(int scan);

    /// <summary>Sees each scan's magnitude in the workspace, before its pose is asked for.</summary>
    protected virtual void Observe(int scan, ScanWorkspace<T> workspace)
    {
    }

    /// <summary>Does work on a workspace that holds the magnitude of one scan of a batch.</summary>
    protected void WithScan(RunBatch batch, int index, Action<ScanWorkspace<T>> work) => _workspaces.Use(workspace =>
    {
        Read(batch, index, workspace, needsPhase: false);
        work(workspace);
    });

    private bool Read(RunBatch batch, int index, ScanWorkspace<T> workspace, bool needsPhase)
    {
        var second = needsPhase || images.IsCartesian ? workspace.Second : workspace.First;
        return _reader.Read(batch, index, workspace.First, second, needsPhase);
    }
}
