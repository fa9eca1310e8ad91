namespace CvMpFast.Design;

/// <summary>A named column of the design, over the scans that are kept.</summary>
internal sealed record Column(string Name, double[] Values);

/// <summary>When the kept scans of a run were taken.</summary>
/// <param name="Stored">Scans in the file.</param>
/// <param name="First">The first that is kept.</param>
/// <param name="Count">How many are kept.</param>
/// <param name="Interval">The repetition time, where it is known.</param>
/// <param name="Start">The time of the first kept scan.</param>
internal readonly record struct ScanTimes(int Stored, int First, int Count, double? Interval, double Start)
{
    /// <summary>The kept part of a column that has a value for each stored scan, or for each kept one.</summary>
    public double[] Kept(IReadOnlyList<double> values, string source) =>
        values.Count == Stored ? [.. values.Skip(First).Take(Count)]
        : values.Count == Count ? [.. values]
        : throw new InputException(Invariant($"{source}: it has {values.Count} rows, but the run has {Stored} scans."));
}

/// <summary>Makes the task's columns, from events or from a ready regressor.</summary>
internal static class TaskColumns
{
    public const string RegressorName = "task";

    public static Column FromRegressor(IReadOnlyList<double> values, ScanTimes times, string source)
    {
        double[] kept = times.Kept(values, source);
        return Array.FindIndex(kept, value => !double.IsFinite(value)) is >= 0 and var gap
            ? throw new InputException(Invariant($"{source}: value {gap + 1 + (values.Count == times.Stored ? times.First : 0)} is not a finite number."))
            : new(RegressorName, kept);
    }

    public static List<Column> FromEvents(IReadOnlyList<TaskEvent> events, ScanTimes times, Hrf hrf, string source, FitLog log)
    {
        double interval = times.Interval!.Value;
        Check(events, times.Stored * interval, source, log);
        var columns = new List<Column>();
        var conditions = events.Distinct().GroupBy(e => e.Condition).OrderBy(group => group.Key, StringComparer.Ordinal).ToList();
        if (conditions.Count > DesignMatrix.MostColumns)
        {
            throw new InputException(Invariant($"{source}: {conditions.Count} conditions are more than the limit of {DesignMatrix.MostColumns} design columns."));
        }

        foreach (var condition in conditions)
        {
            var values = new double[times.Count];
            foreach (var e in condition.OrderBy(e => e.Onset))
            {
                Response.Of(hrf).Add(e, times.Start, interval, values);
            }

            if (values.Any(value => value != 0))
            {
                columns.Add(new(condition.Key, values));
            }
            else
            {
                log.Warn($"{source}: condition '{condition.Key}' has no response during the run, and is dropped.");
            }
        }

        return columns.Count > 0 ? columns : throw new InputException($"{source}: there is no event during the run.");
    }

    private static void Check(IReadOnlyList<TaskEvent> events, double seconds, string source, FitLog log)
    {
        foreach (var (index, e) in events.Index())
        {
            if (string.IsNullOrWhiteSpace(e.Condition) || !double.IsFinite(e.Onset + e.Duration + e.Modulation) || e.Duration < 0)
            {
                throw new InputException(Invariant(
                    $"{source}: event {index + 1} ('{e.Condition}' at {e.Onset} s for {e.Duration} s) needs a condition, finite numbers and a duration that is not negative."));
            }
        }

        var late = events.Index().Where(row => row.Item.Onset >= seconds).ToList();
        if (late.Count > 0)
        {
            double last = late.Max(row => row.Item.Onset);
            string facts = Invariant(
                $"{source}: {late.Count} of {events.Count} onsets (events {FitLog.Some(late.Select(row => row.Index + 1))}) are past the run's end at {seconds:G6} s, up to {last:G6}");
            if (late.Count == events.Count || (2 * late.Count >= events.Count && last > 10 * seconds))
            {
                throw new InputException(facts + ". Are they in milliseconds? They must be in seconds. Or is the TR wrong (--tr)?");
            }

            log.Warn($"{facts}. Check the TR (--tr), and that these are this run's events.");
        }

        if (events.Count(e => e.Duration > seconds) is > 0 and var endless)
        {
            log.Warn($"{source}: {endless} events last longer than the run's {seconds:G6} s. Are the durations in milliseconds? They must be in seconds.");
        }

        if (events.Count - events.Distinct().Count() is > 0 and var repeated)
        {
            log.Warn($"{source}: {repeated} events are exact duplicates of others. Each counts once.");
        }
    }
}
