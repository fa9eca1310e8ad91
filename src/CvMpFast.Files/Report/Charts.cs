using CvMpFast.Design;

namespace CvMpFast.Files.Report;

/// <summary>Small SVG charts.</summary>
internal static class Charts
{
    private const int Width = 540, Left = 52, Height = 130, Top = 8, Bottom = 108;
    private const int MostPoints = 1000;

    /// <summary>Series against scans: the first in grey if there are two, and the last in colour.</summary>
    public static Html Lines(string caption, Colour colour, params double[][] series)
    {
        double low = series.Min(values => values.Min()), high = series.Max(values => values.Max());
        var lines = series.Select((values, i) => Html.Of(
            $"""<polyline points="{Points(values, low, high, Left, Bottom, Bottom - Top)}" stroke="{(i == series.Length - 1 ? colour.ToString() : "#8a8a8a")}" stroke-width="{(i == series.Length - 1 ? 2 : 1)}"/>"""));
        return $"""
            <figure><figcaption>{caption}</figcaption><svg viewBox="0 0 {Width} {Height}" role="img" aria-label="{caption}">
            <path d="M{Left} {Top}V{Bottom}H{Width}" stroke="#bbb"/>{lines}
            <text x="{Left - 4}" y="{Top + 6}" text-anchor="end">{high:G3}</text><text x="{Left - 4}" y="{Bottom}" text-anchor="end">{low:G3}</text>
            <text x="{Left}" y="{Height - 6}">scan 1</text><text x="{Width}" y="{Height - 6}" text-anchor="end">{series[0].Length}</text></svg></figure>
            """;
    }

    /// <summary>A design's columns one under another, each on its own scale.</summary>
    public static Html Design(IReadOnlyList<Column> columns, int tasks)
    {
        const int row = 20, names = 150;
        var rows = columns.Select((column, i) => Html.Of($"""
            <text x="{names - 6}" y="{((i + 1) * row) - 6}" text-anchor="end">{(column.Name.Length > 24 ? column.Name[..23] + "…" : column.Name)}</text>
            <polyline points="{Points(column.Values, column.Values.Min(), column.Values.Max(), names, ((i + 1) * row) - 3, row - 6)}" stroke="{(i < tasks ? "#0072b2" : "#8a8a8a")}"/>
            """));
        return $"""<svg viewBox="0 0 {Width} {columns.Count * row}" role="img" aria-label="The design's columns">{rows}</svg>""";
    }

    private static string Points(double[] values, double low, double high, int left, int bottom, int height) =>
        string.Join(' ', Enumerable.Range(0, values.Length).Where(t => t % (1 + (values.Length / MostPoints)) == 0).Select(t =>
            Invariant($"{left + ((double)(Width - left) * t / (values.Length - 1)):F1},{bottom - (high > low ? height * (values[t] - low) / (high - low) : height / 2.0):F1}")));
}
