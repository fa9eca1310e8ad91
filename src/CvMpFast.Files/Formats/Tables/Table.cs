using CvMpFast.Data;
using CvMpFast.Glm;
using nietras.SeparatedValues;

namespace CvMpFast.Files.Formats;

/// <summary>
/// A row that is not empty: its line in the file, and its trimmed cells up to the last that holds anything.
/// </summary>
internal sealed record TableRow(int Line, string[] Cells)
{
    public string this[int column] => column < Cells.Length ? Cells[column] : "";
}

/// <summary>
/// The one table reader. Encodings, delimiters, quotes, comments, empty rows and decimal marks end here.
/// </summary>
internal sealed class Table
{
    private const long MostCells = 20_000_000;
    private readonly char _delimiter;
    private readonly Dictionary<(int Column, char Mark), bool> _proofs = [];

    public Table(string path, string text, bool isOneSeries = false)
    {
        Path = path;
        text = UnicodeForm.Composed(text);
        IsFslMatrix = text.StartsWith('/') && text.Contains("/Matrix", StringComparison.Ordinal);
        _delimiter = Delimiter.Of(text, isOneSeries);
        string regular = new Quoting(text, _delimiter).Regular();
        Rows = Split(regular).FindAll(row => row.Cells.Length > 0 && !IsComment(row));
        if (Rows.Count == 0)
        {
            throw new InputException($"{path}: the table is empty.");
        }

        if ((long)Rows.Count * Rows.Max(row => row.Cells.Length) > MostCells)
        {
            throw new InputException(Invariant($"{path}: the table has more than the limit of {MostCells} cells."));
        }

        string[] lines = regular.Split('\n');
        RowsAsWritten = Rows;
        Rows = RowNames.Without(Rows, areQuoted: Rows.All(row => lines[row.Line - 1].StartsWith('"')));
    }

    /// <summary>
    /// A table that a program holds. Its cells need no guessing: a gap is empty, and a number is plain.
    /// </summary>
    public Table(string name, IReadOnlyList<(string Name, string[] Cells)> columns)
    {
        if (columns.Any(column => column.Cells.Length != columns[0].Cells.Length))
        {
            throw new InputException($"{name}: its columns differ in length.");
        }

        Path = name;
        IsInMemory = true;
        RowsAsWritten = Rows = [new(1, [.. columns.Select(column => column.Name.Trim())])];
        for (int row = 0; row < columns[0].Cells.Length; row++)
        {
            Rows.Add(new(row + 2, [.. columns.Select(column => column.Cells[row].Trim())]));
        }
    }

    public string Path { get; }

    public bool IsInMemory { get; }

    public List<TableRow> Rows { get; }

    /// <summary>With any column that only numbers the rows.</summary>
    public List<TableRow> RowsAsWritten { get; }

    private bool HadRowNames => Rows[0].Cells.Length < RowsAsWritten[0].Cells.Length;

    /// <summary>Whether it is in the form in which FSL keeps a design: some lines of keys, and then a matrix.</summary>
    public bool IsFslMatrix { get; }

    public bool IsSplitAtSpaces => _delimiter == Delimiter.Spaces;

    public static Table Read(string path, FitLog log, bool isOneSeries = false) =>
        new(path, TextFile.Read(path, log), isOneSeries);

    /// <summary>Whether most of a row's cells are numbers or gaps, and so it is no title or header.</summary>
    public static bool IsNumeric(TableRow row) =>
        2 * row.Cells.Count(cell => NumberText.IsMissing(cell) || NumberText.IsNumber(cell)) > row.Cells.Length;

    /// <summary>
    /// Whether every cell of some column has a point or an exponent, as when pandas writes floats. A whole number above
    /// such a column is not one of its values.
    /// </summary>
    public static bool HaveAColumnOfDecimals(List<TableRow> rows) => Enumerable.Range(0, rows[0].Cells.Length)
        .Any(column => rows.All(row => row[column].AsSpan().ContainsAny('.', 'e') || row[column].Length == 0));

    /// <summary>
    /// A table of numbers: its header, if it has one, and the rows under it. Titles above are passed over.
    /// </summary>
    /// <param name="lengths">The numbers of rows that would fit the run.</param>
    public (TableRow? Header, List<TableRow> Data) Numbers(params int[] lengths)
    {
        // pandas heads columns that have no names with 0, 1, 2. That could be data, but for the row numbers that it
        // had beside it, or for being one row too many.
        bool isOneTooMany = lengths.Contains(Rows.Count - 1) && !lengths.Contains(Rows.Count) && Rows.Count > 1;
        if (RowNames.AreColumnNumbers(Rows[0].Cells)
            && (HadRowNames || (isOneTooMany && (Rows[0].Cells.Length > 2 || HaveAColumnOfDecimals(Rows[1..])))))
        {
            return (Rows[0], Rows[1..]);
        }

        int first = Enumerable.Range(0, Rows.Count).FirstOrDefault(StartsNumbers, -1);
        if (first < 0)
        {
            throw new InputException($"{Path}: it has no row that is mostly numbers.");
        }

        // A row of units, such as (mm) or -, may stand under the names.
        bool hasUnits = first > 1 && Rows[first - 2].Cells.Length == Rows[first - 1].Cells.Length
            && Rows[first - 1].Cells.All(cell => cell is "" or "-" or ['(' or '[', ..]);
        return (first > 0 ? Rows[first - (hasUnits ? 2 : 1)] : null, Rows[first..]);
    }

