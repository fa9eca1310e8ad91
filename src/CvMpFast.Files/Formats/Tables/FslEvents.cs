using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;

namespace CvMpFast.Files.Formats;

/// <summary>Reads one condition's file of three columns, as FSL takes it: onset, duration and weight.</summary>
internal static class FslEvents
{
    public static List<TaskEvent> Read(Table table, string condition, FitLog log)
    {
        // Titles may stand above the rows, but a header that only resembles BIDS's must not pass for one.
        var titles = table.Rows.TakeWhile(row => !row.IsNumeric).ToList();
        var rows = table.Rows[titles.Count..];
        if (titles.Any(ResemblesHeader) || rows is not [{ Cells.Length: 3 }, ..])
        {
            throw new InputException(
                $"{table.Path}: events need the columns 'onset' and 'duration', or three columns of numbers without a "
                + $"header. Its first row is: {Listing.Some(table.Rows[0].Cells)}.");
        }

        if (rows.Find(row => row.Cells.Length != 3 || row.Cells.Any(NumberText.IsMissing)) is { } faulty)
        {
            throw table.Fault(faulty, "a row of an FSL file has an onset, a duration and a weight");
        }

        if (titles is [.., { Cells.Length: 3 } names] && !table.IsSplitAtSpaces && !names.Cells.All(IsDefaultName))
        {
            log.Add(FileDiagnostic.FslColumnsAssumed(table.Path, names.Cells));
        }
        else if (titles.Count > 0)
        {
            log.Add(FileDiagnostic.FslTitlePassedOver(table.Path));
        }

        var events = WithoutColumnNumbers(table, rows, log)
            .Select(row => EventsTable.EventOf(table, row, condition, new(Onset: 0, Duration: 1, Modulation: 2)))
            .Where(trial => trial.Modulation != 0)
            .ToList();
        log.Add(events.Count == 0 ? FileDiagnostic.FslConditionEmpty(table.Path, condition) : null);
        return events;
    }

    private static bool ResemblesHeader(TableRow row) =>
        row.Cells.Length > 1 && row.Cells.Select(EventsTable.Key).Any(key =>
            key.StartsWith("onset", StringComparison.Ordinal) || key.StartsWith("dur", StringComparison.Ordinal));

    /// <summary>R's V1 and X1, MATLAB's Var1 and x_1, and the like.</summary>
    private static bool IsDefaultName(string name) => name.Length > 1 && char.IsAsciiDigit(name[^1]);

    /// <summary>A first row of 0, 1, 2 is pandas's header, unless it could be an event like the others.</summary>
    private static List<TableRow> WithoutColumnNumbers(Table table, List<TableRow> rows, FitLog log)
    {
        if (rows.Count < 2 || !RowNames.AreColumnNumbers(rows[0].Cells))
        {
            return rows;
        }

        var others = rows[1..];
        if (others.All(row => table.TryNumber(row, 2) == 1) || NumberTable.HaveAColumnOfDecimals(others))
        {
            log.Add(FileDiagnostic.FirstRowTakenForHeader(table.Path));
            return others;
        }

        log.Add(FileDiagnostic.FirstRowTakenForEvent(table.Path));
        return rows;
    }
}
