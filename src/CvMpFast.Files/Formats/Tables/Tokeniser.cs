using nietras.SeparatedValues;

namespace CvMpFast.Files.Formats;

internal static class Tokeniser
{
    /// <summary>The rows that have anything in them, as they are read.</summary>
    public static IEnumerable<TableRow> Rows(string path, string text, char delimiter)
    {
        bool isSplitAtSpaces = delimiter == Delimiter.Spaces;
        if (isSplitAtSpaces)
        {
            text = new([.. text.Select(letter => letter != '\n' && char.IsWhiteSpace(letter) ? ' ' : letter)]);
        }

        var options = Sep.New(delimiter).Reader() with { HasHeader = false, DisableColCountCheck = true };
        using var reader = Guard(() => options.FromText(new Quoting(text, delimiter).WithTextMarksHidden()));

        // Sep's own line number is one too high for the first row of a table without a header.
        int line = 1;
        while (Guard(reader.MoveNext))
        {
            var row = RowOf(reader.Current, line, isSplitAtSpaces);
            line += 1 + reader.Current.Span.Count('\n');
            if (row.Cells.Length > 0)
            {
                yield return row;
            }
        }

        T Guard<T>(Func<T> read)
        {
            try
            {
                return read();
            }
            catch (NotSupportedException error)
            {
                throw new InputException($"{path}: a row is too long to be a table's.", error);
            }
        }
    }

    private static TableRow RowOf(SepReader.Row row, int line, bool isSplitAtSpaces)
    {
        var cells = new List<string>();
        for (int column = 0; column < row.ColCount; column++)
        {
            // A run of spaces is one delimiter.
            if (!isSplitAtSpaces || !row[column].Span.IsEmpty)
            {
                cells.Add(Quoting.Content(row[column].Span.Trim().ToString()));
            }
        }

        int filled = cells.FindLastIndex(cell => cell.Length > 0) + 1;
        return new(line, [.. cells[..filled]]) { StartsQuoted = row.Span.TrimStart(' ').StartsWith('"') };
    }
}
