using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Bids;

internal enum UnitStatus
{
    Planned,
    Fitted,
    Unchanged,
    Skipped,
    Failed,
}

/// <summary>What became of one fit of a study. A group's has an empty subject.</summary>
internal sealed record UnitOutcome(string Subject, string Task, string Name)
{
    public UnitStatus Status { get; set; }

    public string Message { get; set; } = "";

    public IReadOnlyList<string> Warnings { get; set; } = [];

    public IReadOnlyList<RunFiles> Runs { get; set; } = [];

    public string StatusName => Status.ToString().ToLowerInvariant();
}

/// <summary>Fits every subject and task of a BIDS data set into a derivative.</summary>
internal sealed record Study(string Source, string Output, FitSettings Settings)
{
    private const string FingerprintKey = "fingerprint";

    /// <summary>Subjects' labels, with or without "sub-". None means all.</summary>
    public IReadOnlyList<string> Participants { get; init; } = [];

    public IReadOnlyList<string> Tasks { get; init; } = [];

    public IReadOnlyList<string> Sessions { get; init; } = [];

    /// <summary>
    /// The names of the flags that the user gave, so that a group can tell of those that it has no use for.
    /// </summary>
    public IReadOnlyList<string> GivenFlags { get; init; } = [];

    /// <summary>Patterns for the names of runs to leave out. Lists of them with commas are split.</summary>
    public IReadOnlyList<string> Excluded
    {
        get;
        init => field = [.. value.SelectMany(list => Setting.Words(list, ','))];
    } = [];

    public string? Mask { get; init; }

    /// <summary>The folder in which to find confounds and masks, in fMRIPrep's layout.</summary>
    public string? Derivatives { get; init; }

    /// <summary>The template's space, if the transforms to it are to be taken from <see cref="Derivatives"/>.</summary>
    public string? Space { get; init; }

    /// <summary>Whether the derivative's masks are used. False if the user asked for the automatic mask.</summary>
    public bool FindsMasks { get; init; } = true;

    /// <summary>One fit for all echoes of the runs, and not one for each.</summary>
    public bool CombinesEchoes { get; init; }

    public bool WithReport { get; init; } = true;

    /// <summary>Fit again what is finished.</summary>
    public bool Overwrite { get; init; }

    public bool IsDryRun { get; init; }

    public IEnumerable<UnitOutcome> Run(IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        ResolvedSettings.Check(Settings);
        if (Settings.EchoTimes.Count > 0 && !CombinesEchoes)
        {
            throw new InputException("In a study, --echo-times applies only with --echoes combine.");
        }

        if (Space is not null && (Derivatives is null || Settings.Template is null))
        {
            throw new InputException(
                "--space needs fMRIPrep's folder as --derivatives, and an image in that space as --template.");
        }

        if (Space is not null && TemplateFile.NameIn(Settings.Template!) is { } named && named != Space.Split('+')[0])
        {
            throw new InputException($"--space is {Space}, but --template {Settings.Template} is of {named}.");
        }

        if (Settings.AnatomyFile is { } anatomy)
        {
            throw new InputException($"--anat is '{anatomy}', and in a study it must be auto or off.");
        }

        var units = StudyUnit.Group(StudyImages.Without(Excluded, StudyImages.Find(Source)), CombinesEchoes);
        var finder = new StudyInputs(this, new(units));
        units = Chosen(units, "sub", Participants, "--participant-label");
        units = Chosen(units, "task", Tasks, "--task");
        units = Chosen(units, "ses", Sessions, "--session-label");
        new Derivative(Output).Check(Source);
        var waves = new SubjectWaves(units, IsDryRun ? 1 : Settings.Threads ?? Environment.ProcessorCount);
        return Recorded(waves.Run(FitSubject, progress, cancellation));

        IEnumerable<UnitOutcome> FitSubject(IEnumerable<StudyUnit> ofSubject, int threads, IProgress<FitProgress>? bar)
        {
            var job = new SubjectJob(finder, finder.NewAnatomy(), threads, bar, cancellation);
            return ofSubject.Select(unit =>
                Attempt(new(unit.Subject, unit.Task, unit.Name), outcome => Fit(unit, job, outcome), cancellation));
        }
    }

    /// <summary>
    /// The loop of both levels. It yields each outcome as it is reached, and writes the index at the end.
    /// </summary>
    public IEnumerable<UnitOutcome> Recorded(IEnumerable<UnitOutcome> outcomes)
    {
        var derivative = IsDryRun ? null : new Derivative(Output);
        derivative?.Describe();
        foreach (var outcome in outcomes)
        {
            if (outcome.Subject != "")
            {
                derivative?.Log(outcome);
            }

            yield return outcome;
        }

        derivative?.WriteIndex();
    }

