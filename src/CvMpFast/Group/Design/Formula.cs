namespace CvMpFast.Group;

/// <summary>The terms of --covariates. A term is the columns whose product it is.</summary>
internal static class Formula
{
    /// <summary>A product of so many columns has 255 terms, which no study can estimate.</summary>
    private const int MostCrossed = 8;

    /// <summary>
    /// <c>a:b</c> is an interaction, and <c>a*b</c> is a, b and a:b. A text that <paramref name="isColumn"/> is that
    /// column, whatever it holds. The column of --within is a term even where it is not listed.
    /// </summary>
    public static List<string[]> Terms(GroupSettings settings, Func<string, bool> isColumn)
    {
        var terms = settings.Covariates.SelectMany(text => isColumn(text) ? [[text]] : Expand(text));
        return [.. terms.Concat(settings.Within is { } within ? [[within]] : [])
            .DistinctBy(term => string.Join('\n', term.Order(StringComparer.OrdinalIgnoreCase)).ToUpperInvariant())];
    }

    public static string NameOf(IEnumerable<string> columns) => string.Join("_x_", columns);

    public static bool AreSame(string? column, string? other) =>
        string.Equals(column, other, StringComparison.OrdinalIgnoreCase);

    private static IEnumerable<string[]> Expand(string text)
    {
        string[][] crossed = [.. text.Split('*').Select(piece => piece.Split(':', StringSplitOptions.TrimEntries))];
        string[] all = [.. crossed.SelectMany(piece => piece)];
        bool repeats = all.Distinct(StringComparer.OrdinalIgnoreCase).Count() < all.Length;
        if (repeats || all.Contains("") || all.Length > MostCrossed)
        {
            throw new InputException(Invariant($"--covariates '{text}': an interaction is of 2 to {MostCrossed} ")
                + "different columns, as in 'group*age' or 'group:age'.");
        }

        // Each bit of a choice takes one of the crossed pieces.
        return Enumerable.Range(1, (1 << crossed.Length) - 1).OrderBy(int.PopCount).Select(choice =>
            crossed.Where((_, piece) => ((choice >> piece) & 1) != 0).SelectMany(piece => piece).ToArray());
    }
}
