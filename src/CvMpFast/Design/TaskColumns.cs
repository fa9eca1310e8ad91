namespace CvMpFast.Design;

/// <summary>Makes the task's columns, from events or from a ready regressor.</summary>
internal static class TaskColumns
{
    public const string RegressorName = "task";

    public static Column FromRegressor(IReadOnlyList<double> values, ScanTimes times, string source)
    {
        double[] kept = times.Kept(values, source);
        int gap = Array.FindIndex(kept, value => !double.IsFinite(value));
        if (gap >= 0)
        {
            int row = gap + 1 + (values.Count == times.Stored ? times.First : 0);
            throw new InputException(Invariant($"{source}: value {row} is not a finite number."));
        }

        return new(RegressorName, kept);
    }

    /// <summary>A column for each condition that has a response during the run, in the order of their names.</summary>
    public static List<Column> FromEvents(
        IReadOnlyList<TaskEvent> events, ScanTimes times, Hrf hrf, string source, FitLog log)
    {
        EventChecks.Check(events, times, source, log);
        int conditions = events.DistinctBy(e => e.Condition).Count();
        if (conditions > DesignMatrix.MostColumns)
        {
            throw new InputException(
                Invariant($"{source}: {conditions} conditions are more than ")
                + Invariant($"the limit of {DesignMatrix.MostColumns} design columns."));
        }

        var columns = Convolve(events, times, hrf);
        foreach (var silent in columns.Where(IsZero))
        {
            log.Warn($"{source}: condition '{silent.Name}' has no response during the run, and is dropped.");
        }

        columns.RemoveAll(IsZero);
        return columns.Count > 0 ? columns : throw new InputException($"{source}: there is no event during the run.");
    }

    /// <summary>Each condition's response at the times of the scans. Duplicate events count once.</summary>
    public static List<Column> Convolve(IReadOnlyList<TaskEvent> events, ScanTimes times, Hrf hrf)
    {
        var columns = new List<Column>();
        var conditions = events.Distinct().GroupBy(e => e.Condition);
        foreach (var condition in conditions.OrderBy(group => group.Key, StringComparer.Ordinal))
        {
            var values = new double[times.Count];
            foreach (var e in condition.OrderBy(e => e.Onset))
            {
                Response.Of(hrf).Add(e, times.Start, times.Interval!.Value, values);
            }

            columns.Add(new(condition.Key, values));
        }

        return columns;
    }

    private static bool IsZero(Column column) => column.Values.All(value => value == 0);
}
