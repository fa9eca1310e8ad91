using CvMpFast.Data;
using CvMpFast.Glm;

namespace CvMpFast.Preprocessing;

/// <summary>How the head moved in a run, and what was done about it.</summary>
/// <param name="Poses">The pose in each kept scan, against the first run's reference scan.</param>
/// <param name="Resampling">How the scans were moved back. A head that lies still is left untouched.</param>
internal sealed record HeadMotion(Pose[] Poses, Resampling Resampling)
{
    public bool IsResampled => Resampling != Resampling.None;

    /// <summary>Whether the head moved during the run, and not only before it.</summary>
    public bool HasMovedWithinRun { get; init; }

    /// <summary>
    /// Whether any of <see cref="Columns"/> is in the design. They give way to the user's own motion confounds.
    /// </summary>
    public bool IsInDesign { get; init; }

    /// <summary>The kept scan that the run's others were aligned to.</summary>
    public int ReferenceScan { get; init; }

    /// <summary>Whether a mask was applied to the scans, which cuts through much of the head.</summary>
    public bool IsMasked { get; init; }

    /// <summary>Which parameters could be estimated.</summary>
    public bool[] IsFree { get; init; } = [];

    /// <summary>
    /// How far one unit of each parameter moves the head, as a root mean square in the finest voxels.
    /// </summary>
    public double[] VoxelsPerUnit { get; init; } = [];

    /// <summary>Each scan's distance from the run's reference scan, as a root mean square over the head.</summary>
    public double[] Millimetres { get; init; } = [];

    /// <summary>The largest of those among the sound scans.</summary>
    public double LargestMillimetres { get; init; }

    /// <summary>The same distance from the first run's reference scan to this run's.</summary>
    public double RunOffsetMillimetres { get; init; }

    /// <summary>Voxels that left the field of view, and the mask.</summary>
    public int VoxelsOutOfView { get; init; }

    /// <summary>
    /// The largest share of a condition's variance that the motion explains, beyond drift and confounds.
    /// </summary>
    public double TaskShare { get; init; }

    /// <summary>The mean framewise displacement among the sound scans, in millimetres.</summary>
    public double MeanDisplacement { get; init; }

    /// <summary>Only motion within the run counts. An offset between runs is the same in every scan.</summary>
    public bool IsBeyondMending => IsResampled && (MeanDisplacement > LargeMeanDisplacement
        || LargestMillimetres > HeadScale * MotionJudgement.LargeExcursion);

    /// <summary>1 for a human head. For an animal's, what the limits and the radius of a rotation shrink by.</summary>
    public double HeadScale { get; init; } = 1;

    public double LargeMeanDisplacement => HeadScale * MotionJudgement.LargeMeanDisplacement;

    /// <summary>The change of pose from the scan before, in millimetres, and 0 in the first scan.</summary>
    public double[] FramewiseDisplacement =>
        [.. Poses.Select((pose, scan) => pose.FramewiseDisplacement(Poses[Math.Max(scan - 1, 0)], HeadScale))];

    /// <summary>
    /// The parameters as nuisance columns. Rotating the head changes its own field, and a coil's sensitivity does not
    /// move with it. No resampling undoes either, and both are nearly linear in the parameters.
    /// </summary>
    public List<Column> Columns => [.. Enumerable.Range(0, Pose.Parameters).Where(k => IsFree[k])
        .Select(k => new Column(Pose.Names[k], Array.ConvertAll(Poses, pose => pose[k])))];
}
