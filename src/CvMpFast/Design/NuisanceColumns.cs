using System.IO.Enumeration;

namespace CvMpFast.Design;

/// <summary>Makes the columns that are fitted and then ignored: cosine drift and confounds.</summary>
internal static class NuisanceColumns
{
    /// <summary>A table wider than this is a menu to pick from, as fMRIPrep's is, and not a design.</summary>
    private const int MostByDefault = 40;

    private static readonly string[] Motion = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"];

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

        var columns = new List<Column>();
        for (int k = 1; k <= count; k++)
        {
            var values = new double[times.Count];
            for (int t = 0; t < values.Length; t++)
            {
                values[t] = Math.Sqrt(2.0 / times.Count) * Math.Cos(Math.PI * k * (t + 0.5) / times.Count);
            }

            columns.Add(new(Invariant($"drift_{k}"), values));
        }

        return columns;
    }

    public static List<Column> Confounds(
        IReadOnlyList<Confound> table, IReadOnlyList<string> patterns, ScanTimes times, string source, FitLog log)
    {
        if (table.Count == 0)
        {
            return patterns.Count == 0 ? [] : throw new InputException("--confound-columns needs --confounds.");
        }

        if (patterns.Count == 0 && table.Count > MostByDefault)
        {
            patterns = Motion.All(name => table.Any(column => Matches(name, column)))
                ? Motion
                : throw new InputException(Invariant($"{source}: it has {table.Count} columns. ")
                    + "Pick from them with --confound-columns, or take all with '*'.");
            log.Warn(
                $"{source}: of its {table.Count} columns, only the six of motion are used.",
                $"Pick others with --confound-columns.");
        }

        if (patterns.FirstOrDefault(pattern => !table.Any(column => Matches(pattern, column))) is { } unmatched)
        {
            throw new InputException(
                $"{source}: no column matches '{unmatched}' of --confound-columns. "
                + $"It has {FitLog.Some(table.Select(column => column.Name), 12)}.");
        }

        var chosen = table.Where(column => patterns.Count == 0 || patterns.Any(p => Matches(p, column))).ToList();
        log.Note($"{source}: the confounds are {FitLog.Some(chosen.Select(column => column.Name), 12)}.");
        return [.. chosen.Select(column => Filled(column, times, source))];
    }

    private static bool Matches(string pattern, Confound column) =>
        FileSystemName.MatchesSimpleExpression(pattern, column.Name);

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
