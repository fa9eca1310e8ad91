using CvMpFast.Files.Formats;
using CvMpFast.Simulation;

namespace CvMpFast.Files.Simulation;

/// <summary>Rows of scores after some columns of labels, as aligned text and as TSV.</summary>
internal sealed class ScoreTable(params string[] labels)
{
    private readonly List<(string[] Labels, double[] Values)> _rows = [];

    public void Add(Scores scores, params string[] row) => _rows.Add((row, scores.Values));

    public string ToTsv()
    {
        var table = new TsvWriter([.. labels, .. Scores.Names]);
        _rows.ForEach(row => table.Add([.. row.Labels, .. row.Values.Select(value => (object)Math.Round(value, 6))]));
        return table.ToString();
    }

    public override string ToString()
    {
        List<string[]> lines = [[.. labels, .. Scores.Names]];
        _rows.ForEach(row => lines.Add([.. row.Labels, .. row.Values.Select(Cell)]));
        int[] widths = [.. lines[0].Select((_, column) => lines.Max(line => line[column].Length))];
        return string.Concat(lines.Select(line => string.Join("  ", line.Select(Padded)) + "\n"));

        static string Cell(double value) => double.IsNaN(value) ? "n/a" : Invariant($"{value:F4}");

        string Padded(string cell, int column) =>
            column < labels.Length ? cell.PadRight(widths[column]) : cell.PadLeft(widths[column]);
    }
}
