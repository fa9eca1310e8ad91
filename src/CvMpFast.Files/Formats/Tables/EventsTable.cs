using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Glm;

namespace CvMpFast.Files.Formats;

/// <summary>Where a row has its numbers. No column of modulation means a modulation of 1.</summary>
internal readonly record struct EventColumns(int Onset, int Duration, int? Modulation);

/// <summary>Reads a BIDS events table, and hands a table without its header on to <see cref="FslEvents"/>.</summary>
internal sealed class EventsTable
{
    private const int MostTitleRows = 10;

    private readonly Table _table;
    private readonly TableRow _header;
    private readonly List<TableRow> _rows;
    private readonly FitLog _log;

    private EventsTable(Table table, int header, FitLog log)
    {
        _table = table;
        _header = table.Rows[header];
        _rows = table.Rows[(header + 1)..];
        _log = log;
    }

    /// <summary><paramref name="condition"/> names the events of a file that does not name them itself.</summary>
    public static List<TaskEvent> Read(Table table, string? condition, FitLog log, Modulators? modulators = null)
    {
        int header = table.Rows.Take(MostTitleRows).ToList().FindIndex(IsHeader);
        if (header >= 0)
        {
            var reader = new EventsTable(table, header, log);
            var rows = reader.Events(UnicodeForm.Composed(condition ?? "task"), modulators?.Columns ?? []);
            return [.. rows.Select(row => row.Event), .. modulators is null ? [] : reader.Modulated(rows, modulators)];
        }

        if (table.IsInMemory)
        {
            throw new InputException(
                $"{table.Path} must be a table with the columns onset and duration, "
                + $"and it has {Listing.Some(table.Rows[0].Cells)}.");
        }

        ForeignTiming.Refuse(table);
        return FslEvents.Read(table, UnicodeForm.Composed(condition ?? InputFile.Stem(table.Path)), log);
    }

