using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>Makes the columns that are fitted and then ignored: cosine drift and confounds.</summary>
internal static class NuisanceColumns
{
    /// <summary>The cosines slower than <paramref name="highPass"/>.</summary>
    public static List<Column> Drift(ScanTimes times, double highPass)
    {
        double count = Math.Floor((2 * times.Count * times.Interval!.Value * highPass) + 1e-9);
        if (count >= Math.Min(times.Count - 1, DesignMatrix.MostColumns))
        {
            throw new InputException(Invariant(
                $"--high-pass {highPass} at a TR of {times.Interval} s takes {count} cosines, too many for ")
                + Invariant($"{times.Count} scans or the limit of {DesignMatrix.MostColumns} columns. ")
                + "It is in Hz: a cut-off of 128 s is 0.0078.");
        }

        int scans = times.Count;
        return [.. Enumerable.Range(1, (int)count).Select(k => new Column(Invariant($"drift_{k}"), Cosine(k)))];

        double[] Cosine(int k) => [.. Enumerable.Range(0, scans)
            .Select(t => Math.Sqrt(2.0 / scans) * Math.Cos(Math.PI * k * (t + 0.5) / scans))];
    }

    public static List<Column> Confounds(
        IReadOnlyList<Confound> table, IReadOnlyList<string> patterns, ScanTimes times, string source, FitLog log)
    {
        var columns = new List<Column>();
        foreach (var confound in ConfoundChoice.Of(table, patterns, source, log))
        {
            // An outlier's column has nothing left to do if its scan is dropped, or if another column marks it too.
            var column = Filled(confound, times, source);
            bool isIdle = ConfoundChoice.IsOutlier(column.Name)
                && (column.Values.All(value => value == 0) || columns.Any(c => c.Values.SequenceEqual(column.Values)));
            if (!isIdle)
            {
                columns.Add(column);
            }
        }

        if (columns.Count > 0)
        {
            log.Add(Diagnostic.ConfoundsChosen(source, columns.ConvertAll(column => column.Name)));
        }

        return columns;
    }

    /// <summary>A difference between scans has no first value, so that one is taken from the second.</summary>
    private static Column Filled(Confound column, ScanTimes times, string source)
    {
        double[] values = [.. column.Values];
        if (values is [double.NaN, var second, ..])
        {
            values[0] = second;
        }

        double[] kept = times.Kept(values, source);
        int gap = Array.FindLastIndex(kept, value => !double.IsFinite(value));
        int scan = gap + 1 + (values.Length == times.Stored ? times.First : 0);
        return gap < 0 ? new(column.Name, kept) : throw new InputException(
            Invariant($"{source}: column '{column.Name}' has no number for scan {scan}. ")
            + "Only the first may be missing. Pick other columns with --confound-columns.");
    }
}
