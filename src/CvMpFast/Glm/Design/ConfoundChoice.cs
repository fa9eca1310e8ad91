using System.IO.Enumeration;
using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>Picks from a table of confounds the columns that go into the design.</summary>
internal static class ConfoundChoice
{
    /// <summary>A table wider than this lists options, as fMRIPrep's does, and is not a design.</summary>
    private const int MostByDefault = 40;

    /// <summary>fMRIPrep numbers these columns from 00, and writes as many as a run needs, which may be none.</summary>
    private static readonly string[] Outliers = ["motion_outlier", "non_steady_state_outlier"];
    private static readonly string[] Numbered = [.. Outliers, "cosine", "aroma_motion_"];

    /// <summary>Whether the column marks one scan, as fMRIPrep's do.</summary>
    public static bool IsOutlier(string name) => Outliers.Contains(WithoutNumber(name));

    public static List<Confound> Of(
        IReadOnlyList<Confound> table, IReadOnlyList<string> patterns, string source, FitLog log)
    {
        if (table.Count == 0)
        {
            return patterns.Count == 0 ? [] : throw new InputException("--confound-columns needs --confounds.");
        }

        var picked = new HashSet<Confound>();
        foreach (string pattern in patterns.Count > 0 ? patterns : Default(table, source, log))
        {
            var matches = Matches(pattern, table);
            picked.UnionWith(matches);
            if (matches.Count > 0)
            {
                continue;
            }

            if (!MayBeAbsent(pattern))
            {
                throw new InputException(
                    $"{source}: no column matches '{pattern}' of --confound-columns. "
                    + $"It has {Listing.Some(table.Select(column => column.Name), 12)}.");
            }

            log.Add(Diagnostic.ConfoundAbsent(source, pattern));
        }

        var empty = table.Where(column => picked.Contains(column) && !column.Values.Any(double.IsFinite)).ToList();
        log.Add(empty.Select(column => Diagnostic.EmptyConfound(source, column.Name)));
        return [.. table.Where(column => picked.Contains(column) && !empty.Contains(column))];
    }

    private static IReadOnlyList<string> Default(IReadOnlyList<Confound> table, string source, FitLog log)
    {
        if (table.Count <= MostByDefault)
        {
            return ["*"];
        }

        if (Pose.Names.Any(name => Matches(name, table).Count == 0))
        {
            throw new InputException(Invariant($"{source}: it has {table.Count} columns. ")
                + "Pick from them with --confound-columns, or take all with '*'.");
        }

        log.Add(Diagnostic.OnlyMotionConfounds(source, table.Count));
        return Pose.Names;
    }

    /// <summary>A column of exactly this name, or else those that fit it with * and ?, in any case.</summary>
    private static List<Confound> Matches(string pattern, IReadOnlyList<Confound> table)
    {
        string wanted = UnicodeForm.Composed(pattern);
        var exact = table.Where(column => wanted != "*" && UnicodeForm.Composed(column.Name) == wanted).ToList();
        return exact.Count > 0 ? exact : [.. table.Where(column => Fits(wanted, UnicodeForm.Composed(column.Name)))];
    }

    private static bool Fits(string pattern, string name) =>
        pattern == "*" || FileSystemName.MatchesSimpleExpression(pattern, name);

    private static bool MayBeAbsent(string pattern) =>
        Numbered.Any(stem => WithoutNumber(pattern) == stem || Fits(pattern, stem + "00"));

    private static string WithoutNumber(string name) => name.AsSpan().TrimEnd("0123456789").ToString();
}
