using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Estimates each scan's pose from a run's first echo, and realigns that echo if the head has moved.</summary>
internal sealed class TrackedRealignment<T> : Realignment<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// A brain mask's edge is near about half of the head's points. A scanner's own blanking is in air.
    /// </summary>
    private const double LargeCutShare = 0.25;

    /// <summary>A head above this share of a human's may be a child's, or be seen only in part.</summary>
    private const double LargestAnimal = 0.5;

    private readonly RunImages _images;
    private readonly RunAlignment<T> _runs;

    /// <summary>Whether the run is to be realigned even if the head lies still.</summary>
    private readonly bool _isForced;

    private PoseTracker<T>? _tracker;
    private RunOffset _offset;

    public TrackedRealignment(RunImages images, RunAlignment<T> runs, ResolvedSettings settings)
        : base(images, runs.Frame, settings)
    {
        _images = images;
        _runs = runs;
        _isForced = settings.Motion == MotionCorrection.On;
    }

    public override Resampling Plan =>
        _tracker is null || !(HasMovedWithinRun || _offset.HasMoved) ? Resampling.None
        : _tracker.HasMovedFar ? Resampling.NarrowedBand
        : Resampling.FullBand;

    /// <summary>What was found and done, once the run is read. Null if the motion could not be estimated.</summary>
    public HeadMotion? Motion => _tracker is null ? null : new(Poses, Plan)
    {
        HasMovedWithinRun = HasMovedWithinRun,
        ReferenceScan = ReferenceScan,
        IsFree = _tracker.Reference.IsFree,
        IsMasked = _tracker.Reference.CutShare > LargeCutShare,
        VoxelsPerUnit = [.. Enumerable.Range(0, Pose.Parameters).Select(_tracker.Reference.Head.VoxelsPerUnit)],
        Millimetres = [.. Enumerable.Range(0, _images.Scans)
            .Select(scan => _tracker.Reference.Head.Displacement(_tracker.PoseOf(scan)))],
        RunOffsetMillimetres = _tracker.Reference.Head.Displacement(Place),
        VoxelsOutOfView = VoxelsOutOfView,
        HeadScale = _runs.Geometry.HeadScale < LargestAnimal ? _runs.Geometry.HeadScale : 1,
    };

    /// <summary>What there is to say on the estimate itself, once the run is read.</summary>
    public IEnumerable<Diagnostic> Diagnostics
    {
        get
        {
            string name = _images.First.Name;
            if (_offset.Unlikeness is not null)
            {
                yield return _offset.Unlikeness;
            }

            if (_tracker is null)
            {
                yield return _isForced ? Diagnostic.CannotRealign(name) : Diagnostic.MotionNotShown(name);
            }
            else if (_runs.Geometry.VoxelSize is null && Plan != Resampling.None)
            {
                yield return Diagnostic.VoxelSizeUnknown(name);
            }
        }
    }

    protected override int ReferenceScan => _tracker!.ReferenceScan;

    private bool HasMovedWithinRun => _isForced || _tracker!.HasMoved;

    private Pose Place => _runs.Geometry.RunPose(_images.RunIndex);

    public override bool Begin(RunBatch first)
    {
        var scans = new FirstBatch<T>(first.Count, (scan, work) => WithScan(first, scan, work));
        _tracker = PoseTracker<T>.Start(_runs.Arena, _runs.Frame, scans, _images.Scans);
        if (_tracker is not null)
        {
            scans.With(ReferenceScan, workspace => _offset = _runs.Place(_images, _tracker.Reference, workspace));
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
        Place == default ? _tracker!.PoseOf(scan) : Pose.Of(_tracker!.PoseOf(scan).ToMap() * Place.ToMap());
}
