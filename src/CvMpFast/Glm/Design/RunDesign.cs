using System.Collections.Concurrent;
using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>
/// The magnitude design (X) and the phase design (U) at the time of one slice, which is a delay in scans after the
/// scan's start. U is the same object as X unless the phase has other columns.
/// </summary>
internal sealed record SliceDesign(DesignMatrix Magnitude, DesignMatrix Phase, double Delay)
{
    public DesignMatrix this[int component] => component == 0 ? Magnitude : Phase;
}

/// <summary>The designs of one run: at the start of each scan, and at each slice's own time.</summary>
internal sealed class RunDesign
{
    /// <summary>The noise of a voxel cannot be estimated from fewer residuals.</summary>
    private const int FewestResiduals = 4;

    private readonly ResolvedSettings _settings;
    private readonly List<Column> _nuisance;

    /// <summary>Nuisance columns that only the phase has, after those that both parts have.</summary>
    private readonly List<Column> _phaseNuisance = [];

    /// <summary>The contrasts that only the fit's other runs can estimate.</summary>
    private readonly HashSet<Contrast> _leftOut = [];

    private readonly ConcurrentDictionary<double, SliceDesign> _bySliceTime = new();

    public RunDesign(Run run, int scans, FitGeometry geometry, ResolvedSettings settings)
    {
        Run = run;
        _settings = settings;
        var log = new FitLog();
        Times = ScanTimes.Of(run, scans, settings.Given);
        var patterns = settings.Given.ConfoundColumns;
        var confounds = NuisanceColumns.Confounds(run.Confounds, patterns, Times, run.Names.Confounds, log);
        ConfoundNames = confounds.ConvertAll(column => column.Name);
        bool hasDriftConfounds = settings.Given.HighPass is null && confounds.Any(IsDriftCosine);
        HighPass = hasDriftConfounds ? 0 : settings.HighPass;
        log.Add(hasDriftConfounds ? Diagnostic.CosinesReplaceHighPass(run.Names.Confounds) : null);
        if (Times.Interval is null && (IsFromEvents || HighPass > 0))
        {
            throw new InputException($"{run.First.Name}: {run.Names.NoTiming}. Give the TR in seconds with --tr.");
        }

        Conditions = (run.Events, run.Regressor, run.NamedRegressors) switch
        {
            ({ } events, null, null) => TaskColumns.FromEvents(events, Times, settings.Given.Hrf, TaskSource, log),
            (null, { } regressor, null) => [TaskColumns.FromRegressor(regressor, Times, TaskSource)],
            (null, null, { } named) => TaskColumns.FromRegressors(named, Times, TaskSource, log),
            _ => throw new InputException("Give the task either as --events or as --regressor."),
        };
        Array.ForEach([.. Conditions], column => TaskColumns.RequireUsualSize(column, TaskSource));
        if (settings.Given.Modulators.Count > 0 && !run.HasModulators)
        {
            throw new InputException("--modulator names columns of a table of events, and this run has no such table.");
        }

        bool takesOneColumn = !settings.Preset.HasFullGlm || !IsFromEvents || run.PhaseRegressor is not null;
        if (Response.HasDerivative(settings.Given.Hrf) && takesOneColumn)
        {
            throw new InputException(
                "An --hrf with +derivative needs --events, the default method, and no --phase-regressor.");
        }

        if (settings.Given.SaveEstimates == SavedEstimates.Trials && (!IsFromEvents || HasPhaseRegressor))
        {
            throw new InputException("--save-estimates trials needs --events, and no --phase-regressor.");
        }

        settings.Preset.RequireFullGlm(confounds.Count > 0, "--confounds");
        settings.Preset.RequireFullGlm(
            Conditions.Count > 1, Invariant($"the {Conditions.Count} conditions of {TaskSource}"));

        SliceTimes = SliceTiming.Of(run, Times, geometry, settings, log);
        _nuisance = [.. HighPass > 0 ? NuisanceColumns.Drift(Times, HighPass) : [], .. confounds];
        Whole = Factor();
        Diagnostics = [.. log.Diagnostics, .. DroppedColumns];
    }

    private RunDesign(RunDesign other, IReadOnlyList<Column> forBoth, IReadOnlyList<Column> forPhase)
    {
        Run = other.Run;
        _settings = other._settings;
        _leftOut = other._leftOut;
        Times = other.Times;
        ConfoundNames = other.ConfoundNames;
        Conditions = other.Conditions;
        SliceTimes = other.SliceTimes;
        HighPass = other.HighPass;
        _nuisance = [.. other._nuisance, .. forBoth];
        _phaseNuisance = [.. other._phaseNuisance, .. forPhase];
        Whole = Factor();
        Diagnostics = [.. other.Diagnostics, .. DroppedColumns];
    }

    /// <summary>From making it, and from each addition of columns.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; }

    public ScanTimes Times { get; }

    /// <summary>Seconds from the start of a scan to each slice, or null where all slices share one design.</summary>
    public IReadOnlyList<double>? SliceTimes { get; private init; }

    /// <summary>The cut-off of its drift columns in Hz, and 0 if it has none of its own.</summary>
    public double HighPass { get; }

    public IReadOnlyList<string> ConfoundNames { get; }

    /// <summary>The task's columns, including any that <see cref="DesignMatrix.Aliased"/> lists.</summary>
    public IReadOnlyList<Column> Conditions { get; }

    /// <summary>The designs at the start of each scan. Those of the slices have the same columns.</summary>
    public SliceDesign Whole { get; }

    public DesignMatrix Magnitude => Whole.Magnitude;

    public DesignMatrix Phase => Whole.Phase;

    public IReadOnlyList<TaskEvent>? Events => Run.Events;

