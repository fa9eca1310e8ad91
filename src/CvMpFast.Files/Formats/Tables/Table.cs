using CvMpFast.Data;
using CvMpFast.Glm;

namespace CvMpFast.Files.Formats;

/// <summary>A row that is not empty: its line in the file, and its trimmed cells up to the last filled one.</summary>
internal sealed record TableRow(int Line, string[] Cells)
{
    /// <summary>Whether its first cell stood in quotation marks, as R writes a row's name.</summary>
    public bool StartsQuoted { get; init; }

    /// <summary>Whether most of its cells are numbers or gaps, and so it is no title or header.</summary>
    public bool IsNumeric =>
        2 * Cells.Count(cell => NumberText.IsMissing(cell) || NumberText.IsNumber(cell)) > Cells.Length;

    public string this[int column] => column < Cells.Length ? Cells[column] : "";
}

/// <summary>
/// The one table reader. Its rows still include titles and the header, which each kind of table finds in its own way:
/// <see cref="EventsTable"/> by its names, and <see cref="NumberTable"/> by where the numbers start.
/// </summary>
internal sealed class Table
{
    private const long MostCells = 20_000_000;

    /// <summary>Null for a table in memory, whose numbers are plain.</summary>
    private readonly DecimalMarks? _decimalMarks;

    /// <summary>
    /// Decides in turn the delimiter, the cells, the comments, the row names and the decimal marks. Each step sees only
    /// what the earlier ones left. With <paramref name="isOneSeries"/>, the table is one row or one column.
    /// </summary>
    public Table(string path, string text, bool isOneSeries = false)
    {
        Path = path;
        text = UnicodeForm.Composed(text);
        IsFslMatrix = text.StartsWith('/') && text.Contains("/Matrix", StringComparison.Ordinal);

        char delimiter = Delimiter.Of(text, isOneSeries);
        IsSplitAtSpaces = delimiter == Delimiter.Spaces;
        var allRows = Tokeniser.Rows(path, text, delimiter);
        RowsAsWritten = WithinLimits(allRows.Where(row => !IsComment(row)));
        Rows = RowNames.Without(RowsAsWritten);
        _decimalMarks = new(Rows, delimiter);
    }

    /// <summary>A table that a program passes in memory. Its cells need no guessing, and a gap is empty.</summary>
    public Table(string name, IReadOnlyList<(string Name, string[] Cells)> columns)
    {
        if (columns.Any(column => column.Cells.Length != columns[0].Cells.Length))
        {
            throw new InputException($"{name}: its columns differ in length.");
        }

        Path = name;
        RowsAsWritten = Rows = [new(1, [.. columns.Select(column => column.Name.Trim())])];
        for (int row = 0; row < columns[0].Cells.Length; row++)
        {
            Rows.Add(new(row + 2, [.. columns.Select(column => column.Cells[row].Trim())]));
        }
    }

    public string Path { get; }

    public List<TableRow> Rows { get; }

    /// <summary>With any column that only numbers or names the rows.</summary>
    public List<TableRow> RowsAsWritten { get; }

    public bool HadRowNames => Rows[0].Cells.Length < RowsAsWritten[0].Cells.Length;

    public bool IsInMemory => _decimalMarks is null;

    /// <summary>Whether it is in the form in which FSL keeps a design: some lines of keys, and then a matrix.</summary>
    public bool IsFslMatrix { get; }

    public bool IsSplitAtSpaces { get; }

    public static Table Read(string path, FitLog log, bool isOneSeries = false) =>
        new(path, TextFile.Read(path, log), isOneSeries);

    /// <summary>A cell that names a condition. Where letters were lost in decoding, two names could be one.</summary>
    public string Name(TableRow row, int column) => IsInMemory || !row[column].Contains(TextFile.Undecodable)
        ? row[column]
        : throw Fault(row, $"the name '{row[column]}' has letters that are not UTF-8. Save the file as UTF-8");

    /// <summary>A cell's number, or NaN where it is missing.</summary>
    public double Number(TableRow row, int column, string what) =>
        TryNumber(row, column) ?? throw Fault(row, $"{what} is '{row[column]}', which is not a number");

    /// <summary>As <see cref="Number"/>, but null where the cell has other text.</summary>
    public double? TryNumber(TableRow row, int column)
    {
        string cell = row[column];
        if (NumberText.IsMissing(cell))
        {
            return double.NaN;
        }

        if (_decimalMarks is null)
        {
            return bool.TryParse(cell, out bool isTrue) ? Convert.ToDouble(isTrue) : NumberText.Parse(cell, '.');
        }

        char mark = _decimalMarks.Of(cell, column) ?? throw Fault(
            row,
            $"'{cell}' could be a decimal or a number of thousands. Write it with a decimal point and no grouping");
        return NumberText.Parse(cell, mark);
    }

    public InputException Fault(TableRow row, string cause) => new(Invariant($"{Path}, line {row.Line}: {cause}."));

    public InputException WrongWidth(TableRow row, TableRow header) =>
        Fault(row, Invariant($"it has {row.Cells.Length} cells, and the header has {header.Cells.Length}"));

    /// <summary>Whether a row is a # comment, Excel's line that declares the delimiter, or one of FSL's keys.</summary>
    private bool IsComment(TableRow row)
    {
        string first = row[0];

        // #N/A is a spreadsheet's gap, and one word such as #1 beside numbers is a value.
        bool isHashComment = first.StartsWith('#') && !NumberText.IsMissing(first)
            && (first == "#" || first.Contains(' ') || !row.Cells.Any(NumberText.IsNumber));
        return isHashComment
            || first.StartsWith("sep=", StringComparison.Ordinal)
            || (IsFslMatrix && first.StartsWith('/'));
    }

    private List<TableRow> WithinLimits(IEnumerable<TableRow> rows)
    {
        var kept = new List<TableRow>();
        long width = 0;
        foreach (var row in rows)
        {
            kept.Add(row);
            width = Math.Max(width, row.Cells.Length);
            if (kept.Count * width > MostCells)
            {
                throw new InputException(Invariant($"{Path}: the table has more than the limit of {MostCells} cells."));
            }
        }

        return kept.Count > 0 ? kept : throw new InputException($"{Path}: the table is empty.");
    }
}
