using System.Globalization;

namespace CvMpFast.Files.Formats;

/// <summary>Takes off the columns in which R, pandas and MATLAB number or name a table's rows.</summary>
internal static class RowNames
{
    /// <summary>What such a column is called once it has been read and saved again.</summary>
    private static readonly string[] Headings = ["X", "X.1", "...1", "index", "level_0", "Row"];

    /// <summary>The rows without those columns. The header is the first row.</summary>
    public static List<TableRow> Without(List<TableRow> rows)
    {
        if (rows.Count < 2)
        {
            return rows;
        }

        // R's write.table gives the row names no heading, so its header is one cell short.
        var header = rows[0];
        bool isShort = rows.Skip(1).Max(row => row.Cells.Length) == header.Cells.Length + 1;
        bool areNumbered = rows[1][0] == "1" && CountUpByOne(rows);
        if (isShort && !header.IsNumeric && (areNumbered || rows.All(row => row.StartsQuoted)))
        {
            rows = [header with { Cells = ["", .. header.Cells] }, .. rows.Skip(1)];
        }

        while (rows[0].Cells.Length > 1 && StartWithRowNames(rows))
        {
            rows = rows.ConvertAll(row => row with { Cells = [.. row.Cells.Skip(1)] });
        }

        return rows;
    }

    /// <summary>Whether the cells are 0, 1, 2 and so on, as pandas names columns that have no names.</summary>
    public static bool AreColumnNumbers(IEnumerable<string> cells) =>
        cells.Index().All(cell => cell.Item == Invariant($"{cell.Index}"));

    private static bool StartWithRowNames(List<TableRow> rows)
    {
        string heading = rows[0][0];
        string[] others = rows[0].Cells[1..];
        if (heading.Length > 0)
        {
            return heading.StartsWith("Unnamed: 0", StringComparison.Ordinal)
                || (Headings.Contains(heading) && CountUpByOne(rows));
        }

        // The empty cell may also be a gap in a first row of numbers, or stand before a title.
        return AreColumnNumbers(others)
            ? Steps(rows).All(step => step > 0) && rows.Skip(1).All(row => RowNumber(row) is not null)
            : !others.Any(cell => NumberText.IsNumber(cell) || NumberText.IsMissing(cell))
                && rows.Skip(1).All(row => row[0].Length > 0 && row.Cells.Length <= rows[0].Cells.Length)
                && rows.Skip(1).DistinctBy(row => row[0]).Count() == rows.Count - 1;
    }

    private static bool CountUpByOne(List<TableRow> rows) => rows.Count > 2 && Steps(rows).All(step => step == 1);

    /// <summary>The differences between the first cells under the header.</summary>
    private static IEnumerable<long?> Steps(List<TableRow> rows) =>
        rows.Skip(1).Zip(rows.Skip(2), (row, next) => RowNumber(next) - RowNumber(row));

    private static long? RowNumber(TableRow row) =>
        long.TryParse(row[0], NumberStyles.None, CultureInfo.InvariantCulture, out long number) ? number : null;
}
