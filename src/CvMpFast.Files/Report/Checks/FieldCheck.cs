using CvMpFast.Data;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Report;

internal static class FieldCheck
{
    private const string Good = "A slow drift with the ripple of breathing on it. A course that rises and falls with "
        + "the task means that the subject moved or breathed with it, which can fake a phase response.";

    /// <summary>Null where the model has no phase.</summary>
    public static Check? Of(SubjectFit fit)
    {
        if (fit.Result.Settings.Model == Model.MagnitudeOnly)
        {
            return null;
        }

        var state = fit.Result.Runs.Max(run => run.Corrections.Field switch
        {
            null => CheckState.NotRun,
            { Corrected: 0 } => CheckState.Good,
            _ => CheckState.Corrected,
        });
        bool followsTask = fit.Result.HasWarning(WarningCodes.FieldFollowsTask, WarningCodes.SmallSlicesFollowTask);
        return new("Changes of the magnetic field", state, Good, () => Check.ForEachRun(fit, Describe, Draw))
        {
            Trouble = followsTask ? "the field follows the task" : null,
        };
    }

    private static string Describe(RunMaps run) => run.Corrections.Field switch
    {
        null => "The field correction was off.",
        { Corrected: 0, TooSmall: 0 } => "The field varies no more than noise explains, so nothing was removed.",
        { Corrected: 0 } field =>
            Invariant($"Nothing was removed. Of {field.Slices} slices, {field.TooSmall} are too small to correct."),
        var field => Invariant($"The phase was corrected in {field.Corrected} of {field.Slices} slices, ")
            + Invariant($"by {field.RmsRadians:G3} rad (root mean square)."),
    };

    private static Html Draw(NamedRun run)
    {
        if (run.Maps.Corrections.Field is not { Corrected: > 0 } field)
        {
            return Html.Empty;
        }

        string caption = $"{run.Prefix}Phase removed, as a mean over slices";
        return new Plot(caption, Plot.TimeAxis(run.Maps.Design.Times), PlotAxis.Around("Phase (rad)", field.TimeCourse))
            .Task(run.Task)
            .Line(field.TimeCourse, Colour.Navy)
            .ToHtml();
    }
}
