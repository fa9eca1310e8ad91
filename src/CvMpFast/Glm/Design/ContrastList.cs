using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>Reads the values of --contrast and --f-contrast.</summary>
internal static class ContrastList
{
    /// <summary>A sum is a combination of those before it if they leave less than this share of it.</summary>
    private const double Redundant = 1e-6;

    /// <summary>The contrasts of the columns that the settings ask for, or else one for each condition.</summary>
    public static List<Contrast> Of(FitSettings settings, IReadOnlyList<string> columns, IEnumerable<string> conditions)
    {
        List<Contrast> contrasts =
        [
            .. settings.Contrasts.Select(definition => Parse(definition, columns, isF: false)),
            .. settings.FContrasts.Select(definition => Parse(definition, columns, isF: true)),
        ];
        bool areConditions = contrasts.Count == 0;
        if (areConditions)
        {
            contrasts.AddRange(
                conditions.Select(name => new Contrast(name, "", [new Dictionary<string, double> { [name] = 1 }])));
        }

        if (contrasts.GroupBy(contrast => contrast.Name).FirstOrDefault(group => group.Count() > 1) is { } twice)
        {
            string flags = twice.Any(contrast => contrast.IsF) ? "--contrast or --f-contrast" : "--contrast";
            throw new InputException($"Two {flags} flags are named '{twice.Key}'.");
        }

        string[] inFit = [.. contrasts.Select(contrast => contrast.Name)];
        string[] names =
            areConditions ? [.. inFit.Union(settings.StudyConditions).Order(StringComparer.Ordinal)] : inFit;
        string[] labels = Labels.Distinct(names);
        return contrasts.ConvertAll(contrast => contrast with { Label = labels[names.IndexOf(contrast.Name)] });
    }

    private static Contrast Parse(string definition, IReadOnlyList<string> columns, bool isF)
    {
        int equals = columns.Contains(definition) ? -1 : definition.IndexOf('=', StringComparison.Ordinal);
        string name = (equals < 0 ? definition : definition[..equals]).Trim(), text = definition[(equals + 1)..];
        try
        {
            if (name.Length == 0)
            {
                string example = isF ? "any=face,house" : "faceVsHouse=face-house";
                throw new FormatException($"it needs a name, as in {example}");
            }

            var rows = (isF ? Expressions(text, columns) : [text]).Select(row => ContrastParser.Parse(row, columns));
            return new(name, "", Independent(rows, columns), isF);
        }
        catch (FormatException error)
        {
            string known = Listing.Some(columns.Select(column => $"'{column}'"), 20);
            bool isVector = text.Any(char.IsAsciiDigit) && !text.Any(char.IsLetter);
            string hint = isVector ? " Write it with their names, as in a-b, and not as a vector of weights." : "";
            throw new InputException(
                $"--{(isF ? "f-" : "")}contrast '{definition}': {error.Message}. The conditions are {known}.{hint}",
                error);
        }
    }

    /// <summary>Splits at the commas that are not part of a condition's name.</summary>
    private static List<string> Expressions(string text, IReadOnlyList<string> columns)
    {
        string[] withCommas = [.. columns.Where(name => name.Contains(',', StringComparison.Ordinal))];
        var expressions = new List<string>();
        int start = 0;
        for (int at = 0; at < text.Length; at++)
        {
            var names = withCommas.Where(name => text.AsSpan(at).StartsWith(name, StringComparison.Ordinal));
            if (names.MaxBy(name => name.Length) is { } longest)
            {
                at += longest.Length - 1;
            }
            else if (text[at] == ',')
            {
                expressions.Add(text[start..at]);
                start = at + 1;
            }
        }

        return [.. expressions, text[start..]];
    }

    /// <summary>Leaves out each sum that follows from earlier ones, as a−c does from a−b and b−c.</summary>
    private static List<IReadOnlyDictionary<string, double>> Independent(
        IEnumerable<IReadOnlyDictionary<string, double>> rows, IReadOnlyList<string> columns)
    {
        var kept = new List<IReadOnlyDictionary<string, double>>();
        var directions = new List<double[]>();
        foreach (var row in rows)
        {
            double[] weights = [.. columns.Select(name => row.GetValueOrDefault(name))];
            double[] rest = Numbers.Residual(weights, directions);
            if (Numbers.Dot(rest, rest) > Redundant * Redundant * Numbers.Dot(weights, weights))
            {
                kept.Add(row);
                directions.AddRange(Numbers.Orthonormal([rest]));
            }
        }

        return kept;
    }
}
