using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Glm;
using CvMpFast.Group;

namespace CvMpFast.Files.Group;

/// <summary>A covariate's values, and what its contrast is in words.</summary>
internal sealed record Covariate(Column Column, string Definition);

/// <summary>participants.tsv, or the table of --table: a header, and a row for each subject or each map.</summary>
internal sealed class SubjectTable
{
    private const string Prefix = "sub-", IdColumn = "participant_id", SignColumn = "phase_sign";

    /// <summary>Titles may stand above the header.</summary>
    private const int MostTitleRows = 5;

    private readonly Table _table;
    private readonly TableRow _header;

    /// <summary>The header is known by the names of the covariates that are <paramref name="wanted"/>.</summary>
    public SubjectTable(Table table, IEnumerable<string> wanted)
    {
        _table = table;
        string[] known = [IdColumn, SignColumn, .. wanted];
        int header = table.Rows.Take(MostTitleRows).ToList()
            .FindIndex(row => row.Cells.Intersect(known, StringComparer.OrdinalIgnoreCase).Any());
        _header = table.Rows[Math.Max(header, 0)];
        Rows = table.Rows[(Math.Max(header, 0) + 1)..];
    }

    public string Path => _table.Path;

    public List<TableRow> Rows { get; }

    public bool HasIds => Find(IdColumn) is not null;

    public bool HasSigns => Find(SignColumn) is not null;

    /// <summary>A row's participant_id, with its "sub-".</summary>
    public string IdOf(TableRow row)
    {
        string id = row[Find(IdColumn) ?? throw new InputException($"{Path}: it has no column {IdColumn}.")];
        return id.StartsWith(Prefix, StringComparison.Ordinal) ? id : Prefix + id;
    }

    /// <summary>The rows of a subject, of which there is at least one.</summary>
    public List<TableRow> RowsOf(string subject) => Rows.FindAll(row => IdOf(row) == subject) is [_, ..] rows
        ? rows
        : throw new InputException($"{Path}: it has no row for {subject}. Add one, or leave that subject out.");

    /// <summary>Each subject's value in a column. <paramref name="subjects"/> has each one's name and rows.</summary>
    public Covariate Covariate(string name, List<(string Name, List<TableRow> Rows)> subjects)
    {
        int column = Find(name) ?? throw new InputException(
            $"{Path}: --covariates '{name}' names no column. The columns are {Listing.Some(_header.Cells, 20)}.");
        if (name == GroupDesign.MeanName)
        {
            throw new InputException(
                $"{Path}: a covariate cannot be named '{name}', as the group's mean is. Rename it.");
        }

        var rows = subjects.ConvertAll(subject => Agreed(subject.Name, subject.Rows, column));
        string[] words = [.. rows.Select(row => row[column]).Distinct().Order(StringComparer.OrdinalIgnoreCase)];

        // A stray word among numbers is reported with its line.
        if (words.All(NumberText.IsNumber) || words.Count(NumberText.IsNumber) > 2)
        {
            double[] numbers = [.. rows.Select(row => _table.Number(row, column, $"'{name}'"))];
            return numbers.All(double.IsFinite)
                ? new(new(name, numbers), $"the slope on {name}, for each of its units")
                : throw new InputException($"{Path}: '{name}' has a value that is not a finite number.");
        }

        bool differOnlyInCase = words is [var one, var other] && one.Equals(other, StringComparison.OrdinalIgnoreCase);
        return words.Length <= 2 && !differOnlyInCase
            ? new(new(name, [.. rows.Select(row => row[column] == words[0] ? 0.0 : 1)]), $"{words[^1]} − {words[0]}")
            : throw new InputException($"{Path}: '{name}' has the values {Listing.Some(words)}, and a covariate is "
                + "numbers or two words. For more groups, add a column of 0 and 1 for each but the first.");
    }

    public int PhaseSign(string subject, List<TableRow> rows)
    {
        int column = Find(SignColumn)!.Value;
        var row = Agreed(subject, rows, column);
        double sign = _table.Number(row, column, SignColumn);
        return sign is 1 or -1 ? (int)sign : throw _table.Fault(row, $"{SignColumn} is '{row[column]}', not 1 or -1");
    }

    /// <summary>The column of exactly this name, or else of it in another case.</summary>
    private int? Find(string name)
    {
        var cells = _header.Cells.Index().ToList();
        var found = cells.FindAll(cell => cell.Item == name);
        found = found.Count > 0
            ? found
            : cells.FindAll(cell => cell.Item.Equals(name, StringComparison.OrdinalIgnoreCase));
        return found.Count > 1 ? throw _table.Fault(_header, $"two columns are named '{name}'")
            : found.Count == 1 ? found[0].Index
            : null;
    }

    /// <summary>A subject's first row, after checking that all its rows have one value in a column.</summary>
    private TableRow Agreed(string subject, List<TableRow> rows, int column)
    {
        if (rows.Find(row => row.Cells.Length > _header.Cells.Length) is { } wide)
        {
            throw _table.Fault(wide, "it has more cells than the header");
        }

        if (rows.Find(row => NumberText.IsMissing(row[column])) is { } gap)
        {
            throw _table.Fault(
                gap, $"{subject} has no value for '{_header[column]}'. Add it, or leave that subject out");
        }

        return rows.Find(row => row[column] != rows[0][column]) is { } other
            ? throw _table.Fault(other, $"{subject} has a second value for '{_header[column]}', and a covariate is one "
                + "for each subject")
            : rows[0];
    }
}
