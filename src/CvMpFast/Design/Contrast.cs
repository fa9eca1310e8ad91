namespace CvMpFast.Design;

/// <summary>A weighted sum of conditions' effects.</summary>
/// <param name="Name">The user's name for it.</param>
/// <param name="Label">Its name in file names.</param>
/// <param name="Weights">The weights that are not 0.</param>
internal sealed record Contrast(string Name, string Label, IReadOnlyDictionary<string, double> Weights)
{
    /// <summary>Keys its random streams, so that adding or reordering other contrasts leaves its maps alone.</summary>
    public ulong Key => Numbers.Hash(Label);

    /// <summary>The contrasts that <paramref name="definitions"/> ask for, or one for each condition.</summary>
    public static List<Contrast> Resolve(IReadOnlyList<string> definitions, IReadOnlyList<string> conditions)
    {
        List<Contrast> contrasts = definitions.Count == 0
            ? [.. conditions.Select(name => new Contrast(name, "", new Dictionary<string, double> { [name] = 1 }))]
            : [.. definitions.Select(definition => Parse(definition, conditions))];
        if (contrasts.GroupBy(contrast => contrast.Name).FirstOrDefault(group => group.Count() > 1) is { } twice)
        {
            throw new InputException($"Two --contrast flags are named '{twice.Key}'.");
        }

        string[] labels = Labels.Distinct([.. contrasts.Select(contrast => contrast.Name)]);
        return [.. contrasts.Select((contrast, i) => contrast with { Label = labels[i] })];
    }

    /// <summary>Its weight on each column of a design.</summary>
    public double[] OnColumns(DesignMatrix design) =>
        [.. new double[design.FirstTask], .. design.Task.Select(column => Weights.GetValueOrDefault(column.Name))];

    private static Contrast Parse(string definition, IReadOnlyList<string> conditions)
    {
        int equals = conditions.Contains(definition) ? -1 : definition.IndexOf('=', StringComparison.Ordinal);
        string name = (equals < 0 ? definition : definition[..equals]).Trim();
        try
        {
            return name.Length > 0
                ? new(name, "", ContrastParser.Parse(definition[(equals + 1)..], conditions))
                : throw new FormatException("it needs a name, as in faceVsHouse=face-house");
        }
        catch (FormatException error)
        {
            string known = FitLog.Some(conditions.Select(condition => $"'{condition}'"), 20);
            throw new InputException($"--contrast '{definition}': {error.Message}. The conditions are {known}.", error);
        }
    }
}
