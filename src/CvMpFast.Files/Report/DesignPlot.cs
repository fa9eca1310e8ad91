using CvMpFast.Files.Subject;
using CvMpFast.Glm;

namespace CvMpFast.Files.Report;

/// <summary>A run's design: its columns one under another, each on its own scale, with the task's first.</summary>
internal static class DesignPlot
{
    private const int MostColumns = 60, LongestName = 16, RowHeight = 26;

    public static Html Of(RunDesign design, string prefix)
    {
        var columns = DesignColumns.Of(design);
        int rows = Math.Min(columns.Count, MostColumns), tasks = design.Magnitude.TaskCount;
        string cut = rows < columns.Count ? Invariant($", of which {rows} are shown") : "";
        string caption = Invariant($"{prefix}{design.Times.Count} scans and {columns.Count} columns{cut}");
        var plot = new Plot(caption, Plot.TimeAxis(design.Times), new("", 0, rows))
        {
            Height = Plot.Frame + (rows * RowHeight),
            Left = 150,
        };
        foreach (var (row, column) in columns.Take(rows).Index())
        {
            var range = PlotAxis.Around("", column.Values);
            double floor = rows - 1 - row;
            double[] line = Array.ConvertAll(column.Values, value => floor + 0.1 + (0.8 * range.Share(value)));
            string? key = row == 0 ? "task" : row == tasks ? "nuisance" : null;
            plot.Line(line, row < tasks ? Colour.Navy : Colour.MidGrey, key, width: 1.2);
            string name = column.Name.Length > LongestName ? column.Name[..LongestName] + "…" : column.Name;
            plot.RowName(floor + 0.4, name);
        }

        return plot.ToHtml();
    }
}
