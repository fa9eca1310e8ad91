using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>Checks that the runs' designs can estimate the contrasts.</summary>
internal static class ContrastChecks
{
    /// <summary>Weights that should cancel may miss by this share, as columns come from rounded onsets.</summary>
    private const double Tolerance = 1e-3;

    /// <summary>The contrasts that the settings ask for, once each has passed the checks.</summary>
    public static (List<Contrast> Contrasts, List<Diagnostic> Diagnostics) Resolve(
        FitSettings settings, IReadOnlyList<RunDesign> designs)
    {
        var found = new List<Diagnostic>();
        var columns = designs.SelectMany(design => design.Conditions)
            .OrderBy(column => column.Name, StringComparer.Ordinal)
            .ToList();
        var conditions = columns.Where(column => !column.IsDerivative).Select(column => column.Name).Distinct();
        var contrasts = ContrastList.Of(settings, [.. columns.Select(column => column.Name).Distinct()], conditions);
        foreach (var contrast in contrasts)
        {
            int[] lacking = [.. Enumerable.Range(1, designs.Count).Where(run => !designs[run - 1].Has(contrast))];
            if (lacking.Length == designs.Count)
            {
                throw new InputException($"--contrast '{contrast.Name}': no run has all of its conditions.");
            }

            if (lacking.Length > 0)
            {
                found.Add(Diagnostic.ContrastLacksRuns(contrast.Name, lacking));
            }

            found.AddRange(LeaveOutUnable(contrast, designs));
        }

        found.AddRange(designs.SelectMany(design => design.Run.Blame(() => RequireEstimable(contrasts, design))));
        return (contrasts, found);
    }

    /// <summary>Refuses a contrast that a run cannot estimate, and warns of one that it estimates poorly.</summary>
    public static List<Diagnostic> RequireEstimable(IEnumerable<Contrast> contrasts, RunDesign design)
    {
        var found = new List<Diagnostic>();
        foreach (var contrast in contrasts.Where(design.Has))
        {
            foreach (var row in contrast.Rows)
            {
                found.AddRange(Check(contrast with { Rows = [row] }, design.Magnitude, design.TaskSource));
                found.AddRange(Check(contrast with { Rows = [row] }, design.Phase, design.PhaseSource));
            }
        }

        return found;
    }

    /// <summary>
    /// A run that cannot estimate a contrast, as where a modulator is constant, is left out if others can.
    /// </summary>
    private static List<Diagnostic> LeaveOutUnable(Contrast contrast, IReadOnlyList<RunDesign> designs)
    {
        var having = designs.Where(design => design.Has(contrast)).ToList();
        var unable = having.FindAll(design => ObstacleIn(design) is not null);
        if (unable.Count == having.Count)
        {
            return [];
        }

        unable.ForEach(design => design.LeaveOutOf(contrast));
        return [.. unable.Select(design => Diagnostic.RunCannotEstimate(
            design.TaskSource, contrast.Name, ObstacleIn(design)!.Condition, ObstacleIn(design)!.Relation))];

        Dependence? ObstacleIn(RunDesign design) => contrast.Rows
            .Select(row => Obstacle(contrast with { Rows = [row] }, design.Magnitude))
            .FirstOrDefault(obstacle => obstacle is not null);
    }

    private static Dependence? Obstacle(Contrast contrast, DesignMatrix design) =>
        design.Aliased.Find(aliased => !IsEstimable(contrast, contrast.OnColumns(design)[0], aliased));

    private static IEnumerable<Diagnostic> Check(Contrast contrast, DesignMatrix design, string source)
    {
        double[] weights = contrast.OnColumns(design)[0];
        if (Obstacle(contrast, design) is { } obstacle)
        {
            throw new InputException(
                $"{source}: the design's column '{obstacle.Condition}' is {obstacle.Relation}, so contrast "
                + $"'{contrast.Name}' cannot be estimated. Where conditions fill the run, only their differences can: "
                + "ask for one with --contrast, or leave the rest condition out of the events.");
        }

        double leastVariance = weights.Index().Skip(design.FirstTask)
            .Sum(weight => Math.Pow(weight.Item / design.Variation(weight.Index), 2));
        double variance = design.OnBasis(weights).Sum(weight => weight * weight);
        bool isPoor = variance * DesignMatrix.NearlyCollinear * DesignMatrix.NearlyCollinear > leastVariance;
        foreach (var nearly in isPoor ? design.NearlyAliased : [])
        {
            yield return Diagnostic.NearlyCollinear(source, nearly.Condition, nearly.Partners);
        }
    }

    /// <summary>
    /// If a column that was left out equals Xα, the coefficients of X have taken on α times its effect. So the weights
    /// c on X give the contrast only if c'α is the weight that the contrast asks for on that column.
    /// </summary>
    private static bool IsEstimable(Contrast contrast, double[] weights, Dependence aliased)
    {
        double asked = contrast.Weights.GetValueOrDefault(aliased.Condition);
        double given = Numbers.Dot(aliased.Weights, weights);
        return Math.Abs(asked - given) <= Tolerance * contrast.Weights.Values.Max(Math.Abs);
    }
}
