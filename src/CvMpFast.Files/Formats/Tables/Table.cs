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
    public const long MostCells = 20_000_000;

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
        var allRows = Tokeniser.Rows(path, text, delimiter).Where(row => !IsKey(row[0])).ToList();
        RowsAsWritten = WithinLimits(Comments.Without(allRows, IsSplitAtSpaces));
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

    /// <summary>Whether a row is Excel's line that declares the delimiter, or one of FSL's keys.</summary>
    private bool IsKey(string first) =>
        first.StartsWith("sep=", StringComparison.Ordinal) || (IsFslMatrix && first.StartsWith('/'));

    /// <summary>
    /// The text's own cells are counted as it is read. Short rows stand for as many as the widest has.
    /// </summary>
    private List<TableRow> WithinLimits(List<TableRow> rows) =>
        rows.Count == 0 ? throw new InputException($"{Path}: the table is empty.")
        : (long)rows.Count * rows.Max(row => row.Cells.Length) > MostCells ? throw TextFile.TooManyCells(Path)
        : rows;
}
