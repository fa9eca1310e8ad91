using CvMpFast.Data;
using CvMpFast.Glm;

namespace CvMpFast.Group;

/// <summary>
/// What a group is fitted with, as its table gives it. Messages call that table <paramref name="Source"/>.
/// </summary>
internal sealed record GroupVariables(List<string[]> Terms, List<Covariate> Covariates, string Source)
{
    public RepeatedMeasure? Within { get; init; }
}

/// <summary>The groups that a term sorts the subjects into: each subject's index among their names.</summary>
internal sealed record Grouping(string Term, string[] Names, int[] GroupOf);

/// <summary>
/// A group's contrasts: the mean, each term, and each comparison of levels. As in a mixed analysis of variance, terms
/// between subjects are fitted to each subject's mean, and those with the repeated measure to its differences.
/// </summary>
internal sealed class GroupDesign
{
    public const string MeanName = "mean";

    /// <summary>With fewer degrees of freedom, the variance between subjects cannot be estimated to any use.</summary>
    public const int LeastDegreesOfFreedom = 2;

    private readonly BetweenDesign _ofMeans, _ofDifferences;
    private readonly double[][] _meanOfLevels;

    public GroupDesign(int subjects, GroupVariables variables, IEnumerable<string> comparisons)
    {
        Variables = variables;
        variables.Covariates.ForEach(RequireVaries);
        var terms = variables.Terms.ConvertAll(Split);
        _meanOfLevels = [[.. Enumerable.Repeat(1.0 / Levels, Levels)]];
        _ofMeans = Design(terms.Where(term => !term.IsWithin));
        _ofDifferences = Design(terms.Where(term => term.IsWithin));
        Whole = Design(terms);
        bool isAdditive = terms.Exists(term => !term.IsWithin) && terms.TrueForAll(term => term.Between.Length < 2);
        string mean = "the subjects' mean" + (Within is null ? "" : $" over {Within.Name}")
            + (isAdditive ? ", at the covariates' means" : "");
        Terms = [new(MeanName, _meanOfLevels, _ofMeans, _ofMeans.Mean) { Definition = mean }];
        Terms.AddRange(variables.Terms.Select(Term));
        Terms.AddRange(comparisons.Select(Comparison));
        if (Terms.CountBy(term => term.Name).FirstOrDefault(count => count.Value > 1).Key is { } twice)
        {
            throw new InputException($"Two contrasts would be named '{twice}'. Rename a column or a --compare.");
        }

        Groupings = [.. terms.Select(term => term.Between).DistinctBy(NameOf)
            .Where(term => term.Length > 0 && term.All(covariate => covariate.IsGrouping)).Select(GroupingOf)];

        BetweenDesign Design(IEnumerable<(Covariate[] Between, bool)> some) => new(
            subjects, [.. some.Select(term => term.Between).Where(term => term.Length > 0).DistinctBy(NameOf)],
            variables.Source);
    }

    public GroupVariables Variables { get; }

    public RepeatedMeasure? Within => Variables.Within;

    /// <summary>The maps that each subject has.</summary>
    public int Levels => Within?.Levels.Length ?? 1;

    /// <summary>The columns of all terms.</summary>
    public BetweenDesign Whole { get; }

    public List<GroupTerm> Terms { get; }

    public List<Grouping> Groupings { get; }

    /// <summary>Warns of nearly collinear terms, and of interactions whose parts are not in the design.</summary>
    public IEnumerable<Diagnostic> Diagnose()
    {
        var terms = Variables.Terms;
        var lacking =
            from term in terms.Where(term => term.Length > 1)
            from rest in term.Select(column => term.Except([column]).ToHashSet(StringComparer.OrdinalIgnoreCase))
            where !terms.Exists(rest.SetEquals)
            select Diagnostic.InteractionLacksTerms(term);
        return Whole.Diagnose().Concat(lacking);
    }

    public static Grouping GroupingOf(Covariate[] term)
    {
        var subjects = Enumerable.Range(0, term[0].Values.Length).ToList();
        var inOrder = term.Aggregate(
            subjects.OrderBy(_ => 0), (sorted, covariate) => sorted.ThenBy(subject => covariate.Values[subject]));
        string[] names = [.. inOrder.Select(Group).Distinct()];
        return new(NameOf(term), names, [.. subjects.Select(subject => Array.IndexOf(names, Group(subject)))]);

        string Group(int subject) => string.Join(", ", term.Select(covariate => covariate.LevelOf(subject)));
    }

    private static string NameOf(Covariate[] term) => Formula.NameOf(term.Select(covariate => covariate.Name));

