using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Estimates each scan's pose from a run's first echo, and realigns that echo if the head has moved.</summary>
internal sealed class TrackedRealignment<T>(
    RunImages images, RunAlignment<T> runs, ResolvedSettings settings, FitContext context)
    : Realignment<T>(images, runs.Frame, settings)
    where T : unmanaged, ILanes<T>
{
    /// <summary>A brain mask's edge is near about half of the head. A scanner's own blanking is in air.</summary>
    private const double LargeCutShare = 0.25;

    /// <summary>A head above this share of a human's may be a child's, or be seen only in part.</summary>
    private const double LargestAnimal = 0.5;

    /// <summary>Whether the run is to be realigned even if the head lies still.</summary>
    private readonly bool _isForced = settings.Motion == MotionCorrection.On;

    private PoseTracker<T>? _tracker;
    private RunOffset _offset;

    public override Resampling Resampling =>
        _tracker is null || !(HasMovedWithinRun || _offset.HasMoved) ? Resampling.None
        : _tracker.HasMovedFar ? Resampling.NarrowedBand
        : Resampling.FullBand;

    /// <summary>What was found and done, once the run is read. Null if the motion could not be estimated.</summary>
    public HeadMotion? Motion => _tracker is null ? null : new(Poses, Resampling)
    {
        HasMovedWithinRun = HasMovedWithinRun,
        ReferenceScan = ReferenceScan,
        IsFree = _tracker.Reference.IsFree,
        IsMasked = _tracker.Reference.CutShare > LargeCutShare,
        VoxelsPerUnit = [.. Enumerable.Range(0, Pose.Parameters).Select(_tracker.Reference.Head.VoxelsPerUnit)],
        Millimetres = [.. Enumerable.Range(0, Images.Scans)
            .Select(scan => _tracker.Reference.Head.Displacement(_tracker.PoseOf(scan)))],
        RunOffsetMillimetres = _tracker.Reference.Head.Displacement(RunPose),
        VoxelsOutOfView = VoxelsOutOfView,
        HeadScale = runs.Geometry.HeadScale < LargestAnimal ? runs.Geometry.HeadScale : 1,
    };

    /// <summary>What there is to say on the estimate itself, once the run is read.</summary>
    public IEnumerable<Diagnostic> Diagnostics()
    {
        if (_offset.Mismatch is not null)
        {
            yield return _offset.Mismatch;
        }

        string name = Images.First.Name;
        if (_tracker is null)
        {
            yield return _isForced ? Diagnostic.CannotRealign(name) : Diagnostic.MotionNotShown(name);
        }
        else if (runs.Geometry.VoxelSize is null && Resampling != Resampling.None)
        {
            yield return Diagnostic.VoxelSizeUnknown(name);
        }
    }

    protected override int ReferenceScan => _tracker!.ReferenceScan;

    private bool HasMovedWithinRun => _isForced || _tracker!.HasMoved;

    private Pose RunPose => runs.Geometry.RunPose(Images.RunIndex);

    public override bool TryBegin(RunBatch first)
    {
        var scans = new FirstBatch<T>(first.Count, (scan, work) => WithScan(first, scan, work));
        _tracker = PoseTracker<T>.Start(runs.ReferenceArena, runs.Frame, scans, Images.Scans, context);
        if (_tracker is not null)
        {
            scans.With(ReferenceScan, workspace => _offset = runs.Align(Images, _tracker.Reference, workspace));
        }

        return _tracker is not null;
    }

    public override void EndBatch(RunBatch batch) => _tracker!.EndBatch(batch);

    protected override void Observe(int scan, ScanWorkspace<T> workspace)
    {
        if (!_tracker!.Knows(scan))
        {
            _tracker.Estimate(scan, workspace);
        }
    }

    protected override Pose PoseOf(int scan) =>
        RunPose == default ? _tracker!.PoseOf(scan) : Pose.Of(_tracker!.PoseOf(scan).ToMap() * RunPose.ToMap());
}
