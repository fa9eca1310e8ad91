namespace CvMpFast.Files.Formats;

/// <summary>
/// Decides whether a table's numbers have a decimal point or a decimal comma. Most cells show that themselves. One
/// such as 1,234 or 1.234 follows the other cells of its column, or else the table.
/// </summary>
internal sealed class DecimalMarks(List<TableRow> rows, char delimiter)
{
    private readonly Dictionary<int, (bool HasPoint, bool HasComma)> _columns = [];
    private bool? _isCommaTable;

    /// <summary>Spreadsheets separate cells with semicolons where the comma is the decimal mark.</summary>
    private bool IsCommaTable =>
        _isCommaTable ??= delimiter == ';' || rows.SelectMany(row => row.Cells).Any(cell => Proves(cell, ','));

    /// <summary>A cell's decimal mark, or null if nothing settles it.</summary>
    public char? Of(string cell, int column)
    {
        if (!IsAmbiguous(cell))
        {
            return NumberText.DecimalMark(cell);
        }

        if (!_columns.TryGetValue(column, out var marks))
        {
            marks = (rows.Any(row => Proves(row[column], '.')), rows.Any(row => Proves(row[column], ',')));
            _columns[column] = marks;
        }

        return marks switch
        {
            { HasPoint: true, HasComma: true } => null,
            { HasPoint: true } => '.',
            { HasComma: true } => ',',
            _ when cell.Contains('.') => '.',
            _ => IsCommaTable ? ',' : null,
        };
    }

    /// <summary>Whether the cell is like 1,234 or 1.234, whose one mark could also group thousands.</summary>
    private static bool IsAmbiguous(string cell) =>
        cell.AsSpan().TrimStart("+-\u2212") is { Length: >= 5 and <= 7 } digits
        && digits[0] != '0'
        && digits[^4] is '.' or ','
        && !digits[..^4].ContainsAnyExceptInRange('0', '9')
        && !digits[^3..].ContainsAnyExceptInRange('0', '9');

    /// <summary>Whether the cell can only be a number with this decimal mark.</summary>
    private static bool Proves(string cell, char mark) =>
        cell.Contains(mark) && !IsAmbiguous(cell) && NumberText.DecimalMark(cell) == mark && NumberText.IsNumber(cell);
}
