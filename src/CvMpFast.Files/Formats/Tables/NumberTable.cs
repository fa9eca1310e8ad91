namespace CvMpFast.Files.Formats;

/// <summary>A table with a row of numbers for each scan, under any titles and perhaps a header.</summary>
internal sealed class NumberTable
{
    private readonly Table _table;
    private readonly TableRow? _header;
    private readonly List<TableRow> _data;

    /// <summary><paramref name="lengths"/> are the numbers of rows that would fit the run.</summary>
    public NumberTable(Table table, params int[] lengths)
    {
        _table = table;
        var rows = table.Rows;
        int first = HasPandasHeader(table, lengths) ? 1 : FirstRowOfNumbers(table);
        _data = rows[first..];

        // A row of units, such as (mm) or -, may stand under the names.
        bool hasUnits = first > 1 && rows[first - 2].Cells.Length == rows[first - 1].Cells.Length
            && rows[first - 1].Cells.All(cell => cell is "" or "-" or ['(' or '[', ..]);
        _header = first > 0 ? rows[first - (hasUnits ? 2 : 1)] : null;
    }

    /// <summary>One series as a column or a row, with or without a name.</summary>
    public double[] Regressor()
    {
        if (_data is [var only])
        {
            int named = NumberText.IsNumber(only[0]) ? 0 : 1;
            return [.. Enumerable.Range(0, only.Cells.Length).Skip(named).Select(column => Value(only, column))];
        }

        int first = FirstColumn(_header);
        if (_data.Find(row => row.Cells.Length > first + 1) is { } wide)
        {
            throw _table.Fault(wide, Invariant($"it has {wide.Cells.Length} values, and a regressor is one row or ")
                + "one column. Several columns need a row of names above them");
        }

        return [.. _data.Select(row => Value(row, first))];
    }

    /// <summary>Several series as columns under their names, or null if the table is not of that form.</summary>
    public List<Confound>? NamedRegressors()
    {
        int first = FirstColumn(_header);
        if (_header is null || _header.Cells.Length < first + 2 || RowNames.AreColumnNumbers(_header.Cells)
            || _data.Count < 2 || _data.All(row => row.Cells.Length <= first + 1))
        {
            return null;
        }

        if (_data.Find(row => row.Cells.Length != _header.Cells.Length) is { } uneven)
        {
            throw _table.WrongWidth(uneven, _header);
        }

        return [.. Enumerable.Range(first, _header.Cells.Length - first).Select(column => new Confound(
            _header[column] != "" ? _table.Name(_header, column) : throw _table.Fault(_header, "a column has no name"),
            [.. _data.Select(row => Value(row, column))]))];
    }

    /// <summary>
    /// Every column. A gap is NaN and other text is infinite, which are errors only in a column that is picked.
    /// </summary>
    public List<Confound> Confounds()
    {
        var header = _header;
        var widest = _data.MaxBy(row => row.Cells.Length)!;
        int width = widest.Cells.Length;
        if (header?.Cells.Length < width)
        {
            int names = header.Cells.Length;
            bool isTitle = names == 1 || (names < width - 1 && !header.Cells.Any(NumberText.IsNumber));
            header = isTitle ? null : throw _table.WrongWidth(widest, header);
        }

        bool isNamed = header is not null && !RowNames.AreColumnNumbers(header.Cells);
        var columns = new List<Confound>();
        for (int column = FirstColumn(header); column < (header?.Cells.Length ?? width); column++)
        {
            string name = isNamed && header![column].Length > 0 ? header[column] : Invariant($"confound_{column + 1}");
            columns.Add(new(name, [.. _data.Select(row => _table.TryNumber(row, column) ?? double.PositiveInfinity)]));
        }

        return columns;
    }

    /// <summary>
    /// Whether every cell of some column has a point or an exponent, as when pandas writes floats. A whole number above
    /// such a column is not one of its values.
    /// </summary>
    public static bool HaveAColumnOfDecimals(List<TableRow> rows) => Enumerable.Range(0, rows[0].Cells.Length)
        .Any(column => rows.All(row => row[column].AsSpan().ContainsAny('.', 'e') || row[column].Length == 0));

    /// <summary>
    /// pandas heads columns that have no names with 0, 1, 2. Such a row is data, unless it had row numbers beside it,
    /// or it is one row too many and unlike the others.
    /// </summary>
    private static bool HasPandasHeader(Table table, int[] lengths)
    {
        var rows = table.Rows;
        bool isOneTooMany = lengths.Contains(rows.Count - 1) && !lengths.Contains(rows.Count) && rows.Count > 1;
        return RowNames.AreColumnNumbers(rows[0].Cells)
            && (table.HadRowNames || (isOneTooMany && (rows[0].Cells.Length > 2 || HaveAColumnOfDecimals(rows[1..]))));
    }

    /// <summary>
    /// The first row that is mostly numbers, or that has one where the next row has, under a wide enough header.
    /// </summary>
    private static int FirstRowOfNumbers(Table table)
    {
        var rows = table.Rows;
        foreach (var (index, row) in rows.Index())
        {
            bool isUnderHeader = index > 0 && index + 1 < rows.Count
                && rows[index - 1].Cells.Length >= row.Cells.Length;
            if (row.IsNumeric || (isUnderHeader && row.Cells.Zip(rows[index + 1].Cells).Any(AreNumbers)))
            {
                return index;
            }
        }

        throw new InputException($"{table.Path}: it has no row that is mostly numbers.");

        static bool AreNumbers((string Cell, string Below) pair) =>
            NumberText.IsNumber(pair.Cell) && NumberText.IsNumber(pair.Below);
    }

    /// <summary>Passes over row numbers under an empty name, which are left in a table that has a title.</summary>
    private static int FirstColumn(TableRow? header) => header?[0] is "" or "Unnamed: 0" ? 1 : 0;

    private double Value(TableRow row, int column)
    {
        double value = _table.Number(row, column, "the value");
        return double.IsNaN(value) ? throw _table.Fault(row, "a value is missing") : value;
    }
}
