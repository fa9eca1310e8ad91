using CvMpFast.Glm;

namespace CvMpFast.Files.Subject;

/// <summary>A design as design.tsv, fit.json and the report list it.</summary>
internal static class DesignColumns
{
    /// <summary>A run's columns with the task first. A phase regressor of its own comes last, as phase_NAME.</summary>
    public static List<Column> Of(RunDesign design)
    {
        var x = design.Magnitude;
        List<Column> columns =
            [.. design.Conditions, .. x.Columns[1..x.FirstTask], .. OfPhaseAlone(design), x.Columns[0]];
        if (design.HasPhaseRegressor)
        {
            columns.AddRange(design.Phase.Task.Select(column => column with { Name = "phase_" + column.Name }));
        }

        var taken = new HashSet<string>();
        return columns.ConvertAll(column => column with { Name = Unique(column.Name, taken) });
    }

    public static List<Column> OfPhaseAlone(RunDesign design) =>
        design.Phase.Columns[design.Magnitude.FirstTask..design.Phase.FirstTask];

    /// <summary>The name, or the first of NAME_2, NAME_3 and so on that is not taken.</summary>
    private static string Unique(string name, HashSet<string> taken)
    {
        string unique = name;
        for (int copy = 2; !taken.Add(unique); copy++)
        {
            unique = Invariant($"{name}_{copy}");
        }

        return unique;
    }
}
