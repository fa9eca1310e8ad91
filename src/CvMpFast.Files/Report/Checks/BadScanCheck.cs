using CvMpFast.Data;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Report;

internal static class BadScanCheck
{
    private const int MostListed = 20;

    private const string Good = "None, or a few here and there. A scan is bad when one of its slices is far from what "
        + "the design explains, as after a spike or a jerk of the head.";

    public static Check Of(SubjectFit fit)
    {
        var runs = fit.Result.Runs;
        int count = runs.Sum(run => run.Corrections.BadScans?.Length ?? 0);
        bool areMany = fit.Result.HasWarning(WarningCodes.ManyBadScans, WarningCodes.BadScansRemain);
        var state = runs[0].Corrections.BadScans is null ? CheckState.NotRun
            : count == 0 ? CheckState.Good
            : CheckState.Corrected;
        string caution = Invariant($"The fit left out {count} of {runs.Sum(run => run.Design.Times.Count)} scans ")
            + "as bad.";
        return new("Bad scans", state, Good, () => Check.ForEachRun(fit, Describe, Draw))
        {
            Trouble = areMany ? "many scans are bad" : null,
            Cautions = count > 0 && !areMany ? [caution] : [],
        };
    }

    private static string Describe(RunMaps run) => run.Corrections.BadScans switch
    {
        null => "The search for them was off.",
        [] => "None was found.",
        var found => "These were kept out of the fit, counting the file's scans from 1: "
            + Listing.Some(found.Select(bad => run.Design.Times.First + bad.Scan + 1), MostListed) + ".",
    };

    private static Html Draw(NamedRun run)
    {
        if (run.Maps.Corrections.BadScans is not { Length: > 0 } found)
        {
            return Html.Empty;
        }

        var times = run.Maps.Design.Times;
        double interval = times.Interval ?? 1;
        var bars = found
            .Select(bad => ((bad.Scan - 0.5) * interval, (bad.Scan + 0.5) * interval, (double)bad.Slices.Length));
        var slices = PlotAxis.Around("Bad slices", [0, .. found.Select(bad => bad.Slices.Length)]);
        return new Plot($"{run.Prefix}Bad scans", Plot.TimeAxis(times), slices with { IsWhole = true })
            .Bars(bars, Colour.Vermilion)
            .ToHtml();
    }
}
