using CvMpFast.Design;

namespace CvMpFast.Courses;

/// <summary>One component of a region through one run, without baseline, drift and confounds.</summary>
/// <param name="Measured">The data: a share of the baseline, or radians.</param>
/// <param name="Fitted">The task's least-squares fit to them.</param>
/// <param name="Delay">How much later than the start of a scan its slices are taken, in scans.</param>
/// <param name="Conditions">Each condition's effect in that fit.</param>
internal sealed record Course(double[] Measured, double[] Fitted, double Delay, ConditionEffect[] Conditions)
{
    /// <summary>
    /// An effect is x'y, with x = Qw. Its variance under noise with the residuals' lag-1 autocorrelation ρ is
    ///     σ² Σ x[s] x[t] ρ^|s − t|.
    /// </summary>
    public static Course Of(double[] series, DesignMatrix design, double delay)
    {
        double[] rest = Numbers.Residual(series, design.Basis);
        double squares = Numbers.Dot(rest, rest) + double.Epsilon, rho = Numbers.Dot(rest.AsSpan(1), rest) / squares;
        ConditionEffect[] effects = [.. design.Task.Select(EffectOf)];
        double[] fitted = Numbers.Combination(
            [.. design.Task.Select(column => column.Values)], [.. effects.Select(effect => effect.Estimate)]);
        return new([.. fitted.Zip(rest, (task, noise) => task + noise)], fitted, delay, effects);

        ConditionEffect EffectOf(Column column, int index)
        {
            var weights = new double[design.Count];
            weights[design.FirstTask + index] = 1;
            double[] onTask = design.OnBasis(weights)[design.FirstTask..];
            double[] x = Numbers.Combination(design.Basis[design.FirstTask..], onTask);
            double sum = 0, earlier = 0;
            foreach (double value in x)
            {
                sum += value * (value + (2 * earlier));
                earlier = rho * (earlier + value);
            }

            return new(column.Name, Numbers.Dot(x, series), Math.Sqrt(sum * squares / design.DegreesOfFreedom));
        }
    }
}

/// <summary>A condition's effect in a region, with its standard error.</summary>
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