    private void RequireVaries(Covariate covariate)
    {
        if (covariate.Values.All(value => value == covariate.Values[0]))
        {
            throw new InputException($"{Variables.Source}: the covariate '{covariate.Name}' is constant. It is the "
                + "same for every subject, so it can explain nothing. Leave it out.");
        }
    }

    private Covariate? Find(string name) => Variables.Covariates.Find(one => Formula.AreSame(one.Name, name));

    /// <summary>
    /// A term's covariates, in the same order however it was written, and whether it has the measure.
    /// </summary>
    private (Covariate[] Between, bool IsWithin) Split(string[] term) =>
        ([.. Variables.Covariates.Where(term.Select(Find).Contains)], term.Any(name => Find(name) is null));

    private GroupTerm Term(string[] names)
    {
        var (between, isWithin) = Split(names);
        var design = isWithin ? _ofDifferences : _ofMeans;
        double[][] hypothesis = between.Length == 0 ? [design.MarginalMean()] : design.Coefficients(between);
        return new(Formula.NameOf(names), isWithin ? Within!.Differences : _meanOfLevels, design, hypothesis)
        {
            Definition = Definition(names),
            Variables = (between, isWithin),
        };
    }

    private string Definition(string[] names)
    {
        string[]?[] levels = Array.ConvertAll(names, name => Find(name) is { } found ? found.Levels : Within!.Levels);
        return levels switch
        {
            [null] => $"the slope on {names[0]}, for each of its units",
            [[var first, var second]] => $"{second} − {first}",
            [var several] => $"any difference among the levels of {names[0]} ({string.Join(", ", several)})",
            _ => "the interaction " + string.Join(" × ", names.Zip(levels, (name, itsLevels) =>
                itsLevels is [var first, var second] ? $"({second} − {first})" : name)),
        };
    }

    /// <summary>NAME=EXPRESSION, where each level stands for its fitted mean.</summary>
    private GroupTerm Comparison(string text)
    {
        var factors = Variables.Terms.Where(term => term.Length == 1).Select(term => Find(term[0])).OfType<Covariate>();
        var levels = factors.SelectMany(factor => Named(factor.Name, factor.Levels ?? [], factor))
            .Concat(Named(Within?.Name, Within?.Levels ?? [], null)).ToList();
        string[] sides = text.Split('=', 2, StringSplitOptions.TrimEntries);
        var weights = Weights(text, sides, levels.ConvertAll(level => level.Name));
        levels.RemoveAll(level => !weights.ContainsKey(level.Name));
        Covariate[] between = [.. levels.Select(level => level.Factor).OfType<Covariate>().Distinct()];
        if (levels.TrueForAll(level => level.Factor is not null))
        {
            double[] sum = Numbers.Combination(
                levels.ConvertAll(level => _ofMeans.MarginalMean(level.Factor, level.Index)),
                [.. levels.Select(level => weights[level.Name])]);
            return new(sides[0], _meanOfLevels, _ofMeans, sum) { Definition = sides[^1], Variables = (between, false) };
        }

        if (between.Length > 0)
        {
            throw new InputException($"--compare '{text}': it mixes levels of '{Within!.Name}' with those of a column "
                + $"between subjects. For an interaction, give --covariates '{between[0].Name}*{Within.Name}'.");
        }

        // What differs among subjects but not among their maps cancels only where the weights add up to 0.
        double[] response = [.. Within!.Levels.Select(level => weights.GetValueOrDefault($"{Within.Name}.{level}"))];
        var design = Math.Abs(response.Sum()) < 1e-9 * response.Sum(Math.Abs) ? _ofDifferences : Whole;
        return new(sides[0], [response], design, design.MarginalMean())
        {
            Definition = sides[^1],
            Variables = ([], true),
        };

        static IEnumerable<(string Name, Covariate? Factor, int Index)> Named(
            string? column, string[] levels, Covariate? factor) =>
            levels.Select((level, index) => ($"{column}.{level}", factor, index));
    }

    private static Dictionary<string, double> Weights(string text, string[] sides, List<string> levels)
    {
        try
        {
            return sides[0] == ""
                ? throw new FormatException("it has no name")
                : ContrastParser.Parse(sides[^1], levels, "level");
        }
        catch (FormatException error)
        {
            string known = levels.Count > 0 ? $"The levels are {Listing.Some(levels, 20)}." : "There are no levels.";
            throw new InputException(
                $"--compare '{text}': {error.Message}. {known} "
                + "They are those of --within, and of the words and --factors among --covariates.",
                error);
        }
    }
}
