using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Glm;
using CvMpFast.Group;

namespace CvMpFast.Files.Formats;

/// <summary>Turns the events' columns that --modulator names into conditions of their own, run by run.</summary>
internal sealed class Modulators(IReadOnlyList<string> columns, FitLog log)
{
    private readonly HashSet<string> _withValues = [], _headers = [];

    /// <summary>Each modulator's root mean square in the first run that has it.</summary>
    private readonly Dictionary<string, (string Table, double Spread)> _spreads = [];

    /// <summary>The seconds of the run that is being read within which an event shows in its kept scans.</summary>
    public (double From, double To) Scanned { get; set; } = (double.NegativeInfinity, double.PositiveInfinity);

    public IReadOnlyList<string> Columns => columns;

    /// <summary>Whether a condition is the modulator of another among <paramref name="conditions"/>.</summary>
    public static bool IsOne(string name, IEnumerable<string> conditions) =>
        conditions.Any(other => name.StartsWith(other + TaskColumns.ModulatorInfix, StringComparison.Ordinal));

    /// <summary>Notes a table's columns, for the error if none of a fit has a modulator's.</summary>
    public void NoteHeader(IEnumerable<string> header) => _headers.UnionWith(header);

    /// <summary>
    /// For each condition that has values, its events again, with amplitudes of the value less the mean of those that
    /// were scanned. An event whose value is NaN counts as one at the mean.
    /// </summary>
    public List<TaskEvent> Of(string table, string column, IEnumerable<(TaskEvent Event, double Value)> rows)
    {
        var all = rows.Distinct().ToList();
        var events = new List<TaskEvent>();
        _withValues.UnionWith(all.Exists(row => !double.IsNaN(row.Value)) ? [column] : []);
        var known = all.FindAll(row => !double.IsNaN(row.Value)
            && row.Event.Onset + row.Event.Duration > Scanned.From && row.Event.Onset < Scanned.To);
        log.Add(CovariateChecks.WildValue([.. known.Select(row => row.Value)]) is { } wild
            ? FileDiagnostic.ModulatorHasWildValue(table, column, wild)
            : null);
        foreach (var condition in known.GroupBy(row => row.Event.Condition))
        {
            string name = condition.Key + TaskColumns.ModulatorInfix + column;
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
            CompareScales(table, name, Math.Sqrt(condition.Average(row => Math.Pow(row.Value - mean, 2))));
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

    /// <summary>Units differ by a hundred times or more, and one run's values from another's by a few.</summary>
    private void CompareScales(string table, string name, double spread)
    {
        const double Unlike = 15;
        var first = _spreads[name] = _spreads.GetValueOrDefault(name, (table, spread));
        double ratio = spread / first.Spread;
        log.Add(ratio is > Unlike or < 1 / Unlike
            ? FileDiagnostic.ModulatorScalesDiffer(table, first.Table, name, ratio)
            : null);
    }
}
