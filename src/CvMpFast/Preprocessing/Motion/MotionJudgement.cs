using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>Judges what the motion correction can and cannot mend.</summary>
internal static class MotionJudgement
{
    /// <summary>The mean framewise displacement, in millimetres, above which studies commonly give a run up.</summary>
    public const double LargeMeanDisplacement = 0.5;

    /// <summary>
    /// Beyond this many millimetres from the reference, the head's own field and distortion have changed.
    /// </summary>
    public const double LargeExcursion = 8;

    /// <summary>With fewer slices, the pose rests on one or two that are clear of the slab's faces.</summary>
    private const int FewestSlices = 6;

    /// <summary>
    /// The motion with its mean and largest displacement. A bad scan's pose may be anything, so those do not count.
    /// </summary>
    public static HeadMotion Judge(HeadMotion motion, IReadOnlyList<int> badScans) => motion with
    {
        LargestMillimetres = motion.Millimetres.Where((_, t) => !badScans.Contains(t)).Max(),
        MeanDisplacement = motion.FramewiseDisplacement
            .Where((_, t) => t > 0 && !badScans.Contains(t) && !badScans.Contains(t - 1)).DefaultIfEmpty(0).Average(),
    };

    /// <summary>For a head that moves in a run whose phase is fitted.</summary>
    public static Diagnostic[] OfSlab(int slices, string name) =>
        slices < FewestSlices ? [Diagnostic.ThinSlab(name, slices)] : [];

    public static IEnumerable<Diagnostic> Of(HeadMotion motion, string name)
    {
        if (!motion.IsResampled)
        {
            yield return Diagnostic.HeadLiesStill(name);
            yield break;
        }

        double largest = motion.LargestMillimetres, offset = motion.RunOffsetMillimetres;
        yield return Diagnostic.ScansRealigned(name, largest, motion.MeanDisplacement, offset);
        if (motion.VoxelsOutOfView > 0)
        {
            yield return Diagnostic.VoxelsOutOfView(name, motion.VoxelsOutOfView);
        }

        if (motion.IsMasked && motion.HasMovedWithinRun && motion.IsInDesign)
        {
            yield return Diagnostic.MaskedBeforeRealignment(name);
        }

        if (motion.IsBeyondMending)
        {
            yield return Diagnostic.TooMuchMotion(name, motion.MeanDisplacement, largest);
        }
    }
}
