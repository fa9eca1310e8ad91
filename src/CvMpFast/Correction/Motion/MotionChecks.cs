using CvMpFast.Design;
using CvMpFast.Findings;
using CvMpFast.Space;

namespace CvMpFast.Correction.Motion;

/// <summary>
/// Decides whether the motion enters the design, and tells the user what the correction can and cannot mend.
/// </summary>
internal static class MotionChecks
{
    /// <summary>The mean framewise displacement, in millimetres, above which studies commonly give a run up.</summary>
    public const double LargeMeanDisplacement = 0.5;

    /// <summary>
    /// Beyond this many millimetres from the reference, the head's own field and distortion have changed.
    /// </summary>
    public const double LargeExcursion = 8;

    /// <summary>
    /// Motion that explains this share of a condition's variance leaves its effect with three times the variance. Six
    /// wandering columns explain up to half of a slow block design by chance.
    /// </summary>
    public const double LargeTaskShare = 2.0 / 3;

    /// <summary>With fewer slices, the pose rests on one or two that are clear of the slab's faces.</summary>
    private const int ThinSlab = 6;

    /// <summary>The motion with its place in the design settled, and that design.</summary>
    public static (HeadMotion Motion, RunDesign Design) AddToDesign(
        HeadMotion motion, RunDesign design, bool mayAddColumns, string name, FitLog log)
    {
        if (!motion.HasMovedWithinRun || !mayAddColumns)
        {
            return (motion, design);
        }

        var columns = motion.Columns;
        motion = motion with { TaskShare = TaskShare(design.Magnitude, columns, out string condition) };
        if (motion.TaskShare > LargeTaskShare)
        {
            log.Warn(
                $"{name}: the head's motion follows the task: it explains {motion.TaskShare:0%} of '{condition}'.",
                $"Activation is then hard to tell from motion. Some will be missed, and calls at edges may be false.");
        }

        if (design.ConfoundNames.Any(confound => Pose.Names.Contains(confound, StringComparer.OrdinalIgnoreCase)))
        {
            log.Note($"{name}: the confounds hold motion parameters, so cvmp's own are not added to the design.");
            return (motion, design);
        }

        // A condition must keep something of its own, and the noise needs scans to be estimated from.
        if (design.SpareColumns < 2 * columns.Count || motion.TaskShare > 0.999)
        {
            log.Warn($"{name}: the design has no room for the motion parameters, so calls at edges may be false.");
            return (motion, design);
        }

        return (motion with { IsInDesign = true }, design.With(columns));
    }

    /// <summary>
    /// The motion with its mean displacement. A spoiled scan's pose may be anything, so those do not count.
    /// </summary>
    public static HeadMotion Judge(HeadMotion motion, IReadOnlyList<int> badScans) => motion with
    {
        MeanDisplacement = motion.FramewiseDisplacement
            .Where((_, t) => t > 0 && !badScans.Contains(t) && !badScans.Contains(t - 1)).DefaultIfEmpty(0).Average(),
    };

    /// <summary>For a head that moves in a run whose phase is fitted.</summary>
    public static void WarnOfThinSlab(int slices, string name, FitLog log)
    {
        if (slices < ThinSlab)
        {
            log.Warn(
                $"{name}: the head moves, and {slices} slices are too few to show how it turns out of their plane.",
                $"Such turns change the phase, so calls in the phase maps may be false.");
        }
    }

    public static void Tell(HeadMotion motion, string name, FitLog log)
    {
        double mean = motion.MeanDisplacement;
        if (!motion.IsResampled)
        {
            log.Note($"{name}: the head lies still, so the scans are not resampled.");
            return;
        }

        string offset = motion.RunOffsetMillimetres > 0
            ? Invariant($" It starts {motion.RunOffsetMillimetres:F1} mm from where it was in the first run.")
            : "";
        log.Note(
            $"{name}: the scans are realigned. The head moves by up to {motion.LargestMillimetres:F2} mm,",
            $"with a mean framewise displacement of {mean:F2} mm.{offset}");
        if (motion.VoxelsOutOfView > 0)
        {
            log.Note($"{name}: {motion.VoxelsOutOfView} voxels leave the field of view, and are left out of the mask.");
        }

        if (motion.IsBeyondMending)
        {
            log.Warn(
                $"{name}: there is too much motion to mend: a mean framewise displacement of {mean:F2} mm, and up to",
                $"{motion.LargestMillimetres + motion.RunOffsetMillimetres:F1} mm in all. Expect missed and false",
                $"calls, and consider leaving this run out.");
        }
    }

    /// <summary>The largest R² of a condition on the motion, with the design's nuisance taken out of both.</summary>
    private static double TaskShare(DesignMatrix design, List<Column> motion, out string condition)
    {
        var nuisance = design.Basis[..design.FirstTask];
        List<double[]> both = [.. nuisance];
        foreach (var column in motion)
        {
            double[] own = Numbers.Residual(column.Values, both);
            if (Math.Sqrt(Numbers.Dot(own, own)) is > 1e-12 and var length)
            {
                both.Add(Array.ConvertAll(own, value => value / length));
            }
        }

        (condition, double share) = design.Task.Select(column =>
        {
            double[] before = Numbers.Residual(column.Values, nuisance), after = Numbers.Residual(column.Values, both);
            return (column.Name, Share: 1 - (Numbers.Dot(after, after) / Numbers.Dot(before, before)));
        }).MaxBy(entry => entry.Share);
        return share;
    }
}
