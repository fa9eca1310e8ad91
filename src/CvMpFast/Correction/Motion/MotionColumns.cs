using CvMpFast.Design;
using CvMpFast.Findings;
using CvMpFast.Space;

namespace CvMpFast.Correction.Motion;

/// <summary>Whether a run's motion enters its design, and with which columns.</summary>
/// <param name="Columns">The columns to add, which may be none.</param>
/// <param name="TaskShare">The largest share of a condition's variance that the motion explains.</param>
/// <param name="Findings">What the user should know of that.</param>
internal sealed record MotionColumns(List<Column> Columns, double TaskShare, List<Finding> Findings)
{
    /// <summary>
    /// Motion that explains this share of a condition's variance leaves its effect with three times the variance. Six
    /// wandering columns explain up to half of a slow block design by chance.
    /// </summary>
    private const double LargeTaskShare = 2.0 / 3;

    /// <summary>Beyond this share, a condition has nothing of its own left.</summary>
    private const double WholeTask = 0.999;

    /// <summary>A column with no more length than this is rounding error.</summary>
    private const double Negligible = 1e-12;

    public static MotionColumns Of(HeadMotion motion, RunDesign design, string name)
    {
        var columns = motion.Columns;
        var (condition, share) = LargestShare(design.Magnitude, columns);
        List<Finding> findings = share > LargeTaskShare ? [new MotionFollowsTask(name, condition, share)] : [];
        if (design.ConfoundNames.Any(confound => Pose.Names.Contains(confound, StringComparer.OrdinalIgnoreCase)))
        {
            return new([], share, [.. findings, new ConfoundsHoldMotion(name)]);
        }

        // The noise needs scans to be estimated from.
        bool hasRoom = design.SpareColumns >= 2 * columns.Count && !(share > WholeTask);
        return hasRoom ? new(columns, share, findings) : new([], share, [.. findings, new NoRoomForMotion(name)]);
    }

    /// <summary>The largest R² of a condition on the motion, with the design's nuisance taken out of both.</summary>
    private static (string Condition, double Share) LargestShare(DesignMatrix design, List<Column> motion)
    {
        var nuisance = design.Basis[..design.FirstTask];
        List<double[]> both = [.. nuisance];
        foreach (var column in motion)
        {
            double[] own = Numbers.Residual(column.Values, both);
            double length = Math.Sqrt(Numbers.Dot(own, own));
            if (length > Negligible)
            {
                both.Add(Array.ConvertAll(own, value => value / length));
            }
        }

        return design.Task.Select(column =>
        {
            double[] before = Numbers.Residual(column.Values, nuisance), after = Numbers.Residual(column.Values, both);
            return (column.Name, Share: 1 - (Numbers.Dot(after, after) / Numbers.Dot(before, before)));
        }).MaxBy(entry => entry.Share);
    }
}
