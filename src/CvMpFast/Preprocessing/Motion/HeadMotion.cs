using CvMpFast.Data;
using CvMpFast.Glm;

namespace CvMpFast.Preprocessing;

/// <summary>How the head moved in a run, and what was done about it.</summary>
/// <param name="Poses">The pose in each kept scan, against the first run's reference scan.</param>
/// <param name="Resampling">How the scans were moved back. A head that lies still is left untouched.</param>
internal sealed record HeadMotion(Pose[] Poses, Resampling Resampling)
{
    /// <summary>The mean framewise displacement, in millimetres, above which studies commonly give a run up.</summary>
    public const double LargeHumanDisplacement = 0.5;

    /// <summary>Beyond this many millimetres from the reference, field and distortion have changed.</summary>
    private const double LargeHumanExcursion = 8;

    public bool IsResampled => Resampling != Resampling.None;

    public bool HasMovedWithinRun { get; init; }

    /// <summary>Whether any of its columns is in the design. They give way to the user's motion confounds.</summary>
    public bool IsInDesign { get; init; }

    /// <summary>The kept scan that the run's others were aligned to.</summary>
    public int ReferenceScan { get; init; }

    /// <summary>Whether a mask was applied to the scans, which cuts through much of the head.</summary>
    public bool IsMasked { get; init; }

    public bool[] IsFree { get; init; } = [];

    /// <summary>The root mean square move of the head, in the finest voxels, for one unit of each parameter.</summary>
    public double[] VoxelsPerUnit { get; init; } = [];

    /// <summary>Each scan's distance from the run's reference scan, as a root mean square over the head.</summary>
    public double[] Millimetres { get; init; } = [];

    /// <summary>The same distance from the first run's reference scan to this run's.</summary>
    public double RunOffsetMillimetres { get; init; }

    /// <summary>A bad scan's pose may be anything, so these do not count as motion.</summary>
    public int[] BadScans { get; init; } = [];

    public double LargestMillimetres => Millimetres.Where((_, t) => !BadScans.Contains(t)).Max();

    public int VoxelsOutOfView { get; init; }

    /// <summary>The largest share of a condition's variance that it explains, beyond drift and confounds.</summary>
    public double TaskShare { get; init; }

    /// <summary>The mean framewise displacement among the sound scans, in millimetres.</summary>
    public double MeanDisplacement => FramewiseDisplacement
        .Where((_, t) => t > 0 && !BadScans.Contains(t) && !BadScans.Contains(t - 1)).DefaultIfEmpty(0).Average();

    /// <summary>Only motion within the run counts. An offset between runs is the same in every scan.</summary>
    public bool IsBeyondMending => IsResampled && (MeanDisplacement > LargeMeanDisplacement
        || LargestMillimetres > HeadScale * LargeHumanExcursion);

    /// <summary>1 for a human head. For an animal's, what the limits and the radius of a rotation shrink by.</summary>
    public double HeadScale { get; init; } = 1;

    public double LargeMeanDisplacement => HeadScale * LargeHumanDisplacement;

    /// <summary>The change of pose from the scan before, in millimetres, and 0 in the first scan.</summary>
    public double[] FramewiseDisplacement =>
        [.. Poses.Select((pose, scan) => pose.FramewiseDisplacement(Poses[Math.Max(scan - 1, 0)], HeadScale))];

    /// <summary>
    /// The parameters as nuisance columns. Rotating the head changes its own field, and a coil's sensitivity does not
    /// move with it. No resampling undoes either, and both are nearly linear in the parameters.
    /// </summary>
    public List<Column> Columns => [.. Enumerable.Range(0, Pose.Parameters).Where(k => IsFree[k])
        .Select(k => new Column(Pose.Names[k], Array.ConvertAll(Poses, pose => pose[k])))];

    public IEnumerable<Diagnostic> Diagnostics(string name)
    {
        if (!IsResampled)
        {
            yield return Diagnostic.HeadLiesStill(name);
            yield break;
        }

        yield return Diagnostic.ScansRealigned(name, LargestMillimetres, MeanDisplacement, RunOffsetMillimetres);
        if (VoxelsOutOfView > 0)
        {
            yield return Diagnostic.VoxelsOutOfView(name, VoxelsOutOfView);
        }

        if (IsMasked && HasMovedWithinRun && IsInDesign)
        {
            yield return Diagnostic.MaskedBeforeRealignment(name);
        }

        if (IsBeyondMending)
        {
            yield return Diagnostic.TooMuchMotion(name, MeanDisplacement, LargestMillimetres);
        }
    }
}