    /// <summary>A cell's number, or NaN where it is missing.</summary>
    public double Number(TableRow row, int column, string what) =>
        TryNumber(row, column) ?? throw Fault(row, $"{what} is '{row[column]}', which is not a number");

    /// <summary>As <see cref="Number"/>, but null where the cell holds other text.</summary>
    public double? TryNumber(TableRow row, int column)
    {
        string cell = row[column];
        if (IsInMemory)
        {
            return NumberText.IsMissing(cell) ? double.NaN
                : bool.TryParse(cell, out bool isTrue) ? Convert.ToDouble(isTrue)
                : NumberText.Parse(cell, '.');
        }

        char mark = NumberText.DecimalMark(cell);
        if (NumberText.IsAmbiguous(cell))
        {
            // The rest of the column tells a decimal mark from one that groups thousands, or else the table does.
            bool point = Shows(column, '.'), comma = Shows(column, ',');
            mark = (mark, point, comma) switch
            {
                ('.', _, false) or (',', true, false) => '.',
                (',', false, true) or ('.', false, true) => ',',
                (',', false, false) when _delimiter == ';' || Shows(-1, ',') => ',',
                _ => throw Fault(row, $"'{cell}' could be a decimal or a number of thousands. "
                    + "Write numbers with a decimal point and no grouping"),
            };
        }

        return NumberText.IsMissing(cell) ? double.NaN : NumberText.Parse(cell, mark);
    }

    public InputException Fault(TableRow row, string cause) => new(Invariant($"{Path}, line {row.Line}: {cause}."));

    // '#N/A' is a spreadsheet's gap, and a first column of text may start with '#', so a comment holds no numbers.
    private bool IsComment(TableRow row)
    {
        string first = row[0];
        if (IsFslMatrix && first.StartsWith('/'))
        {
            return true;
        }

        if (!first.StartsWith('#') || NumberText.IsMissing(first))
        {
            return first.StartsWith("sep=", StringComparison.Ordinal);
        }

        return first == "#" || first.Contains(' ', StringComparison.Ordinal) || !row.Cells.Any(NumberText.IsNumber);
    }

    /// <summary>
    /// Whether a row is mostly numbers, or has one where the next row has, under a header that is wide enough for it.
    /// </summary>
    private bool StartsNumbers(int index)
    {
        var row = Rows[index];
        return IsNumeric(row)
            || (index > 0 && index + 1 < Rows.Count && Rows[index - 1].Cells.Length >= row.Cells.Length
                && row.Cells.Zip(Rows[index + 1].Cells)
                    .Any(pair => NumberText.IsNumber(pair.First) && NumberText.IsNumber(pair.Second)));
    }

    /// <summary>Whether a cell of the column, or of the table for column −1, proves this decimal mark.</summary>
    private bool Shows(int column, char mark)
    {
        if (!_proofs.TryGetValue((column, mark), out bool isProved))
        {
            var cells = column < 0 ? Rows.SelectMany(row => row.Cells) : Rows.Select(row => row[column]);
            _proofs[(column, mark)] = isProved = cells.Any(cell => NumberText.Proves(cell, mark));
        }

        return isProved;
    }

    private List<TableRow> Split(string text)
    {
        var rows = new List<TableRow>();
        try
        {
            var options = Sep.New(IsSplitAtSpaces ? '\t' : _delimiter).Reader() with
            {
                HasHeader = false,
                DisableColCountCheck = true,
                Unescape = true,
                Trim = SepTrim.Outer,
            };
            using var reader = options.FromText(text);

            // Sep's own line number is one too high for the first row of a table without a header.
            int line = 1;
            foreach (var row in reader)
            {
                var cells = new string[row.ColCount];
                for (int i = 0; i < cells.Length; i++)
                {
                    cells[i] = row[i].Span.Trim().ToString().Replace(Quoting.LiteralMark, '"');
                }

                rows.Add(new(line, cells[..(Array.FindLastIndex(cells, cell => cell.Length > 0) + 1)]));
                line += 1 + row.Span.Count('\n');
            }
        }
        catch (NotSupportedException error)
        {
            throw new InputException($"{Path}: a row is too long to be a table's.", error);
        }

        return rows;
    }
}
