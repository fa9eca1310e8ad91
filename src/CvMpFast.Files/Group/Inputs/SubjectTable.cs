using System.Text.Json;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Group;

namespace CvMpFast.Files.Group;

/// <summary>participants.tsv, or the table of --table: a header, and a row for each subject or each map.</summary>
internal sealed class SubjectTable
{
    private const string Prefix = "sub-", ParticipantId = "participant_id", SignColumn = "phase_sign";

    /// <summary>Titles may stand above the header.</summary>
    private const int MostTitleRows = 5;

    /// <summary>The headings of ids, without case and punctuation. The most certain come first.</summary>
    private static readonly string[] IdHeadings =
    [
        .. from ending in (string[])["id", "", "number", "num", "nr", "no", "code"]
           from start in (string[])["participant", "subject", "subj", "sub"]
           select start + ending,
        "pid", "id",
    ];

    private readonly Table _table;
    private readonly TableRow _header;
    private readonly GroupSettings _settings;
    private readonly FitLog _log;
    private readonly string[] _wanted;

    /// <summary>The header is known by the names of the columns that the settings ask for.</summary>
    public SubjectTable(string path, GroupSettings settings, FitLog log)
    {
        _table = Table.Read(path, log);
        _settings = settings;
        _log = log;
        _wanted =
        [
            ParticipantId, SignColumn, settings.Within ?? SignColumn, .. settings.Covariates,
            .. settings.Covariates.SelectMany(term => Setting.Words(term, '*', ':')),
        ];
        int header = _table.Rows.Take(MostTitleRows).ToList()
            .FindIndex(row => row.Cells.Intersect(_wanted, StringComparer.OrdinalIgnoreCase).Any());
        _header = _table.Rows[Math.Max(header, 0)];
        Rows = _table.Rows[(Math.Max(header, 0) + 1)..];
    }

    public string Path => _table.Path;

    public List<TableRow> Rows { get; }

    public IEnumerable<int> Columns => Enumerable.Range(0, _header.Cells.Length);

    /// <summary>Those that are not in the design.</summary>
    public IEnumerable<int> OtherColumns =>
        Columns.Where(column => !_wanted.Contains(_header[column], StringComparer.OrdinalIgnoreCase));

    /// <summary>The column whose heading says that it has the subjects' ids.</summary>
    public int? IdColumn => Find(ParticipantId) ?? IdHeadings.SelectMany(heading => Columns.Where(column =>
        Formula.AreSame(string.Concat(MapNames.Words(_header[column])), heading))).Cast<int?>().FirstOrDefault();

    public bool HasParticipantIds => Find(ParticipantId) is not null;

    public bool HasSigns => Find(SignColumn) is not null;

    public static string SubjectOf(string id) => id.StartsWith(Prefix, StringComparison.Ordinal) ? id : Prefix + id;

    public string Heading(int column) => _header[column];

    public InputException Fault(TableRow row, string cause) => _table.Fault(row, cause);

    public string Id(TableRow row, int column) =>
        row[column] != "" ? _table.Name(row, column) : throw Fault(row, $"it has no {_header[column]}");

    /// <summary>A subject's id as a column spells it. A spreadsheet may have dropped its zeros.</summary>
    public string? IdOf(string subject, int column)
    {
        string label = MapNames.Label(subject), key = MapNames.Key(label);
        string[] ids = [.. Rows.Select(row => row[column]).Distinct()];
        return Array.Find(ids, id => SubjectOf(id) == subject || MapNames.Label(id) == label)
            ?? (Array.FindAll(ids, id => MapNames.Key(MapNames.Label(id)) == key) is [var only] ? only : null);
    }

    /// <summary>The rows of a subject, of which there is at least one.</summary>
    public List<TableRow> RowsOf(string subject)
    {
        int column = IdColumn ?? throw new InputException($"{Path}: it has no column {ParticipantId}.");
        string id = IdOf(subject, column) ?? throw NoRow(subject, column);
        return Rows.FindAll(row => row[column] == id);
    }

