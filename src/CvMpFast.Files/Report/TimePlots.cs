using CvMpFast.Design;
using CvMpFast.Evidence;
using CvMpFast.Files.Drawing;
using CvMpFast.Files.Fits;
using static CvMpFast.Files.Drawing.Html;

namespace CvMpFast.Files.Report;

/// <summary>The report's plots of the signal at the peaks, and of the design.</summary>
internal static class TimePlots
{
    private const int MostDesignColumns = 60, LongestName = 20;

    /// <summary>A section for each contrast. The viewer shows that of the chosen one.</summary>
    public static Html Peaks(PlacedFit fit)
    {
        var sections = fit.Result.Contrasts.Select((contrast, index) =>
        {
            var plots = PeakPlots(fit, index);
            return plots.Count == 0
                ? Of($"""<p data-contrast="{index}">{contrast.Name} has no active peak to show.</p>""")
                : Of($"""<div data-contrast="{index}" class="pairs">{plots}</div>""");
        });
        return $"""
            <p>The signal at the chosen contrast's strongest voxels, without baseline, drift and confounds.
            They were picked for being strong, so they flatter the fit.</p>
            {sections}
            """;
    }

    public static Html Designs(PlacedFit fit)
    {
        var plots = NamedRun.Of(fit).Select(run => Design(run.Maps.Design, run.Prefix));
        return $"""<div class="pairs">{plots}</div>""";
    }

    /// <summary>The active peaks of the first run that has any.</summary>
    private static List<Html> PeakPlots(PlacedFit fit, int index)
    {
        var contrast = fit.Result.Contrasts[index];
        var plots = new List<Html>();
        foreach (var (run, _, prefix) in NamedRun.Of(fit).TakeWhile(_ => plots.Count == 0))
        {
            foreach (var peak in run.Checks.Peaks.Where(p => p.Contrast == index && contrast.Kinds.At(p.Voxel) > 0))
            {
                string doubt = contrast.Confirmed?.At(peak.Voxel) == 0 ? ", not confirmed" : "";
                string caption = $"{prefix}{contrast.Name} at ({fit.Space.Place(peak.Voxel)}) mm{doubt}";
                plots.AddRange(peak.Components.Select((course, part) => Signal(caption, run, course, part == 1)));
            }
        }

        return plots;
    }

    private static Html Signal(string caption, RunMaps run, Course course, bool isPhase)
    {
        double scale = isPhase ? 1 : 100;
        double[] measured = Array.ConvertAll(course.Measured, value => value * scale);
        double[] fitted = Array.ConvertAll(course.Fitted, value => value * scale);
        var up = PlotAxis.Around(isPhase ? "Phase (rad)" : "Magnitude (% of baseline)", [.. measured, .. fitted]);
        return new Plot(caption, Plot.TimeAxis(run.Design.Times), up)
            .Line(measured, Colour.MidGrey, "measured", width: 1)
            .Line(fitted, isPhase ? Colour.Navy : Colour.Vermilion, "fitted", width: 2)
            .ToHtml();
    }

    /// <summary>The columns one under another, each on its own scale, with the task's first.</summary>
    private static Html Design(RunDesign design, string prefix)
    {
        const int RowHeight = 26;
        var columns = DesignColumns.Of(design);
        int rows = Math.Min(columns.Count, MostDesignColumns), tasks = design.Magnitude.TaskCount;
        string cut = rows < columns.Count ? Invariant($", of which {rows} are shown") : "";
        string caption = Invariant($"{prefix}{design.Times.Count} scans and {columns.Count} columns{cut}");
        var plot = new Plot(caption, Plot.TimeAxis(design.Times), new("", 0, rows))
        {
            Height = Plot.Frame + (rows * RowHeight),
            Left = 140,
        };
        foreach (var (row, column) in columns.Take(rows).Index())
        {
            var own = PlotAxis.Around("", column.Values);
            double floor = rows - 1 - row;
            double[] heights = Array.ConvertAll(column.Values, value => floor + 0.1 + (0.8 * own.Share(value)));
            string? key = row == 0 ? "task" : row == tasks ? "nuisance" : null;
            plot.Line(heights, row < tasks ? Colour.Navy : Colour.MidGrey, key, width: 1.2);
            string name = column.Name.Length > LongestName ? column.Name[..LongestName] + "…" : column.Name;
            plot.RowName(floor + 0.4, name);
        }

        return plot.ToHtml();
    }
}
