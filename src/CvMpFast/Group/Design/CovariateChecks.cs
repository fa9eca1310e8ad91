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

        // What a fifth of the subjects share is a level, such as a high dose.
        var rare = values.Where(value => IsMarker(value) || 5 * covariate.Values.Count(value) < subjects.Count);
        if (rare.Where(value => IsWild(value, values)).ToArray() is [var wild, ..])
        {
            return [Diagnostic.CovariateHasWildValue(covariate.Name, wild, subjects[FirstWith(wild)])];
        }

        bool mayBeCodes = values.Length is > 2 and <= MostCodes && 2 * values.Length <= subjects.Count
            && values.All(double.IsInteger);
        bool areCounted = values[0] is 0 or 1 && values[^1] == values[0] + values.Length - 1;
        return mayBeCodes ? [Diagnostic.CodesFittedAsSlope(covariate.Name, values, areCounted)] : [];

        int FirstWith(double value) => Array.IndexOf(covariate.Values, value);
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