    /// <summary>The fit fills in the outcome and returns its status. One failure does not stop the others.</summary>
    public static UnitOutcome Attempt(
        UnitOutcome outcome, Func<UnitOutcome, UnitStatus> fit, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        try
        {
            outcome.Status = fit(outcome);
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            outcome.Status = UnitStatus.Failed;
            outcome.Message = error.Message;
        }

        return outcome;
    }

    /// <summary>Whether a name's entity <paramref name="key"/> has a wanted label. Wanting none takes all.</summary>
    public static bool IsAmong(BidsName name, string key, IReadOnlyList<string> wanted) =>
        wanted.Count == 0 || wanted.Any(text => Label(key, text) == (name[key] ?? ""));

    private static string Label(string key, string text) =>
        text.StartsWith(key + "-", StringComparison.Ordinal) ? text[(key.Length + 1)..] : text;

    private List<StudyUnit> Chosen(List<StudyUnit> units, string key, IReadOnlyList<string> wanted, string flag)
    {
        string[] found = [.. units.Select(unit => unit.Images[0][key] ?? "").Distinct()];
        return wanted.Select(text => Label(key, text)).Except(found).FirstOrDefault() is { } missing
            ? throw new InputException(
                $"{Source}: there is no BOLD image for {flag} {missing}. There are: {Listing.Some(found, 20)}.")
            : units.FindAll(unit => IsAmong(unit.Images[0], key, wanted));
    }

    private UnitStatus Fit(StudyUnit unit, SubjectJob job, UnitOutcome outcome)
    {
        var (finder, anatomy, threads, progress, cancellation) = job;
        if (unit.IsRest)
        {
            outcome.Message = "resting state has no events";
            return UnitStatus.Skipped;
        }

        var inputs = finder.Of(unit, anatomy);
        outcome.Runs = inputs.Runs;
        outcome.Message = Summary(inputs.Runs, Math.Max(inputs.Settings.EchoTimes.Count, 1));
        string folder = Path.Combine(Output, unit.Folder);
        string fingerprint = StudyUnit.Fingerprint(inputs, WithReport);
        if (!Overwrite && IsFinished(folder, unit, fingerprint))
        {
            outcome.Message = "finished before with the same inputs and settings";
            return UnitStatus.Unchanged;
        }

        if (IsDryRun)
        {
            outcome.Warnings = inputs.Log.Warnings;
            return UnitStatus.Planned;
        }

        anatomy.Recall(inputs.Space);
        inputs = inputs with { Settings = inputs.Settings with { Threads = threads } };
        var fit = SubjectFit.Of(inputs, progress, cancellation);
        anatomy.Keep(inputs.Space, cancellation);
        fit.RunNumbers = unit.RunNumbers ?? fit.RunNumbers;
        var study = Json.Map(
        [
            ("derivatives", finder.DerivativesRoot),
            ("space", Space),
            ("echoes", CombinesEchoes ? "combine" : "separate"),
            ("run_numbers", Json.List(fit.RunNumbers.Cast<object>())),
        ]);
        var files = new ResultFiles(fit, unit.Name + "_");
        files.ExtraRecord.AddRange((FingerprintKey, fingerprint), ("study", study));
        files.Save(new(folder) { Overwrite = true, Report = WithReport, Study = Output }, cancellation);
        outcome.Warnings = fit.Result.Warnings;
        return UnitStatus.Fitted;
    }

    private static string Summary(IReadOnlyList<RunFiles> runs, int echoes)
    {
        string count = Phrases.Count(runs.Count / echoes, "run");
        count += echoes > 1 ? Invariant($" of {echoes} echoes") : "";
        return runs.All(run => run is { Magnitude: not null, Phase: null }) ? count + ", magnitude only" : count;
    }

    private static bool IsFinished(string folder, StudyUnit unit, string fingerprint) =>
        FitRecord.TryRead(Path.Combine(folder, $"{unit.Name}_{FitRecord.FileName}")) is { } record
        && record.TryGetProperty(FingerprintKey, out var stored) && stored.ToString() == fingerprint
        && FitRecord.Files(record).All(name => File.Exists(Path.Combine(folder, name)));

    /// <summary>What the fits of one subject share.</summary>
    private sealed record SubjectJob(
        StudyInputs Finder, StudyAnatomy Anatomy, int Threads, IProgress<FitProgress>? Progress,
        CancellationToken Cancellation);
}