    /// <summary>In milliseconds, if the sidecar has it.</summary>
    public double? EchoTime => Run.First.EchoTime;

    public Run Run { get; }

    public bool IsFromEvents => Run.Events is not null;

    /// <summary>What messages call the task's table.</summary>
    public string TaskSource => IsFromEvents ? Run.Names.Events : Run.Names.Regressor;

    public bool HasPhaseRegressor => Run.PhaseRegressor is not null;

    public string PhaseSource => HasPhaseRegressor ? Run.Names.PhaseRegressor : TaskSource;

    /// <summary>How many more nuisance columns the run has scans for.</summary>
    public int SpareColumns => Math.Min(Times.Count - ScansNeeded, DesignMatrix.MostColumns - ColumnCount);

    private Diagnostic[] DroppedColumns =>
        Magnitude.Redundant.Count > 0 ? [Diagnostic.RedundantConfounds(Magnitude.Redundant)] : [];

    private int ColumnCount => 1 + _nuisance.Count + _phaseNuisance.Count + Conditions.Count;

    private int ScansNeeded => ColumnCount + FewestResiduals + (2 * _settings.NoiseOrder);

    public RunDesign With(IReadOnlyList<Column> nuisance) => nuisance.Count == 0 ? this : new(this, nuisance, []);

    public RunDesign WithInPhase(IReadOnlyList<Column> nuisance) =>
        nuisance.Count == 0 ? this : new(this, [], nuisance);

    public RunDesign WithSliceTimes(IReadOnlyList<double> seconds) => new(this, [], []) { SliceTimes = seconds };

    /// <summary>The designs of one slice. Slices that are taken together share them. Any thread may ask.</summary>
    public SliceDesign ForSlice(int slice) =>
        SliceTimes is null || SliceTimes[slice] == 0 ? Whole : _bySliceTime.GetOrAdd(SliceTimes[slice], Delayed);

    /// <summary>The designs at the mean of the slices' times.</summary>
    public SliceDesign Midway => SliceTimes is null ? Whole : _bySliceTime.GetOrAdd(SliceTimes.Average(), Delayed);

    /// <summary>The times at which a slice's design samples the task.</summary>
    public ScanTimes TimesOf(DesignMatrix matrix) => Times with
    {
        Start = Times.Start + _bySliceTime.FirstOrDefault(slice =>
            slice.Value != Whole && (slice.Value.Magnitude == matrix || slice.Value.Phase == matrix)).Key,
    };

    /// <summary>Whether the run has all of a contrast's conditions, and is not left out of it.</summary>
    public bool Has(Contrast contrast) => !_leftOut.Contains(contrast)
        && contrast.Rows.SelectMany(row => row.Keys).All(name => Conditions.Any(column => column.Name == name));

    public void LeaveOutOf(Contrast contrast) => _leftOut.Add(contrast);

    /// <summary>A drift set is numbered, as fMRIPrep's cosine00 is. A column such as cosine_resp is not one.</summary>
    private static bool IsDriftCosine(Column column) =>
        column.Name.StartsWith("cosine", StringComparison.OrdinalIgnoreCase)
        && column.Name["cosine".Length..].TrimStart('_', '-') is { Length: > 0 } number
        && number.All(char.IsAsciiDigit);

    private SliceDesign Factor()
    {
        RequireEnoughScans();
        var magnitude = new DesignMatrix(_nuisance, Conditions, TaskSource);
        if (Run.PhaseRegressor is not { } regressor)
        {
            return new(magnitude, _phaseNuisance.Count == 0 ? magnitude : PhaseMatrix(Conditions), Delay: 0);
        }

        if (_settings.Model != Model.MagnitudePhase)
        {
            throw new InputException("--phase-regressor applies only to --model mp.");
        }

        if (Conditions.Count > 1)
        {
            throw new InputException(Invariant(
                $"--phase-regressor replaces one task column, but {TaskSource} has {Conditions.Count} conditions."));
        }

        var column = TaskColumns.FromRegressor(regressor, Times, PhaseSource) with { Name = Conditions[0].Name };
        TaskColumns.RequireUsualSize(column, PhaseSource);
        return new(magnitude, PhaseMatrix([column]), Delay: 0);

        DesignMatrix PhaseMatrix(IReadOnlyList<Column> task) =>
            new([.. _nuisance, .. _phaseNuisance], task, PhaseSource);
    }

    private void RequireEnoughScans()
    {
        if (SpareColumns < 0)
        {
            string names = Listing.Some(Conditions.Concat(_nuisance).Select(column => column.Name).Append("constant"));
            string limit = Times.Count < ScansNeeded
                ? Invariant($"{Times.Count} scans are too few; it takes {ScansNeeded}")
                : Invariant($"the limit is {DesignMatrix.MostColumns} columns");
            throw new InputException(
                Invariant($"{Run.First.Name}: the design has {ColumnCount} columns ({names}), and {limit}."));
        }
    }

    /// <summary>
    /// The task sampled later in each scan. Only its columns are made and factored anew. Where one is then lost,
    /// as when a condition's only response ends as the run begins, the slice keeps the run's own design.
    /// </summary>
    private SliceDesign Delayed(double seconds)
    {
        var later = Times with { Start = Times.Start + seconds };
        var columns = TaskColumns.Convolve(Run.Events!, later, _settings.Given.Hrf);
        var magnitude = Sampled(Magnitude);
        var phase = Phase == Magnitude ? magnitude : HasPhaseRegressor ? Phase : Sampled(Phase);
        return magnitude is null || phase is null ? Whole : new(magnitude, phase, seconds / Times.Interval!.Value);

        DesignMatrix? Sampled(DesignMatrix design) =>
            design.WithTask(design.Task.Select(kept => columns.Find(column => column.Name == kept.Name) ?? kept));
    }
}
