using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>Makes the task's columns, from events or from a ready regressor.</summary>
internal static class TaskColumns
{
    public const string RegressorName = "task";

    /// <summary>Joins a condition's name and its modulator's.</summary>
    public const string ModulatorInfix = "_x_";

    private const string DerivativeSuffix = "_derivative";

    /// <summary>Half the span, in seconds, of the central difference that gives a derivative.</summary>
    private const double DerivativeStep = 0.05;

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

    /// <summary>Beyond these limits, the squares of an effect or of its regressor leave single precision.</summary>
    public static void RequireUsualSize(Column column, string source)
    {
        if (column.Values.Max(Math.Abs) is not (0 or (> 1e-12 and < 1e12)) and var largest)
        {
            throw new InputException(Invariant($"{source}: the regressor '{column.Name}' reaches {largest:G2}, and ")
                + "its limits are 1e-12 and 1e12. Give it, its weights or its modulator in another unit.");
        }
    }

    /// <summary>The columns that are not all 0, in the order of their names.</summary>
    public static List<Column> FromRegressors(IReadOnlyList<Confound> named, ScanTimes times, string source, FitLog log)
    {
        if (named.CountBy(column => column.Name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
        {
            throw new InputException($"{source}: two columns are named '{twice}'.");
        }

        List<Column> columns = [.. named.OrderBy(column => column.Name, StringComparer.Ordinal).Select(column =>
            FromRegressor(column.Values, times, $"{source}, column '{column.Name}'") with { Name = column.Name })];
        log.Add(columns.Where(IsZero).Select(silent => Diagnostic.SilentCondition(source, silent.Name)));
        columns.RemoveAll(IsZero);
        return columns.Count > 0 ? columns : throw new InputException($"{source}: all its columns are 0.");
    }

    /// <summary>A column for each condition that has a response during the run, in the order of their names.</summary>
    public static List<Column> FromEvents(
        IReadOnlyList<TaskEvent> events, ScanTimes times, Hrf hrf, string source, FitLog log)
    {
        log.Add(EventChecks.Of(events, times, source));
        int conditions = events.DistinctBy(e => e.Condition).Count();
        if (conditions > DesignMatrix.MostColumns)
        {
            throw new InputException(
                Invariant($"{source}: {conditions} conditions are more than ")
                + Invariant($"the limit of {DesignMatrix.MostColumns} design columns."));
        }

        var columns = Convolve(events, times, hrf);
        if (columns.GroupBy(column => column.Name).FirstOrDefault(group => group.Count() > 1) is { } twice)
        {
            throw new InputException($"{source}: '{twice.Key}' names both a condition and a derivative. Rename it.");
        }

        var silent = columns.Where(column => IsZero(column) && !column.IsDerivative);
        log.Add(silent.Select(column => Diagnostic.SilentCondition(source, column.Name)));
        columns.RemoveAll(IsZero);
        return columns.Count > 0 ? columns : throw new InputException($"{source}: there is no event during the run.");
    }

    /// <summary>Each condition's response at the scans' times, and any derivative. Duplicates count once.</summary>
    public static List<Column> Convolve(IReadOnlyList<TaskEvent> events, ScanTimes times, Hrf hrf)
    {
        var columns = new List<Column>();
        var conditions = events.Distinct().GroupBy(e => e.Condition);
        foreach (var condition in conditions.OrderBy(group => group.Key, StringComparer.Ordinal))
        {
            var response = new Column(condition.Key, Convolve(condition, times, hrf, delay: 0));
            columns.Add(response);
            if (Response.HasDerivative(hrf) && !IsZero(response))
            {
                double[] change = Convolve(condition, times, hrf, DerivativeStep);
                Numbers.AddScaled(change, Convolve(condition, times, hrf, -DerivativeStep), -1);
                columns.Add(Derivative(response, Array.ConvertAll(change, value => value / (2 * DerivativeStep))));
            }
        }

        return columns;
    }

    public static double[] Convolve(IEnumerable<TaskEvent> events, ScanTimes times, Hrf hrf, double delay)
    {
        var values = new double[times.Count];
        foreach (var e in events.OrderBy(e => e.Onset))
        {
            Response.Of(hrf).Add(e, times.Start + delay, times.Interval!.Value, values);
        }

        return values;
    }

    /// <summary>
    /// The slope is made orthogonal to the response, as in SPM, so it leaves that one's effect alone.
    /// </summary>
    private static Column Derivative(Column response, double[] slope)
    {
        double[] x = response.Values;
        Numbers.AddScaled(slope, x, -Numbers.Dot(slope, x) / Numbers.Dot(x, x));
        return new(response.Name + DerivativeSuffix, slope) { IsDerivative = true };
    }

    private static bool IsZero(Column column) => column.Values.All(value => value == 0);
}
