using CvMpFast.Findings;

namespace CvMpFast.Design;

/// <summary>Checks that the runs' designs can estimate the contrasts.</summary>
internal static class ContrastChecks
{
    /// <summary>Weights that should cancel may miss by this share, as columns come from rounded onsets.</summary>
    private const double Tolerance = 1e-3;

    /// <summary>The contrasts that the settings ask for, once each has passed the checks.</summary>
    public static List<Contrast> Resolve(FitSettings settings, IReadOnlyList<RunDesign> designs, FitLog log)
    {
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
                log.Warn(
                    $"Contrast '{contrast.Name}' leaves out the runs that lack one of its conditions:",
                    $"{Listing.Some(lacking)}.");
            }
        }

        foreach (var design in designs)
        {
            RequireEstimable(contrasts, design, log);
        }

        return contrasts;
    }

    /// <summary>Refuses a contrast that a run cannot estimate, and warns of one that it estimates poorly.</summary>
    public static void RequireEstimable(IEnumerable<Contrast> contrasts, RunDesign design, FitLog log)
    {
        foreach (var contrast in contrasts.Where(design.Has))
        {
            foreach (var row in contrast.Rows)
            {
                Check(contrast with { Rows = [row] }, design.Magnitude, design.TaskSource, log);
                Check(contrast with { Rows = [row] }, design.Phase, design.PhaseSource, log);
            }
        }
    }

    private static void Check(Contrast contrast, DesignMatrix design, string source, FitLog log)
    {
        double[] weights = contrast.OnColumns(design)[0];
        if (design.Aliased.Find(aliased => !IsEstimable(contrast, weights, aliased)) is { } obstacle)
        {
            throw new InputException(
                $"{source}: the design's column '{obstacle.Condition}' is {obstacle.Partners}, so contrast "
                + $"'{contrast.Name}' cannot be estimated. Where conditions fill the run, only their differences can: "
                + "ask for one with --contrast, or leave the rest condition out of the events.");
        }

        double leastVariance = weights.Index().Skip(design.FirstTask)
            .Sum(weight => Math.Pow(weight.Item / design.Variation(weight.Index), 2));
        double variance = design.OnBasis(weights).Sum(weight => weight * weight);
        bool isPoor = variance * DesignMatrix.NearlyCollinear * DesignMatrix.NearlyCollinear > leastVariance;
        foreach (var nearly in isPoor ? design.NearlyAliased : [])
        {
            log.Warn(
                $"{source}: the design's column '{nearly.Condition}' is nearly {nearly.Partners},",
                $"so its effect is poorly estimated.");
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