    public InputException NoRow(string subject, int column) => new($"{Path}: it has no row for {subject}. Add one, or "
        + $"leave that subject out. Its ids are {Listing.Some(Rows.Select(row => row[column]).Distinct(), 4)}.");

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
        string[] words = [.. rows.Select(row => _table.Name(row, column)).Distinct()];
        bool isFactor = _settings.Factors.Contains(name, StringComparer.OrdinalIgnoreCase) || HasLevels(column, words)
            || !words.Any(NumberText.IsNumber)
            || (words.Length == 2 && !words.All(word => NumberText.IsNumber(word) || NumberText.IsMissing(word)));
        if (isFactor)
        {
            string[] levels = MapNames.Levels(words, $"{Path}: '{name}'");
            return new(name, [.. rows.Select(row => (double)Array.IndexOf(levels, row[column]))], levels);
        }

        return new(name, [.. subjects.Zip(rows, (subject, row) => _table.TryNumber(row, column) switch
        {
            null => throw Fault(row, $"'{name}' is '{row[column]}', which is not a number, as other rows have. If its "
                + $"values are groups, give --factors {name}"),
            double.NaN => throw Gap(row, column, subject.Name),
            var number => number.Value,
        })]);
    }

    /// <summary>A cell that must be filled. Among words, "None" is a group like any other.</summary>
    public string Level(TableRow row, int column, string subject) =>
        row.Cells.Length > _header.Cells.Length ? throw Fault(row, "it has more cells than the header")
        : NumberText.IsMissing(row[column]) && !Formula.AreSame(row[column], "none") ? throw Gap(row, column, subject)
        : _table.Name(row, column);

    public int PhaseSign(string subject, List<TableRow> rows)
    {
        int column = Find(SignColumn)!.Value;
        var row = Agreed(subject, rows, column);
        double sign = _table.Number(row, column, SignColumn);
        return sign is 1 or -1 ? (int)sign : throw Fault(row, $"{SignColumn} is '{row[column]}', not 1 or -1");
    }

    /// <summary>The column of exactly this name, or else of it in another case.</summary>
    public int? Find(string name)
    {
        var cells = _header.Cells.Index().ToList();
        var found = cells.FindAll(cell => cell.Item == name);
        found = found.Count > 0 ? found : cells.FindAll(cell => Formula.AreSame(cell.Item, name));
        return found.Count > 1 ? throw Fault(_header, $"two columns are named '{name}'")
            : found.Count == 1 ? found[0].Index
            : null;
    }

    /// <summary>
    /// Whether the table's sidecar lists a column's values as its Levels. One that lists only a few, such as the mark
    /// of a gap, leaves it a number.
    /// </summary>
    private bool HasLevels(int column, string[] values)
    {
        string sidecar = System.IO.Path.ChangeExtension(Path, ".json");
        return values.All(NumberText.IsNumber) && values.Length < Rows.Count && File.Exists(sidecar)
            && Json.ReadObject(sidecar, _log).TryGetProperty(_header[column], out var entry)
            && entry.ValueKind == JsonValueKind.Object && entry.TryGetProperty("Levels", out var levels)
            && levels.ValueKind == JsonValueKind.Object
            && 2 * values.Count(value => levels.TryGetProperty(MapNames.Label(value), out _)) > values.Length;
    }

    private InputException Gap(TableRow row, int column, string subject) =>
        Fault(row, $"{subject} has no value for '{_header[column]}'. Add it, or leave that subject out");

    /// <summary>A subject's first row, after checking that all its rows have one value in a column.</summary>
    private TableRow Agreed(string subject, List<TableRow> rows, int column) =>
        rows.Find(row => Level(row, column, subject) != rows[0][column]) is { } other
            ? throw Fault(other, $"{subject} has a second value for '{_header[column]}', and a covariate is one for "
                + "each subject. For a repeated measure, give --within. Different people need different ids")
            : rows[0];
}
