namespace CvMpFast.Group;

/// <summary>
/// A column of the subjects' table, with a value for each subject. A factor has levels, and its values are their
/// indices.
/// </summary>
internal sealed record Covariate(string Name, double[] Values, string[]? Levels = null)
{
    /// <summary>How many columns it takes in a design.</summary>
    public int Width => Levels is null ? 1 : Levels.Length - 1;

    /// <summary>Whether it sorts subjects into groups, as two different numbers also do.</summary>
    public bool IsGrouping => Levels is not null || Values.Distinct().Count() == 2;

    /// <summary>Where its columns are all 0: at the mean of a number, or evenly over a factor's levels.</summary>
    private double Centre { get; } = Levels is null ? Values.DefaultIfEmpty().Average() : 1.0 / Levels.Length;

    /// <summary>A value's entry in one of its columns. A factor's coefficient is a level less the first.</summary>
    public double Entry(int column, double value) => (Levels is null ? value : value == column + 1 ? 1 : 0) - Centre;

    public string ColumnName(int column) => Width > 1 ? $"{Name}.{Levels![column + 1]}" : Name;

    public string LevelOf(int subject) => Levels?[(int)Values[subject]] ?? Invariant($"{Values[subject]}");
}

/// <summary>The column of --within. Each subject has a map for each of its levels.</summary>
internal sealed record RepeatedMeasure(string Name, string[] Levels)
{
    /// <summary>
    /// The weights of the maps that test it: the second less the first, or for more levels Helmert's orthogonal
    /// contrasts, whose squares add up to the variance among the levels.
    /// </summary>
    public double[][] Differences => Levels.Length == 2 ? [[-1, 1]] : [.. Enumerable.Range(1, Levels.Length - 1)
        .Select(last => Levels.Select((_, level) => level < last ? -1 : level == last ? last : 0)
            .Select(weight => weight / Math.Sqrt(last * (last + 1.0) * Levels.Length)).ToArray())];
}
