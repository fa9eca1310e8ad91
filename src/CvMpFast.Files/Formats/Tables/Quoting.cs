namespace CvMpFast.Files.Formats;

/// <summary>
/// Tells the quotation marks that enclose a cell from those that are part of its text. Spreadsheets, R and pandas quote
/// cells, while stimulus programs write a sentence's marks as they come. Sep would take every mark for the first kind.
/// </summary>
internal sealed class Quoting(string text, char delimiter)
{
    /// <summary>Stands for a mark that is text. <see cref="TextFile"/> lets no such character through.</summary>
    private const char HiddenMark = '\u0001';

    private int? _delimitersInARow;

    /// <summary>The usual number of delimiters in the first lines.</summary>
    private int DelimitersInARow => _delimitersInARow ??= text.Split('\n', 51).Take(50)
        .Where(line => line.Length > 0)
        .CountBy(line => line.AsSpan().Count(delimiter))
        .MaxBy(count => (count.Value, count.Key)).Key;

    /// <summary>The text in which only the marks that enclose a cell are left.</summary>
    public string WithTextMarksHidden() => text.Contains('"') ? string.Create(text.Length, text, HideMarks) : text;

    /// <summary>A cell of that text without its enclosing marks, and with its other marks back.</summary>
    public static string Content(string cell) => cell is ['"', .. var inner, '"']
        ? inner.Replace(HiddenMark, '"').Replace("\\\"", "\"\"").Replace("\"\"", "\"").Trim()
        : cell.Replace(HiddenMark, '"');

    private void HideMarks(Span<char> letters, string original)
    {
        original.AsSpan().Replace(letters, '"', HiddenMark);
        for (int mark = text.IndexOf('"'); mark >= 0; mark = text.IndexOf('"', mark + 1))
        {
            if (StartsCell(mark) && ClosingMark(mark) is { } closing)
            {
                letters[mark] = letters[closing] = '"';
                mark = closing;
            }
        }
    }

    private bool StartsCell(int mark)
    {
        var before = delimiter == Delimiter.Spaces ? text.AsSpan(..mark) : text.AsSpan(..mark).TrimEnd(' ');
        return before.IsEmpty || before[^1] == delimiter || before[^1] == '\n';
    }

    private bool EndsCell(int mark)
    {
        var after = text.AsSpan(mark + 1);
        int end = after.IndexOfAny(delimiter, '\n');
        return (end < 0 ? after : after[..end]).IsWhiteSpace();
    }

    /// <summary>The mark that closes a quoted cell which opens here, or null if no such cell does.</summary>
    private int? ClosingMark(int opening)
    {
        // R writes a mark within a cell as \", and others double it. A Windows path may end in \ all the same.
        int? closing = NextLoneMark(opening, backslashEscapes: true) ?? NextLoneMark(opening, backslashEscapes: false);
        return closing is { } found && !JoinsCells(opening, found) ? found : null;
    }

    /// <summary>The first mark that is not escaped, if a cell ends after it.</summary>
    private int? NextLoneMark(int opening, bool backslashEscapes)
    {
        for (int mark = text.IndexOf('"', opening + 1); mark >= 0; mark = text.IndexOf('"', mark + 1))
        {
            if (backslashEscapes && text[mark - 1] == '\\')
            {
                continue;
            }

            if (!text.AsSpan(mark + 1).StartsWith('"'))
            {
                return EndsCell(mark) ? mark : null;
            }

            mark++;
        }

        return null;
    }

    /// <summary>
    /// Whether the marks are those of a quotation that opens in one cell and closes in a later one. The table is then
    /// whole without them: a cell that really contains a line end or a tab leaves lines of the wrong length.
    /// </summary>
    private bool JoinsCells(int opening, int closing)
    {
        var content = text.AsSpan(opening..closing);
        int lineEnd = content.IndexOf('\n');
        if (lineEnd < 0)
        {
            return delimiter == '\t' && content.Contains('\t') && LineAt(opening).Count('\t') == DelimitersInARow;
        }

        int nextLine = text.Length - text.AsSpan(opening + lineEnd).TrimStart('\n').Length;
        string[] next = LineAt(nextLine).ToString().Split(delimiter);
        bool isNextARow = next.Length > DelimitersInARow && next.Any(cell => NumberText.IsNumber(cell.Trim()));
        return delimiter == Delimiter.Spaces || (isNextARow && LineAt(opening).Count(delimiter) >= DelimitersInARow);
    }

    private ReadOnlySpan<char> LineAt(int index)
    {
        int end = text.IndexOf('\n', index);
        return text.AsSpan((text.LastIndexOf('\n', index) + 1)..(end < 0 ? text.Length : end));
    }
}
