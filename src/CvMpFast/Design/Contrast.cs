namespace CvMpFast.Design;

/// <summary>A weighted sum of conditions' effects.</summary>
/// <param name="Name">The user's name for it.</param>
/// <param name="Label">Its name in file names.</param>
/// <param name="Weights">The weights that are not 0.</param>
internal sealed record Contrast(string Name, string Label, IReadOnlyDictionary<string, double> Weights)
{
    /// <summary>Keys its random streams, so that adding or reordering other contrasts does not change its maps.</summary>
    public ulong Key => Numbers.Hash(Label);

    /// <summary>The contrasts that <paramref name="definitions"/> ask for, or one for each condition.</summary>
    public static List<Contrast> Resolve(IReadOnlyList<string> definitions, IReadOnlyList<string> conditions)
    {
        var named = definitions.Count == 0
            ? conditions.Select(name => (Name: name, Weights: new Dictionary<string, double> { [name] = 1 })).ToList()
            : [.. definitions.Select(definition => Parse(definition, conditions))];
        if (named.GroupBy(contrast => contrast.Name).FirstOrDefault(group => group.Count() > 1) is { } twice)
        {
            throw new InputException($"Two --contrast flags are named '{twice.Key}'.");
        }

        string[] labels = Labels.Distinct([.. named.Select(contrast => contrast.Name)]);
        return [.. named.Select((contrast, i) => new Contrast(contrast.Name, labels[i], contrast.Weights))];
    }

    private static (string Name, Dictionary<string, double> Weights) Parse(string definition, IReadOnlyList<string> conditions)
    {
        int equals = conditions.Contains(definition) ? -1 : definition.IndexOf('=', StringComparison.Ordinal);
        string name = (equals < 0 ? definition : definition[..equals]).Trim();
        try
        {
            return name.Length > 0
                ? (name, ContrastParser.Parse(definition[(equals + 1)..], conditions))
                : throw new FormatException("it needs a name, as in faceVsHouse=face-house");
        }
        catch (FormatException error)
        {
            throw new InputException($"--contrast '{definition}': {error.Message}. The conditions are {FitLog.Some(conditions.Select(c => $"'{c}'"), 20)}.", error);
        }
    }
}
