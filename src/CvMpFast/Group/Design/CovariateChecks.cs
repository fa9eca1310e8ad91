using CvMpFast.Data;

namespace CvMpFast.Group;

/// <summary>Finds covariates that can be fitted, but probably do not mean what the fit takes them for.</summary>
internal static class CovariateChecks
{
    /// <summary>Whole numbers with no more values than this may be codes of groups.</summary>
    private const int MostCodes = 8;

    /// <summary>
    /// A value is wild if it is this many times the range of the others beyond them. One that looks like the mark of a
    /// gap needs less.
    /// </summary>
    private const double WildGap = 5, MarkerGap = 0.5;

    public static IEnumerable<Diagnostic> Of(Covariate covariate, IReadOnlyList<string> subjects)
    {
        double[] values = [.. covariate.Values.Distinct().Order()];
        if (covariate.Levels is not null)
        {
            return values.Where(level => covariate.Values.Count(level) == 1).Select(FirstWith)
                .Select(only => Diagnostic.LevelHasOneSubject(covariate.Name, covariate.LevelOf(only), subjects[only]))
                .Prepend(Diagnostic.FittedAsGroups(covariate.Name, covariate.Levels));
        }

        if (WildValue(covariate.Values) is { } wild)
        {
            return [Diagnostic.CovariateHasWildValue(covariate.Name, wild, subjects[FirstWith(wild)])];
        }

        bool mayBeCodes = values.Length is > 2 and <= MostCodes && 2 * values.Length <= subjects.Count
            && values.All(double.IsInteger);
        bool areCounted = values[0] is 0 or 1 && values[^1] == values[0] + values.Length - 1;
        return mayBeCodes ? [Diagnostic.CodesFittedAsSlope(covariate.Name, values, areCounted)] : [];

        int FirstWith(double value) => Array.IndexOf(covariate.Values, value);
    }

    /// <summary>A value that is far from all others, as the mark of a gap is.</summary>
    public static double? WildValue(double[] all)
    {
        // Among measured times, which are never near it, 0 marks a gap.
        double[] values = [.. all.Distinct().Order()];
        if (values is [0, var least, .., var most] && values.Length > MostCodes && least > most / 8
            && all.Count(0.0) > 1 && 2 * all.Count(0.0) < all.Length && !values.All(double.IsInteger))
        {
            return 0;
        }

        // What a fifth of all share is a level, such as a high dose. Only the extremes can be wild.
        return values.Take(2).Concat(values.TakeLast(2)).Cast<double?>().FirstOrDefault(value =>
            (IsMarker(value!.Value) || 5 * all.Count(value.Value) < all.Length) && IsWild(value.Value, values));
    }

    private static bool IsWild(double value, double[] all)
    {
        double[] others = [.. all.Where(other => other != value && !IsMarker(other))];
        if (others.Length < 2)
        {
            return false;
        }

        double gap = Math.Max(others[0] - value, value - others[^1]);
        return gap > (IsMarker(value) ? MarkerGap : WildGap) * (others[^1] - others[0]) && gap > 1;
    }

    /// <summary>−1, or only nines, as in −999.</summary>
    private static bool IsMarker(double value) => value == -1 || Invariant($"{value}").Trim('-', '9') == "";
}
