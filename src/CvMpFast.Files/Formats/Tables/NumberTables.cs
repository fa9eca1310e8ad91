namespace CvMpFast.Files.Formats;

/// <summary>Reads tables with a row for each scan.</summary>
internal static class NumberTables
{
    /// <summary>One series as a column or a row, with or without a name.</summary>
    public static double[] Regressor(Table table, params int[] lengths)
    {
        var (header, data) = table.Numbers(lengths);
        if (data is [var only])
        {
            int named = NumberText.IsNumber(only[0]) ? 0 : 1;
            return [.. Enumerable.Range(named, only.Cells.Length - named).Select(column => Value(table, only, column))];
        }

        int first = FirstColumn(header);
        if (data.Find(row => row.Cells.Length > first + 1) is { } wide)
        {
            throw table.Fault(wide, Invariant($"it has {wide.Cells.Length} values, and a regressor is one row or ")
                + "one column. Several columns need a row of names above them");
        }

        return [.. data.Select(row => Value(table, row, first))];
    }

    /// <summary>Several series as columns under their names, or null if the table is not of that form.</summary>
    public static List<Confound>? NamedRegressors(Table table, params int[] lengths)
    {
        var (header, data) = table.Numbers(lengths);
        int first = FirstColumn(header);
        if (header is null || header.Cells.Length < first + 2 || RowNames.AreColumnNumbers(header.Cells)
            || data.Count < 2 || data.All(row => row.Cells.Length <= first + 1))
        {
            return null;
        }

        if (data.Find(row => row.Cells.Length != header.Cells.Length) is { } uneven)
        {
            throw table.Fault(
                uneven, Invariant($"it has {uneven.Cells.Length} cells, and the header has {header.Cells.Length}"));
        }

        return [.. header.Cells.Index().Skip(first).Select(column => new Confound(
            column.Item.Length > 0 ? column.Item : throw table.Fault(header, "a column has no name"),
            [.. data.Select(row => Value(table, row, column.Index))]))];
    }

    /// <summary>
    /// Every column. A gap is NaN and other text is infinite, which are errors only in a column that is picked.
    /// </summary>
    public static List<Confound> Confounds(Table table, params int[] lengths)
    {
        var (header, data) = table.Numbers(lengths);
        int width = data.Max(row => row.Cells.Length);
        if (header?.Cells.Length < width)
        {
            int names = header.Cells.Length;
            bool isTitle = names == 1 || (names < width - 1 && !header.Cells.Any(NumberText.IsNumber));
            var widest = data.First(row => row.Cells.Length == width);
            header = isTitle
                ? null
                : throw table.Fault(widest, Invariant($"it has {width} cells, and the header has {names}"));
        }

        int first = FirstColumn(header);
        bool isNamed = header is not null && !RowNames.AreColumnNumbers(header.Cells);
        var columns = new List<Confound>();
        for (int column = first; column < (header?.Cells.Length ?? width); column++)
        {
            string name = isNamed && header![column].Length > 0 ? header[column] : Invariant($"confound_{column + 1}");
            columns.Add(new(name, [.. data.Select(row => table.TryNumber(row, column) ?? double.PositiveInfinity)]));
        }

        return columns;
    }

    /// <summary>Passes over row numbers under an empty name, which are left in a table that has a title.</summary>
    private static int FirstColumn(TableRow? header) => header?[0] is "" or "Unnamed: 0" ? 1 : 0;

    private static double Value(Table table, TableRow row, int column)
    {
        double value = table.Number(row, column, "the value");
        return double.IsNaN(value) ? throw table.Fault(row, "a value is missing") : value;
    }
}
