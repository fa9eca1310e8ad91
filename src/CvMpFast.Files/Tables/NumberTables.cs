namespace CvMpFast.Files.Tables;

/// <summary>Reads tables with a row for each scan.</summary>
internal static class NumberTables
{
    /// <summary>One series as a column or a row, with or without a name.</summary>
    public static double[] Regressor(Table table)
    {
        var (header, data) = table.Numbers();
        if (data is [var only])
        {
            int named = NumberText.IsNumber(only[0]) ? 0 : 1;
            return [.. Enumerable.Range(named, only.Cells.Length - named).Select(column => Value(only, column))];
        }

        int first = FirstColumn(header);
        return data.FirstOrDefault(row => row.Cells.Length > first + 1) is { } wide
            ? throw table.Fault(wide, Invariant($"it has {wide.Cells.Length} values, and a regressor is one row or one column. Give several conditions as --events"))
            : [.. data.Select(row => Value(row, first))];

        double Value(TableRow row, int column) =>
            table.Number(row, column, "the value") is var value && double.IsNaN(value) ? throw table.Fault(row, "a value is missing") : value;
    }

    /// <summary>Every column. A gap is NaN and other text is infinite, which are errors only in a column that is picked.</summary>
    public static List<Confound> Confounds(Table table)
    {
        var (header, data) = table.Numbers();
        int width = data.Max(row => row.Cells.Length);
        if (header?.Cells.Length < width)
        {
            header = header.Cells.Length == 1 || header.Cells.All(cell => !NumberText.IsNumber(cell)) && header.Cells.Length < width - 1
                ? null
                : throw table.Fault(data.First(row => row.Cells.Length == width), Invariant($"it has {width} cells, and the header has {header.Cells.Length}"));
        }

        int first = FirstColumn(header);
        return [.. Enumerable.Range(first, (header?.Cells.Length ?? width) - first).Select(column => new Confound(
            header?[column] is { Length: > 0 } name ? name : Invariant($"confound_{column + 1}"),
            [.. data.Select(row => table.TryNumber(row, column) ?? double.PositiveInfinity)]))];
    }

    /// <summary>pandas and R write row numbers first, under an empty name.</summary>
    private static int FirstColumn(TableRow? header) => header?[0] is "" or "Unnamed: 0" ? 1 : 0;
}
