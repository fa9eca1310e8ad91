using System.Text;

namespace CvMpFast.Files.Formats;

/// <summary>
/// Tells the quotation marks that enclose a cell from those that are part of its text. Spreadsheets, R and pandas quote
/// cells, while stimulus programs write a sentence's marks as they come.
/// </summary>
internal sealed class Quoting(string text, char delimiter)
{
    /// <summary>Stands for a mark that is text. <see cref="TextFile"/> lets no such character through.</summary>
    public const char LiteralMark = '\u0001';

    private int? _delimitersInARow;

    /// <summary>The usual number of delimiters in the first lines.</summary>
    private int DelimitersInARow => _delimitersInARow ??= text.Split('\n', 51).Take(50)
        .Where(line => line.Length > 0)
        .CountBy(line => line.AsSpan().Count(delimiter))
        .MaxBy(count => (count.Value, count.Key)).Key;

    /// <summary>
    /// The table with quotation marks only around cells, and with one tab in place of the spaces between cells where
    /// those separate them.
    /// </summary>
    public string Regular()
    {
        var regular = new StringBuilder(text.Length);
        for (int start = SkipPadding(0); start < text.Length;)
        {
            int? closing = ClosingMark(start);
            int end = EndOfCell(closing + 1 ?? start);
            if (closing is { } close)
            {
                string content = text[(start + 1)..close]
                    .Replace("\\\"", "\"\"", StringComparison.Ordinal)
                    .Replace("\"\"", $"{LiteralMark}", StringComparison.Ordinal);
                regular.Append('"').Append(content.Replace('"', LiteralMark)).Append('"');
            }
            else
            {
                regular.Append(text[start..end].Replace('"', LiteralMark));
            }

            if (end < text.Length)
            {
                regular.Append(text[end] != '\n' && delimiter == Delimiter.Spaces ? '\t' : text[end]);
            }

            start = SkipPadding(end + 1);
        }

        return regular.ToString();
    }

    private bool Separates(char letter) =>
        letter == '\n' || (delimiter == Delimiter.Spaces ? char.IsWhiteSpace(letter) : letter == delimiter);

    private bool IsPadding(char letter) =>
        letter == ' ' || (delimiter == Delimiter.Spaces && letter != '\n' && char.IsWhiteSpace(letter));

    private int SkipPadding(int at)
    {
        while (at < text.Length && IsPadding(text[at]))
        {
            at++;
        }

        return at;
    }

    private int EndOfCell(int at)
    {
        while (at < text.Length && !Separates(text[at]))
        {
            at++;
        }

        return at;
    }

    /// <summary>The mark that closes a quoted cell which starts here, or null if no such cell does.</summary>
    private int? ClosingMark(int start)
    {
        if (text[start] != '"')
        {
            return null;
        }

        // R writes a mark within a cell as \", and others double it. A Windows path may end in \ all the same.
        int? close = NextLoneMark(start, backslashEscapes: true) ?? NextLoneMark(start, backslashEscapes: false);
        return close is { } found && !JoinsCells(start, found) ? found : null;
    }

    /// <summary>The first mark that is not escaped, if a cell ends after it.</summary>
    private int? NextLoneMark(int start, bool backslashEscapes)
    {
        for (int at = text.IndexOf('"', start + 1); at >= 0; at = text.IndexOf('"', at + 1))
        {
            if (backslashEscapes && text[at - 1] == '\\')
            {
                continue;
            }

            if (at + 1 < text.Length && text[at + 1] == '"')
            {
                at++;
                continue;
            }

            return text.AsSpan((at + 1)..EndOfCell(at + 1)).IsWhiteSpace() ? at : null;
        }

        return null;
    }

    /// <summary>
    /// Whether the marks are those of a quotation that opens in one cell and closes in a later one. The table is then
    /// whole without them: a cell that really holds a line end or a tab leaves lines of the wrong length.
    /// </summary>
    private bool JoinsCells(int open, int close)
    {
        var content = text.AsSpan(open..close);
        int lineEnd = content.IndexOf('\n');
        if (lineEnd < 0)
        {
            return delimiter == '\t' && content.Contains('\t') && LineAt(open).Count('\t') == DelimitersInARow;
        }

        int nextLine = text.Length - text.AsSpan(open + lineEnd).TrimStart('\n').Length;
        string[] next = LineAt(nextLine).ToString().Split(delimiter);
        bool isNextARow = next.Length > DelimitersInARow && next.Any(cell => NumberText.IsNumber(cell.Trim()));
        return delimiter == Delimiter.Spaces || (isNextARow && LineAt(open).Count(delimiter) >= DelimitersInARow);
    }

    private ReadOnlySpan<char> LineAt(int at)
    {
        int end = text.IndexOf('\n', at);
        return text.AsSpan((text.LastIndexOf('\n', at) + 1)..(end < 0 ? text.Length : end));
    }
}
