using CvMpFast.Settings;

namespace CvMpFast.Design;

/// <summary>The magnitude design (X) and the phase design (U) of one run.</summary>
internal sealed class RunDesign
{
    /// <summary>The noise of a voxel cannot be estimated from fewer residuals.</summary>
    private const int FewestResiduals = 4;

    public RunDesign(Run run, int scans, ResolvedSettings settings, FitLog log)
    {
        var given = settings.Given;
        Times = TimesOf(run, scans, given);
        var confounds = NuisanceColumns.Confounds(run.Confounds, given.ConfoundColumns, Times, run.Names.Confounds, log);
        bool hasOwnDrift = confounds.Any(column => column.Name.StartsWith("cosine", StringComparison.OrdinalIgnoreCase));
        if (hasOwnDrift)
        {
            log.Note($"{run.Names.Confounds}: its cosine columns replace the high-pass filter.");
        }

        bool needsDrift = settings.HighPass > 0 && !hasOwnDrift;
        if (Times.Interval is null && (run.Events is not null || needsDrift))
        {
            throw new InputException($"{run.First.Name}: {run.Names.NoTiming}. Give the TR in seconds with --tr.");
        }

        IsFromEvents = run.Events is not null;
        string source = IsFromEvents ? run.Names.Events : run.Names.Regressor;
        List<Column> task = run switch
        {
            { Events: { } events, Regressor: null } => TaskColumns.FromEvents(events, Times, given.Hrf, source, log),
            { Events: null, Regressor: { } regressor } => [TaskColumns.FromRegressor(regressor, Times, source)],
            _ => throw new InputException("Give the task either as --events or as --regressor."),
        };
        ResolvedSettings.RefuseForPaper(settings.IsPaper && confounds.Count > 0, "--confounds");
        ResolvedSettings.RefuseForPaper(settings.IsPaper && task.Count > 1, Invariant($"the {task.Count} conditions of {source}"));

        List<Column> nuisance = [.. needsDrift ? NuisanceColumns.Drift(Times, settings.HighPass) : [], .. confounds];
        int columns = 1 + nuisance.Count + task.Count, needed = columns + FewestResiduals + (2 * settings.NoiseOrder);
        if (scans < needed || columns > DesignMatrix.MostColumns)
        {
            string limit = scans < needed ? Invariant($"{scans} scans are too few; it takes {needed}") : Invariant($"the limit is {DesignMatrix.MostColumns} columns");
            throw new InputException(Invariant(
                $"{run.First.Name}: the design has {columns} columns ({FitLog.Some(task.Concat(nuisance).Select(c => c.Name).Append("constant"))}), and {limit}."));
        }

        Magnitude = new DesignMatrix(nuisance, task, source, log);
        Phase = run.PhaseRegressor is not { } phaseRegressor ? Magnitude
            : settings.Model != Model.MagnitudePhase ? throw new InputException("--phase-regressor applies only to --model mp.")
            : task.Count > 1 ? throw new InputException(Invariant($"--phase-regressor replaces one task column, but {source} has {task.Count} conditions."))
            : new DesignMatrix(nuisance, [TaskColumns.FromRegressor(phaseRegressor, Times, run.Names.PhaseRegressor) with { Name = task[0].Name }], run.Names.PhaseRegressor, log);
    }

    public ScanTimes Times { get; }

    public bool IsFromEvents { get; }

    public DesignMatrix Magnitude { get; }

    public DesignMatrix Phase { get; }

    /// <summary>The contrast's weights on all columns, or null where the run lacks one of its conditions.</summary>
    public double[]? Weights(Contrast contrast)
    {
        string[] names = [.. Magnitude.Task.Select(column => column.Name)];
        return contrast.Weights.Keys.All(names.Contains)
            ? [.. new double[Magnitude.FirstTask], .. names.Select(name => contrast.Weights.GetValueOrDefault(name))]
            : null;
    }

    private static ScanTimes TimesOf(Run run, int scans, FitSettings given)
    {
        double? interval = given.RepetitionTime ?? run.RepetitionTime;
        if (interval is not (null or (> 0 and < Limits.LongestRepetitionTime)) || !double.IsFinite(run.StartTime))
        {
            throw new InputException(Invariant($"{run.First.Name}: a TR of {interval} s with a start time of {run.StartTime} s cannot be right. Give the TR in seconds with --tr."));
        }

        double start = (given.SliceTimeReference * interval) ?? run.StartTime;
        return new(run.First.Scans, given.DropFirst, scans, interval, start + (given.DropFirst * interval ?? 0));
    }
}
