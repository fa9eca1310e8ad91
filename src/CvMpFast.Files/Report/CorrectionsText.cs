using CvMpFast.Data;
using CvMpFast.Files.Subject;
using CvMpFast.Glm;

namespace CvMpFast.Files.Report;

internal static class CorrectionsText
{
    public static IEnumerable<string> Of(SubjectFit fit) =>
        [.. DroppedScans(fit.Result.Settings), .. Motion(fit), .. LaterCorrections(fit)];

    private static string[] DroppedScans(FitSettings settings)
    {
        (string End, int Scans)[] dropped = [("first", settings.DropFirst), ("last", settings.DropLast)];
        var ends = dropped.Where(end => end.Scans > 0)
            .Select(end => $"the {end.End} {Phrases.Count(end.Scans, "scan")}");
        return ends.Any() ? [$"The analysis left out {Phrases.And(ends)} of each run."] : [];
    }

    private static IEnumerable<string> LaterCorrections(SubjectFit fit)
    {
        if (fit.Result.Runs[0].Corrections.BadScans is not null)
        {
            int bad = fit.Result.Runs.Sum(run => run.Corrections.BadScans!.Length);
            yield return "Scans were screened for slices with outlying residuals, and " + (bad == 0
                ? "none was found."
                : $"an indicator column kept each bad one out of the fit ({Phrases.Count(bad, "scan")}).");
        }

        if (NamedRun.Where(fit, run => run.Corrections.Field?.Corrected > 0) is { } corrected)
        {
            int order = fit.Result.Runs.Max(run => run.Corrections.Field?.HighestOrder ?? 0);
            yield return $"Field changes were removed from the phase{corrected}, in the slices that showed any, with a "
                + Invariant($"polynomial for each scan, whose order (at most {order}) was chosen from the residuals.");
        }

        if (fit.Result.Runs[0].Corrections.Echoes is { } echoes)
        {
            string times = Phrases.And(echoes.Times.Select(time => Invariant($"{time:G6}")));
            yield return $"The echoes at {times} ms were combined in each voxel with weights of "
                + Invariant($"(TE × signal / noise)², and effects are given at a TE of {echoes.ReferenceTime:G6} ms.");
        }
    }

    private static IEnumerable<string> Motion(SubjectFit fit)
    {
        if (NamedRun.Where(fit, run => run.Corrections.Motion is not null) is not { } estimated)
        {
            yield break;
        }

        yield return $"Rigid head motion was estimated from the smoothed magnitude{estimated}.";
        string values = fit.Result.Settings.Model == Model.MagnitudeOnly ? "magnitude" : "complex values";
        yield return NamedRun.Where(fit, run => run.Corrections.Motion?.IsResampled == true) is { } resampled
            ? $"The scans were realigned{resampled} by windowed-sinc interpolation of the {values}."
            : "It was negligible, so the scans were not resampled.";
        var modelled = NamedRun.Of(fit).FindAll(run => run.Maps.Corrections.Motion?.IsInDesign == true);
        if (modelled.Count > 0)
        {
            yield return "Motion parameters entered the design one at a time, for as long as one still moved the head "
                + "by over 1% of a voxel (as a standard deviation) beyond the drift, the confounds and those before "
                + $"it: {Columns(design => design.Magnitude.Columns.Where(one => Pose.Names.Contains(one.Name)))}.";
        }

        if (modelled.Exists(run => DesignColumns.OfPhaseAlone(run.Maps.Design).Count > 0))
        {
            yield return "The phase's design also had rotations that vary by over 0.0002 rad beyond that, and any that "
                + $"the field itself showed: {Columns(DesignColumns.OfPhaseAlone)}.";
        }

        string Columns(Func<RunDesign, IEnumerable<Column>> columnsOf) => string.Join("; ", modelled.Select(run =>
            Phrases.And(columnsOf(run.Maps.Design).Select(column => column.Name)
                .Except(run.Maps.Design.ConfoundNames).DefaultIfEmpty("none"))
            + (fit.Result.Runs.Count > 1 ? Invariant($" in run {run.Number}") : "")));
    }
}
