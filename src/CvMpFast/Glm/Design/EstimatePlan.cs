namespace CvMpFast.Glm;

/// <summary>
/// One volume of <see cref="FitSettings.SaveEstimates"/>: a trial or a whole condition. Its weights are the design's
/// columns that hold its response already: its condition's, and those of any modulators.
/// </summary>
internal sealed record EstimatePlan(string Condition, TaskEvent? Trial, Dictionary<string, double> Weights)
{
    /// <summary>Conditions in the order of their names, or trials in the order of their onsets.</summary>
    public static List<EstimatePlan> Of(RunDesign design, FitSettings settings)
    {
        if (settings.SaveEstimates != SavedEstimates.Trials)
        {
            return [.. design.Conditions
                .Where(column => settings.SaveEstimates == SavedEstimates.Runs && !column.IsDerivative)
                .Select(column => new EstimatePlan(column.Name, null, new() { [column.Name] = 1 }))];
        }

        var events = design.Events!.Distinct().ToLookup(e => (ConditionOf(e), e.Onset, e.Duration));
        return [.. events.OrderBy(trial => trial.Key.Onset).Select(trial => new EstimatePlan(
            trial.Key.Item1,
            new(trial.Key.Item1, trial.Key.Onset, trial.Key.Duration),
            trial.GroupBy(e => e.Condition).ToDictionary(column => column.Key, all => all.Sum(e => e.Modulation))))];

        string ConditionOf(TaskEvent e) => settings.Modulators.Select(name => TaskColumns.ModulatorInfix + name)
            .Where(ending => e.Condition.EndsWith(ending, StringComparison.Ordinal))
            .Select(ending => e.Condition[..^ending.Length]).FirstOrDefault(e.Condition);
    }

    /// <summary>The weights on a design's orthonormal basis.</summary>
    public double[] OnBasis(DesignMatrix design) => design.OnBasis(
        [.. design.Columns.Select((column, j) => j < design.FirstTask ? 0 : Weights.GetValueOrDefault(column.Name))]);

    /// <summary>A trial's response at these times. A whole condition needs no regressor of its own.</summary>
    public double[] Regressor(ScanTimes times, Hrf hrf) =>
        Trial is { } trial ? TaskColumns.Convolve([trial], times, hrf, delay: 0) : new double[times.Count];

    /// <summary>
    /// A trial cannot be estimated if its error is twenty times what it would be alone and scanned in full. With its
    /// regressor x = Qq + r and the weights v, its variance in white noise is v'v + (1 − v'q)²/r'r.
    /// </summary>
    public bool IsEstimable(RunDesign run, Hrf hrf)
    {
        var design = run.Magnitude;
        bool hasColumn = design.Task.Any(column => column.Name == Condition);
        if (!hasColumn || Trial is not { } trial)
        {
            return hasColumn;
        }

        double lasting = Math.Min(trial.Duration / run.Times.Interval!.Value, run.Times.Count);
        int scans = (int)(lasting + (Response.Seconds / run.Times.Interval.Value)) + 2;
        double[] alone = Regressor(run.Times with { Start = trial.Onset, Count = scans }, hrf);
        double[] x = Regressor(run.Times, hrf), v = OnBasis(design), r = Numbers.Residual(x, design.Basis);
        double energy = Numbers.Dot(alone, alone), own = 1 - Numbers.Dot(Numbers.Combination(design.Basis, v), x);
        double variance = Numbers.Dot(v, v) + (own * own / (Numbers.Dot(r, r) + (1e-12 * energy)));
        return Math.Sqrt(variance * energy) < 1 / DesignMatrix.NearlyCollinear;
    }
}
