using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>Reads the values of --contrast and --f-contrast.</summary>
internal static class ContrastList
{
    /// <summary>A sum with less of its own than this share is a combination of the sums before it.</summary>
    private const double Redundant = 1e-6;

    /// <summary>The contrasts that the settings ask for, or one for each of <paramref name="defaults"/>.</summary>
    /// <param name="settings">The settings.</param>
    /// <param name="columns">The names that an expression may use.</param>
    /// <param name="defaults">The conditions, without their derivatives.</param>
    public static List<Contrast> Of(FitSettings settings, IReadOnlyList<string> columns, IEnumerable<string> defaults)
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
                defaults.Select(name => new Contrast(name, "", [new Dictionary<string, double> { [name] = 1 }])));
        }

        if (contrasts.GroupBy(contrast => contrast.Name).FirstOrDefault(group => group.Count() > 1) is { } twice)
        {
            string flags = twice.Any(contrast => contrast.IsF) ? "--contrast or --f-contrast" : "--contrast";
            throw new InputException($"Two {flags} flags are named '{twice.Key}'.");
        }

        string[] own = [.. contrasts.Select(contrast => contrast.Name)];
        string[] names = areConditions ? [.. own.Union(settings.StudyConditions).Order(StringComparer.Ordinal)] : own;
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
            double[] rest = [.. columns.Select(name => row.GetValueOrDefault(name))];
            double whole = Math.Sqrt(Numbers.Dot(rest, rest));
            directions.ForEach(direction => Numbers.AddScaled(rest, direction, -Numbers.Dot(rest, direction)));
            double own = Math.Sqrt(Numbers.Dot(rest, rest));
            if (own > Redundant * whole)
            {
                kept.Add(row);
                directions.Add(Array.ConvertAll(rest, weight => weight / own));
            }
        }

        return kept;
    }
}