    /// <summary>A column's name without case, spaces or punctuation.</summary>
    public static string Key(string cell) => string.Concat(cell.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    /// <summary>The event in these columns of a row, with NaN for a gap.</summary>
    public static TaskEvent EventOf(Table table, TableRow row, string name, EventColumns columns)
    {
        var trial = new TaskEvent(
            name,
            table.Number(row, columns.Onset, "the onset"),
            table.Number(row, columns.Duration, "the duration"),
            columns.Modulation is { } column ? table.Number(row, column, "the modulation") : 1);
        return trial.Duration < 0 && !IsLeftOut(table, trial)
            ? throw table.Fault(row, Invariant($"the duration {trial.Duration} is negative"))
            : trial;
    }

    private static bool IsHeader(TableRow row) =>
        row.Cells.Any(cell => Key(cell) == "onset") && row.Cells.Any(cell => Key(cell) == "duration");

    // 'None' and 'null' are gaps among numbers, but people do call conditions so. A program marks its own gaps.
    private static bool IsNoName(Table table, string cell) => cell is "" or "n/a"
        || (!table.IsInMemory && cell is "N/A" or "#N/A" or "NaN" or "nan" or "NA" or "<NA>");

    private static bool IsLeftOut(Table table, TaskEvent trial) =>
        double.IsNaN(trial.Onset) || IsNoName(table, trial.Condition);

    private bool IsNoName(string cell) => IsNoName(_table, cell);

    private List<(TaskEvent Event, TableRow Row)> Events(string unnamed, IReadOnlyList<string> modulators)
    {
        int onset = Column("onset")!.Value, duration = Column("duration")!.Value;
        int? type = FilledColumn("trial_type", IsNoName);

        // A column that is a modulator does not weigh the events too.
        bool isModulator = modulators.Any(name => Key(name) == "modulation");
        var columns = new EventColumns(
            onset, duration, isModulator ? null : FilledColumn("modulation", NumberText.IsMissing));
        List<(TaskEvent Event, TableRow Row)> events = [];
        Dictionary<string, string> spellings = [];
        List<int> skipped = [], instant = [], unweighted = [];
        foreach (var row in _rows)
        {
            if (row.Cells.Length > _header.Cells.Length)
            {
                throw _table.WrongWidth(row, _header);
            }

            var trial = EventOf(_table, row, type is { } column ? _table.Name(row, column) : unnamed, columns);
            if (IsLeftOut(_table, trial))
            {
                skipped.Add(row.Line);
                continue;
            }

            if (double.IsNaN(trial.Duration))
            {
                instant.Add(row.Line);
                trial = trial with { Duration = 0 };
            }

            if (double.IsNaN(trial.Modulation))
            {
                unweighted.Add(row.Line);
                trial = trial with { Modulation = 1 };
            }

            // An accented letter can be written in two ways, and both are one condition.
            spellings.TryAdd(UnicodeForm.Composed(trial.Condition), trial.Condition);
            events.Add((trial with { Condition = spellings[UnicodeForm.Composed(trial.Condition)] }, row));
        }

        _log.Add(skipped.Count > 0 ? FileDiagnostic.EventsLeftOut(_table.Path, skipped) : null);
        _log.Add(instant.Count > 0 ? FileDiagnostic.EventsWithoutDuration(_table.Path, instant) : null);
        _log.Add(unweighted.Count > 0 ? FileDiagnostic.EventsWithoutModulation(_table.Path, unweighted) : null);
        if (type is null)
        {
            _log.Add(FileDiagnostic.EventsAreOneCondition(_table.Path, unnamed));
            WarnOfUnread("trial_type", "condition", "conditions", "cond", "trialtypes");
        }

        if (columns.Modulation is null)
        {
            string[] likely = ["weight", "weights", "amplitude"];
            WarnOfUnread("modulation", [.. likely.Except(modulators.Select(Key))]);
        }

        WarnOfCase(spellings.Values);
        return events.Count > 0 ? events : throw new InputException($"{_table.Path}: it lists no events.");
    }

    private IEnumerable<TaskEvent> Modulated(List<(TaskEvent Event, TableRow Row)> rows, Modulators modulators)
    {
        modulators.NoteHeader(_header.Cells);
        return modulators.Columns.SelectMany(name => Column(name) is not { } column ? [] : modulators.Of(
            _table.Path, name, rows.Select(row => (row.Event, _table.Number(row.Row, column, $"'{name}'")))));
    }

    /// <summary>The column of exactly this name, else of it in another case, else with other punctuation.</summary>
    private int? Column(string name)
    {
        Func<string, bool>[] matches =
        [
            cell => cell == name,
            cell => cell.Equals(name, StringComparison.OrdinalIgnoreCase),
            cell => Key(cell) == Key(name),
        ];
        if (matches.FirstOrDefault(_header.Cells.Any) is not { } best)
        {
            return null;
        }

        string[] found = [.. _header.Cells.Where(best)];
        return found.Length == 1
            ? Array.IndexOf(_header.Cells, found[0])
            : throw _table.Fault(_header, $"two columns, '{found[0]}' and '{found[1]}', could be {name}");
    }

    /// <summary>An optional column that has only gaps is as good as absent.</summary>
    private int? FilledColumn(string name, Func<string, bool> isGap) =>
        Column(name) is { } column && !_rows.All(row => isGap(row[column])) ? column : null;

    /// <summary>Warns of a column that varies, and whose name suggests that it was meant as the absent one.</summary>
    private void WarnOfUnread(string absent, params string[] keys)
    {
        int column = Array.FindIndex(_header.Cells, cell => keys.Contains(Key(cell)));
        if (column >= 0 && _rows.Select(row => row[column]).Where(cell => !IsNoName(cell)).Distinct().Count() > 1)
        {
            _log.Add(FileDiagnostic.EventsColumnUnused(_table.Path, _header[column], absent));
        }
    }

    private void WarnOfCase(IEnumerable<string> conditions)
    {
        var spellings = conditions.ToLookup(
            name => string.Concat(name.Select(Narrow)).TrimEnd('.', ',', ';'), StringComparer.OrdinalIgnoreCase);
        foreach (var alike in spellings.Where(group => group.Count() > 1))
        {
            _log.Add(FileDiagnostic.ConditionsDifferInCase(_table.Path, [.. alike]));
        }

        // East Asian keyboards have a full-width copy of ASCII.
        static char Narrow(char letter) => letter is >= '！' and <= '～' ? (char)(letter - '！' + '!') : letter;
    }
}
