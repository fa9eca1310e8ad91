using CvMpFast.Data;
using CvMpFast.Files.Subject;
using CvMpFast.Preprocessing;

namespace CvMpFast.Files.Report;

internal static class MotionCheck
{
    /// <summary>A plot spans at least this, in mm or degrees, each way, so that a still head looks still.</summary>
    private const double LeastRange = 0.1;

    /// <summary>Motion that explains this share of a condition's variance widens its error by nearly a third.</summary>
    private const double NotableShare = 0.4;

    private static readonly Colour[] AxisColours = [Colour.Navy, Colour.Orange, Colour.Black];

    private static readonly string Good = "Shifts of less than a voxel, few jumps, and nothing in step with the task. "
        + "The framewise displacement is the motion from one scan to the next. "
        + Invariant($"Its mean should be well under {HeadMotion.LargeHumanDisplacement} mm in a human head.");

    public static Check Of(SubjectFit fit)
    {
        var runs = fit.Result.Runs;
        var state = runs.Max(run => run.Corrections.Motion switch
        {
            null => CheckState.NotRun,
            { IsResampled: false } => CheckState.Good,
            _ => CheckState.Corrected,
        });
        double share = runs.Max(run => run.Corrections.Motion?.TaskShare ?? 0);
        return new("Head motion", state, Good, () => Check.ForEachRun(fit, run => Describe(fit.Result, run), Draw))
        {
            Trouble = fit.Result.HasWarning(WarningCodes.TooMuchMotion) ? "the head moved too much"
                : fit.Result.HasWarning(WarningCodes.MotionFollowsTask) ? "the head moved with the task"
                : null,
            Doubt = share > NotableShare ? Invariant($"motion explains {share:0%} of a condition") : null,
            Cautions = [.. Cautions(fit)],
        };
    }

    /// <summary>What the fit's warnings leave unsaid: motion that was mended, or that was not measured.</summary>
    private static IEnumerable<string> Cautions(SubjectFit fit)
    {
        var runs = fit.Result.Runs;
        if (runs.All(run => run.Corrections.Motion is null))
        {
            yield return WhyNotEstimated(fit.Result);
        }

        var moved = runs.Select(run => run.Corrections.Motion).Where(motion => motion is { IsResampled: true });
        double? most = moved.Max(motion => motion?.LargestMillimetres);
        if (most is not null && !fit.Result.HasWarning(WarningCodes.TooMuchMotion))
        {
            yield return Invariant($"The head moved by up to {most:G2} mm, and the scans were realigned. ")
                + "What is left of motion shows first at the brain's edge.";
        }
    }

    private static string WhyNotEstimated(FitResult result) => "Head motion was not measured: " + result switch
    {
        { Settings.Motion: MotionCorrection.Off } => "its correction was off.",
        { Grid.ThinnestSide: 1 } => "one slice cannot show it.",
        _ => "the images have too little structure to show it.",
    };

    private static string Describe(FitResult result, RunMaps run)
    {
        if (run.Corrections.Motion is not { } motion)
        {
            return WhyNotEstimated(result);
        }

        string size = Invariant($"The head moved by up to {motion.LargestMillimetres:F2} mm, ")
            + Invariant($"with a mean framewise displacement of {motion.MeanDisplacement:F2} mm. ");
        string offset = motion.RunOffsetMillimetres > 0
            ? Invariant($"It started {motion.RunOffsetMillimetres:F1} mm from where it was in the first run. ")
            : "";
        return size + offset + motion switch
        {
            { IsResampled: false } => "That is so little that the scans were left untouched.",
            { IsInDesign: true } => "The scans were realigned. The parameters in the design explain up to "
                + Invariant($"{motion.TaskShare:0%} of a condition's variance, and take that share of its evidence."),
            _ => "The scans were realigned.",
        };
    }

    private static Html Draw(NamedRun run)
    {
        if (run.Maps.Corrections.Motion is not { } motion)
        {
            return Html.Empty;
        }

        var time = Plot.TimeAxis(run.Maps.Design.Times);
        double[] steps = motion.FramewiseDisplacement;
        double limit = motion.LargeMeanDisplacement;
        var displacement = new Plot(
                $"{run.Prefix}Framewise displacement", time, PlotAxis.Around("Displacement (mm)", [0, limit, .. steps]))
            .Task(run.Task)
            .Line(steps, Colour.Navy)
            .Guide(limit, "too much, as a mean");
        return $"""
            {Parameters($"{run.Prefix}Shifts along the image's axes", "Shift (mm)", first: 0, scale: 1)}
            {Parameters($"{run.Prefix}Rotations about them", "Rotation (degrees)", first: 3, scale: 180 / Math.PI)}
            {displacement.ToHtml()}
            """;

        Html Parameters(string caption, string unit, int first, double scale)
        {
            double[][] series =
                [.. Enumerable.Range(first, 3).Select(k => Array.ConvertAll(motion.Poses, pose => scale * pose[k]))];
            var range = PlotAxis.Around(unit, [-LeastRange, LeastRange, .. series.SelectMany(all => all)]);
            var plot = new Plot(caption, time, range).Task(run.Task);
            foreach (var (axis, values) in series.Index())
            {
                plot.Line(values, AxisColours[axis], $"{"xyz"[axis]}");
            }

            return plot.ToHtml();
        }
    }
}
