namespace CvMpFast.Files.Tables;

/// <summary>Reads a BIDS events table, or one condition's three-column file from FSL.</summary>
internal static class EventsTable
{
    private const int MostTitleRows = 10;

    /// <summary><paramref name="condition"/> names the events of a file that does not name them itself.</summary>
    public static List<TaskEvent> Read(Table table, string? condition, FitLog log)
    {
        int header = table.Rows.Take(MostTitleRows).ToList().FindIndex(IsHeader);
        if (header >= 0)
        {
            return ReadBids(table, header, condition ?? "task", log);
        }

        // Titles may stand above FSL's rows, but a header that only resembles BIDS's must not pass for one.
        var titles = table.Rows.TakeWhile(row => !Table.IsNumeric(row)).ToList();
        if (titles.Any(ResemblesHeader) || table.Rows.ElementAtOrDefault(titles.Count)?.Cells.Length != 3)
        {
            throw new InputException(
                $"{table.Path}: events need the columns 'onset' and 'duration', or three columns of numbers without a "
                + $"header. Its first row is: {FitLog.Some(table.Rows[0].Cells)}.");
        }

        return ReadFsl(table, table.Rows[titles.Count..], condition ?? InputFile.Stem(table.Path), log);
    }

    private static bool IsHeader(TableRow row) =>
        row.Cells.Any(cell => Key(cell) == "onset") && row.Cells.Any(cell => Key(cell) == "duration");

    private static bool ResemblesHeader(TableRow row) => row.Cells.Length > 1 && row.Cells.Select(Key).Any(key =>
        key.StartsWith("onset", StringComparison.Ordinal) || key.StartsWith("dur", StringComparison.Ordinal));

    /// <summary>A column's name without case, spaces or punctuation.</summary>
    private static string Key(string cell) => string.Concat(cell.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    private static List<TaskEvent> ReadFsl(Table table, List<TableRow> rows, string condition, FitLog log)
    {
        if (rows.Find(row => row.Cells.Length != 3 || row.Cells.Any(NumberText.IsMissing)) is { } faulty)
        {
            throw table.Fault(faulty, "a row of an FSL file has an onset, a duration and a weight");
        }

        if (rows.Count < table.Rows.Count)
        {
            log.Note($"{table.Path}: under its title, the three columns are read as onset, duration and weight.");
        }

        var events = rows.Select(row => Checked(table, row, EventOf(table, row, condition, 0, 1, 2)))
            .Where(e => e.Modulation != 0)
            .ToList();
        if (events.Count == 0)
        {
            log.Warn($"{table.Path}: condition '{condition}' is empty, and is dropped.");
        }

        return events;
    }

    private static List<TaskEvent> ReadBids(Table table, int headerIndex, string unnamed, FitLog log)
    {
        var header = table.Rows[headerIndex];
        int onset = Find("onset"), duration = Find("duration");
        int type = Find("trialtype"), modulation = Find("modulation");
        List<TaskEvent> events = [];
        List<int> skipped = [], instant = [], unweighted = [];
        foreach (var row in table.Rows.Skip(headerIndex + 1))
        {
            if (row.Cells.Length > header.Cells.Length)
            {
                throw table.Fault(
                    row, Invariant($"it has {row.Cells.Length} cells, and the header has {header.Cells.Length}"));
            }

            var e = EventOf(table, row, type < 0 ? unnamed : row[type], onset, duration, modulation);
            if (double.IsNaN(e.Onset) || e.Condition is "" or "n/a" or "N/A" or "#N/A" or "NaN" or "nan" or "NA")
            {
                skipped.Add(row.Line);
                continue;
            }

            e = e with { Duration = Or(e.Duration, 0, instant, row) };
            events.Add(Checked(table, row, e with { Modulation = Or(e.Modulation, 1, unweighted, row) }));
        }

        Warn(skipped, "have no onset or no trial_type, and are left out");
        Warn(instant, "have no duration, and are taken as impulses");
        Warn(unweighted, "have no modulation, and are given 1");
        if (type < 0)
        {
            log.Note($"{table.Path}: there is no trial_type column, so all events are one condition, '{unnamed}'.");
        }

        var spellings = events.Select(e => e.Condition).Distinct().ToLookup(c => c, StringComparer.OrdinalIgnoreCase);
        foreach (var alike in spellings.Where(group => group.Count() > 1))
        {
            string names = FitLog.Some(alike.Select(name => $"'{name}'"));
            log.Warn($"{table.Path}: the conditions {names} differ only in case, and are kept apart.");
        }

        return events.Count > 0 ? events : throw new InputException($"{table.Path}: it lists no events.");

        int Find(string key) => header.Cells.Count(cell => Key(cell) == key) > 1
            ? throw table.Fault(header, $"two columns are named '{header.Cells.Last(cell => Key(cell) == key)}'")
            : Array.FindIndex(header.Cells, cell => Key(cell) == key);

        void Warn(List<int> lines, string what)
        {
            if (lines.Count > 0)
            {
                log.Warn($"{table.Path}: {lines.Count} rows (lines {FitLog.Some(lines)}) {what}.");
            }
        }
    }

    /// <summary>The event in these columns of a row. A column of −1 for the modulation gives 1.</summary>
    private static TaskEvent EventOf(Table table, TableRow row, string name, int onset, int duration, int modulation) =>
        new(
            name,
            table.Number(row, onset, "the onset"),
            table.Number(row, duration, "the duration"),
            modulation < 0 ? 1 : table.Number(row, modulation, "the modulation"));

    private static double Or(double value, double fallback, List<int> filledLines, TableRow row)
    {
        if (double.IsNaN(value))
        {
            filledLines.Add(row.Line);
        }

        return double.IsNaN(value) ? fallback : value;
    }

    private static TaskEvent Checked(Table table, TableRow row, TaskEvent e) =>
        e.Duration < 0 ? throw table.Fault(row, Invariant($"the duration {e.Duration} is negative")) : e;
}
