namespace CvMpFast.Files.Formats;

/// <summary>Tells the lines after a # that are comments from those that are the header or a row.</summary>
internal static class Comments
{
    public static List<TableRow> Without(List<TableRow> rows, bool isSplitAtSpaces)
    {
        // NumPy writes the header as the last comment above the numbers.
        int first = rows.FindIndex(row => !IsMarked(row));
        if (first > 0 && Unmarked(rows[first - 1]) is var header && header.Cells.Length == rows[first].Cells.Length
            && header.Cells.Length > 1 && !HasNumber(header) && HasNumber(rows[first]))
        {
            rows[--first] = header;
        }

        // A name may start with #, unless that only strikes out a row like the others.
        var names = rows.Select(row => row[0]).ToHashSet();
        return [.. rows.Where((row, index) => !IsMarked(row) || (HasNumber(row) && IsRow(row, index)))];

        bool IsRow(TableRow row, int index) => row[0] != "#" && !names.Contains(Unmarked(row)[0])
            && (!row[0].Contains(' ')
                || (first >= 0 && index > first && !isSplitAtSpaces && !NumberText.IsNumber(Unmarked(row)[0])));
    }

    /// <summary>#N/A is a spreadsheet's gap.</summary>
    private static bool IsMarked(TableRow row) => row[0].StartsWith('#') && !NumberText.IsMissing(row[0]);

    private static bool HasNumber(TableRow row) => row.Cells.Any(NumberText.IsNumber);

    private static TableRow Unmarked(TableRow row) => row[0].TrimStart('#', ' ') is { Length: > 0 } name
        ? row with { Cells = [name, .. row.Cells[1..]] }
        : row with { Cells = row.Cells[1..] };
}
