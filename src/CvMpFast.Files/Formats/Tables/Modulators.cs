using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;

namespace CvMpFast.Files.Formats;

/// <summary>Turns the events' columns that --modulator names into conditions of their own, run by run.</summary>
internal sealed class Modulators(IReadOnlyList<string> columns, FitLog log)
{
    private const string Infix = "_x_";

    private readonly HashSet<string> _withValues = [], _headers = [];

    public IReadOnlyList<string> Columns => columns;

    /// <summary>Whether a condition is the modulator of another among <paramref name="conditions"/>.</summary>
    public static bool IsOne(string name, IEnumerable<string> conditions) =>
        conditions.Any(other => name.StartsWith(other + Infix, StringComparison.Ordinal));

    /// <summary>Notes a table's columns, for the error if none of a fit has a modulator's.</summary>
    public void NoteHeader(IEnumerable<string> header) => _headers.UnionWith(header);

    /// <summary>
    /// For each condition that has values, its events again, with amplitudes of the value less the condition's mean. An
    /// event whose value is NaN counts as one at the mean.
    /// </summary>
    public List<TaskEvent> Of(string table, string column, IEnumerable<(TaskEvent Event, double Value)> rows)
    {
        var all = rows.Distinct().ToList();
        var events = new List<TaskEvent>();
        foreach (var condition in all.Where(row => !double.IsNaN(row.Value)).GroupBy(row => row.Event.Condition))
        {
            _withValues.Add(column);
            string name = condition.Key + Infix + column;
            if (all.Exists(row => row.Event.Condition == name))
            {
                throw new InputException($"{table}: '{name}' names both a condition and a modulator. Rename it.");
            }

            if (condition.All(row => row.Value == condition.First().Value))
            {
                log.Add(FileDiagnostic.ModulatorIsConstant(table, column, condition.Key));
                continue;
            }

            double mean = condition.Average(row => row.Value);
            events.AddRange(condition.Select(row =>
                row.Event with { Condition = name, Modulation = row.Event.Modulation * (row.Value - mean) }));
        }

        return events;
    }

    /// <summary>Some runs may lack a modulator, but not all.</summary>
    public void RequireFound(string source)
    {
        if (columns.Except(_withValues).FirstOrDefault() is { } missing)
        {
            string known = _headers.Count > 0 ? $" The columns are {Listing.Some(_headers)}." : "";
            throw new InputException($"{source}: --modulator '{missing}' names no column with numbers in it.{known}");
        }
    }
}
