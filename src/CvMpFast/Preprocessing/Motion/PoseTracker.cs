using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>The first scans of a run, from which its reference is picked.</summary>
/// <param name="Count">How many there are.</param>
/// <param name="With">Does work on a workspace that holds the magnitude of one of them.</param>
internal sealed record FirstBatch<T>(int Count, Action<int, Action<ScanWorkspace<T>>> With)
    where T : unmanaged, ILanes<T>;

/// <summary>Follows the head through a run, a batch at a time, against a reference scan of that run.</summary>
internal sealed class PoseTracker<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// Fewer scans than this that stand out may be bad ones, and do not show that the head has moved.
    /// </summary>
    private const int FewestMoved = 3;

    /// <summary>
    /// A scan that fits this many times worse than the other first scans is bad, or not yet steady.
    /// </summary>
    private const double Atypical = 3;

    /// <summary>
    /// Beyond this many voxels from the reference, the error of resampling is far from linear in the pose.
    /// </summary>
    private const double WideRange = 0.55;

    private readonly PoseFit[] _fits;
    private int _estimated, _moved, _far;
    private Pose _start;

    private PoseTracker(PoseReference<T> reference, int referenceScan, int scans)
    {
        Reference = reference;
        ReferenceScan = referenceScan;
        _fits = new PoseFit[scans];
    }

    public PoseReference<T> Reference { get; }

    /// <summary>The run's first scan, unless that is unlike those that follow.</summary>
    public int ReferenceScan { get; }

    /// <summary>Whether the head has moved within the run, so far.</summary>
    public bool HasMoved => _moved >= FewestMoved;

    /// <summary>Whether it has also gone more than about half a voxel.</summary>
    public bool HasMovedFar => HasMoved && _far >= FewestMoved;

    /// <summary>Picks the reference from the first batch. Null where the image has no structure to follow.</summary>
    /// <param name="arena">Gets the reference.</param>
    /// <param name="frame">The run's frame.</param>
    /// <param name="first">The first batch.</param>
    /// <param name="scans">The run's scans.</param>
    public static PoseTracker<T>? Start(Arena arena, VolumeFrame frame, FirstBatch<T> first, int scans)
    {
        // A scan from the batch's middle judges the others. If it is the odd one, they all fit it alike.
        int judge = first.Count / 2;
        var reference = ReferenceFrom(judge, witness: first.Count - 1);
        if (reference.IsFree.Count(isFree => isFree) < 2)
        {
            reference = ReferenceFrom(judge = 0, witness: 1);
            if (reference.IsFree.Count(isFree => isFree) < 2)
            {
                return null;
            }
        }

        var misfits = new double[first.Count];
        for (int scan = 0; scan < first.Count; scan++)
        {
            first.With(scan, workspace => misfits[scan] = workspace.Estimate(reference, default).Misfit);
        }

        double typical = Numbers.Median(misfits);
        int chosen = Array.FindIndex(misfits, misfit => !(misfit > Atypical * typical));
        if (reference.IsFree.Contains(false))
        {
            // A fault in the judge or its witness may have hidden structure, so two typical scans decide again.
            int witness = Array.FindLastIndex(misfits, misfit => !(misfit > Atypical * typical));
            reference = ReferenceFrom(chosen, witness == judge ? witness - 1 : witness);
        }
        else
        {
            first.With(chosen, workspace => reference = new(arena, frame, workspace.Smoother, workspace.First));
        }

        return new(reference, chosen, scans);

        PoseReference<T> ReferenceFrom(int scan, int witness)
        {
            PoseReference<T> made = null!;
            first.With(scan, workspace => made = new(arena, frame, workspace.Smoother, workspace.First));
            first.With(witness, workspace =>
                made.IsFree = ImageStructure<T>.Estimable(made, workspace.Smoother, workspace.First));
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
