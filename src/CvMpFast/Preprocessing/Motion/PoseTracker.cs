using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>The first scans of a run. <c>With</c> does work on a workspace that holds the magnitude of one.</summary>
internal sealed record FirstBatch<T>(int Count, Action<int, Action<ScanWorkspace<T>>> With)
    where T : unmanaged, ILanes<T>;

/// <summary>Follows the head through a run, a batch at a time, against a reference scan of that run.</summary>
internal sealed class PoseTracker<T>(PoseReference<T> reference, int referenceScan, int scans)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Fewer scans that stand out may be bad ones, and do not show that the head has moved.</summary>
    private const int FewestMoved = 3;

    /// <summary>A first scan with this many times the median misfit is bad, or not yet steady.</summary>
    private const double Atypical = 3;

    /// <summary>Beyond this many voxels, the error of resampling is far from linear in the pose.</summary>
    private const double WideRange = 0.55;

    private readonly PoseFit[] _fits = new PoseFit[scans];
    private int _estimated, _moved, _far;
    private Pose _start;

    public PoseReference<T> Reference => reference;

    /// <summary>The run's first scan, unless that is unlike those that follow.</summary>
    public int ReferenceScan => referenceScan;

    public bool HasMoved => _moved >= FewestMoved;

    /// <summary>Whether the head has moved within the run so far, and by more than about half a voxel.</summary>
    public bool HasMovedFar => HasMoved && _far >= FewestMoved;

    /// <summary>Picks the reference from the first batch. Null where the image has no structure to follow.</summary>
    public static PoseTracker<T>? Start(
        Arena arena, VolumeFrame frame, FirstBatch<T> first, int scans, FitContext context)
    {
        // The scans are compared with a provisional reference. If that is the odd one, they all fit it alike.
        int provisional = first.Count / 2;
        var reference = ReferenceFrom(provisional, otherScan: first.Count - 1);
        if (reference.IsFree.Count(isFree => isFree) < 2)
        {
            provisional = 0;
            reference = ReferenceFrom(provisional, otherScan: 1);
            if (reference.IsFree.Count(isFree => isFree) < 2)
            {
                return null;
            }
        }

        var misfits = new double[first.Count];
        context.ForEach(first.Count, scan =>
            first.With(scan, workspace => misfits[scan] = workspace.Estimate(reference, default).Misfit));
        double typical = Numbers.Median(misfits);
        int chosen = Array.FindIndex(misfits, misfit => !(misfit > Atypical * typical));
        int last = Array.FindLastIndex(misfits, misfit => !(misfit > Atypical * typical));

        // A fault in one of the two scans may have hidden structure. Then two typical scans decide again.
        int? other = !reference.IsFree.Contains(false) ? null : last == provisional ? last - 1 : last;
        return new(ReferenceFrom(chosen, other), chosen, scans);

        // The other scan shows which parameters can be estimated. Without one, all can.
        PoseReference<T> ReferenceFrom(int scan, int? otherScan)
        {
            PoseReference<T> made = null!;
            first.With(scan, workspace => made = new(arena, frame, workspace.Smoother, workspace.First));
            if (otherScan is { } index)
            {
                first.With(index, workspace =>
                    made.IsFree = ImageStructure<T>.Estimable(made, workspace.Smoother, workspace.First));
            }

            return made;
        }
    }

    public bool Knows(int scan) => scan < _estimated;

    public Pose PoseOf(int scan) => _fits[scan].Pose;

    /// <summary>Estimates the pose of the scan in the workspace. Scans of a batch may come in any order.</summary>
    public void Estimate(int scan, ScanWorkspace<T> workspace) =>
        _fits[scan] = scan == ReferenceScan ? default : workspace.Estimate(Reference, _start);

    /// <summary>
    /// Until the head has moved, each estimate starts from the reference's pose, so it tells whether the head has left
    /// that. After that it starts from the last poses, by their median, which a bad scan cannot lead astray.
    /// </summary>
    public void EndBatch(RunBatch batch)
    {
        if (batch.EndScan <= _estimated)
        {
            return;
        }

        _estimated = batch.EndScan;
        foreach (var fit in _fits.AsSpan(batch.FirstScan, batch.Count))
        {
            _moved += fit.HasMoved ? 1 : 0;
            _far += Reference.Head.Displacement(fit.Pose) > WideRange * Reference.Frame.Spacing.Min() ? 1 : 0;
        }

        if (HasMoved)
        {
            var last = _fits[Math.Max(_estimated - 3, 0).._estimated];
            _start = Pose.Of(k => Numbers.Median(Array.ConvertAll(last, fit => fit.Pose[k])));
        }
    }
}
