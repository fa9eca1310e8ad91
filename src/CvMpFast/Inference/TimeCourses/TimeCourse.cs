using CvMpFast.Glm;

namespace CvMpFast.Inference;

/// <summary>One component of a region through one run, without baseline, drift and confounds.</summary>
/// <param name="Measured">The data: a share of the baseline, or radians.</param>
/// <param name="Fitted">The task's least-squares fit to them.</param>
/// <param name="Delay">How much later than the start of a scan its slices are taken, in scans.</param>
/// <param name="Conditions">Each condition's effect in that fit.</param>
internal sealed record TimeCourse(double[] Measured, double[] Fitted, double Delay, ConditionEffect[] Conditions)
{
    public static TimeCourse Of(SeriesFit fit, double delay)
    {
        var design = fit.Design;
        ConditionEffect[] effects = [.. design.Task.Select(EffectOf)];
        double[] fitted = Numbers.Combination(
            [.. design.Task.Select(column => column.Values)], [.. effects.Select(effect => effect.Estimate)]);
        return new([.. fitted.Zip(fit.Residuals, (task, noise) => task + noise)], fitted, delay, effects);

        ConditionEffect EffectOf(Column column, int index)
        {
            var weights = new double[design.Count];
            weights[design.FirstTask + index] = 1;
            return fit.Effect(column.Name, weights);
        }
    }
}

/// <summary>One component of a region: its time course in the first runs, and its response to each condition.</summary>
internal sealed record RegionCourse(TimeCourse[] Runs, ResponseShape[] Responses);

/// <summary>
/// One component of an atlas's region: the standard error of each contrast's mean, which is NaN for an F contrast, and
/// its response to each condition.
/// </summary>
internal sealed record LabelledCourse(double[] Errors, ResponseShape[] Responses);

internal sealed record ConditionEffect(string Name, double Estimate, double Error)
{
    /// <summary>The mean of one condition's effects in several runs, weighted by their precisions.</summary>
    public static ConditionEffect Pooled(IEnumerable<ConditionEffect> runs)
    {
        var all = runs.ToList();
        double precision = all.Sum(Precision);
        return new(all[0].Name, all.Sum(run => run.Estimate * Precision(run)) / precision, 1 / Math.Sqrt(precision));

        static double Precision(ConditionEffect run) => 1 / Math.Max(run.Error * run.Error, 1e-30);
    }
}
