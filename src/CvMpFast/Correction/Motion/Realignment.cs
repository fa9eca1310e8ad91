using CvMpFast.InputChecks;
using CvMpFast.Inputs;
using CvMpFast.Reading;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Space;
using CvMpFast.Voxels;

namespace CvMpFast.Correction.Motion;

/// <summary>
/// The motion correction of one series, as its scans stream past: it estimates each pose, and resamples if the head has
/// moved. A run's further echoes take their poses from its first.
/// </summary>
/// <param name="images">The series.</param>
/// <param name="known">The motion, where an earlier echo has shown it.</param>
/// <param name="runs">Aligns the run to the first one.</param>
/// <param name="settings">The fit's settings.</param>
/// <param name="context">The workers.</param>
internal sealed class Realignment<T>(
    RunImages images, HeadMotion? known, RunAlignment<T> runs, ResolvedSettings settings, FitContext context)
    : IVolumeCorrection, IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly Arena _arena = new();
    private readonly WorkspacePool<ScanWorkspace<T>> _workspaces = new(arena => new(arena, runs.Frame));
    private VolumeReader<T> _reader = new(images, runs.Frame, coding: null);
    private PoseTracker<T>? _tracker;
    private ScanRealigner<T>? _realigner;

    /// <summary>The pose of this run's reference against the first run's.</summary>
    private PoseFit _runPose;
    private int _outOfView;

    public int Plan => !IsResampled ? 0 : HasMovedFar ? 2 : 1;

    public long Bytes => sizeof(float) * (long)runs.Frame.Grid.Voxels
        * (4 + (ScanWorkspace<T>.Volumes * Math.Min(settings.Threads, FirstScans<T>.Count)));

    /// <summary>What was found and done, once the run is read. Null if the motion could not be estimated.</summary>
    public HeadMotion? Motion => known ?? (_tracker is null
        ? null
        : new([.. Enumerable.Range(0, images.Scans).Select(PoseOf)], IsResampled)
        {
            HasMovedWithinRun = _tracker.HasMoved || settings.Motion == MotionCorrection.On,
            HasMovedFar = HasMovedFar,
            ReferenceScan = _tracker.ReferenceScan,
            IsFree = _tracker.Reference.IsFree,
            LargestMillimetres = Enumerable.Range(0, images.Scans)
                .Max(scan => _tracker.Reference.Displacement(_tracker.PoseOf(scan))),
            RunOffsetMillimetres = _tracker.Reference.Displacement(_runPose.Pose),
            VoxelsOutOfView = _outOfView,
        });

    /// <summary>The mean phase that was taken from each slice before resampling, as [scan][slice].</summary>
    public float[][]? RemovedPhase => _realigner?.RemovedPhase;

    private bool IsResampled => known?.IsResampled
        ?? (_tracker is not null && (settings.Motion == MotionCorrection.On || _tracker.HasMoved || _runPose.HasMoved));

    private bool HasMovedFar => known?.HasMovedFar ?? _tracker!.HasMovedFar;

    private int ReferenceScan => known?.ReferenceScan ?? _tracker!.ReferenceScan;

    public bool Begin(RunBatch first)
    {
        if (known is not null)
        {
            return known.IsResampled;
        }

        _tracker = PoseTracker<T>.Start(runs.Arena, runs.Frame, first, WithScan, images.Scans, context);
        if (_tracker is not null)
        {
            WithScan(ReferenceScan, scan => _runPose = runs.Align(_tracker.Reference, scan, images.First.Name));
        }

        return _tracker is not null;

        void WithScan(int scan, Action<ScanWorkspace<T>> work) => _workspaces.Use(workspace =>
        {
            Read(first, scan, workspace, needsPhase: false);
            work(workspace);
        });
    }

    public float[] Correct(float[] image)
    {
        var pose = known?.Poses[ReferenceScan] ?? _runPose.Pose;
        if (pose == default || !IsResampled)
        {
            return image;
        }

        var moved = new float[image.Length];
        _workspaces.Use(workspace =>
        {
            for (int voxel = 0; voxel < runs.Frame.Grid.Voxels; voxel++)
            {
                var (x, y, z) = runs.Frame.PlaceOf(voxel);
                workspace.First.Row(y, z)[x] = image[voxel];
            }

            var resampled = workspace.Resample(workspace.First, pose, AxisKernel.FullBand);
            for (int voxel = 0; voxel < runs.Frame.Grid.Voxels; voxel++)
            {
                moved[voxel] = Math.Max(resampled[workspace.ResampledIndexOf(voxel)], 0);
            }
        });
        return moved;
    }

    public void WriteTo(VoxelStore store, RunBatch first, PhaseCoding? coding)
    {
        _reader = new(images, runs.Frame, coding);
        _workspaces.Use(workspace =>
        {
            Read(first, ReferenceScan, workspace, settings.UsesPhase);
            bool removesField = settings.FieldCorrection != FieldCorrection.Off;
            _realigner = new(_arena, store, runs.Frame, workspace, settings.UsesPhase, removesField);
        });
    }

    public void Take(RunBatch batch, int index) => _workspaces.Use(workspace =>
    {
        int scan = batch.FirstScan + index;
        bool isFinite = Read(batch, index, workspace, needsPhase: _realigner is not null && settings.UsesPhase);
        if (_tracker?.Knows(scan) == false)
        {
            _tracker.Estimate(scan, workspace);
        }

        var kernel = HasMovedFar ? AxisKernel.NarrowedBand : AxisKernel.FullBand;
        _realigner?.Write(scan, PoseOf(scan), kernel, workspace, isFinite);
    });

    public void EndBatch(RunBatch batch) => _tracker?.EndBatch(batch);

    public void Restrict(bool[] mask) =>
        _outOfView = FieldOfView.Restrict(mask, runs.Frame, [.. Enumerable.Range(0, images.Scans).Select(PoseOf)]);

    public void Dispose()
    {
        _workspaces.Dispose();
        _arena.Dispose();
    }

    private bool Read(RunBatch batch, int index, ScanWorkspace<T> workspace, bool needsPhase)
    {
        var second = needsPhase || images.IsCartesian ? workspace.Second : workspace.First;
        return _reader.Read(batch, index, workspace.First, second, needsPhase);
    }

    private Pose PoseOf(int scan) => known?.Poses[scan]
        ?? (_runPose.Pose == default
            ? _tracker!.PoseOf(scan)
            : Pose.Of(_tracker!.PoseOf(scan).ToMap() * _runPose.Pose.ToMap()));
}
