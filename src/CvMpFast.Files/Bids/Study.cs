using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Bids;

/// <summary>What became of one fit of a study.</summary>
internal enum UnitStatus
{
    Planned,
    Fitted,
    Unchanged,
    Skipped,
    Failed,
}

internal sealed record UnitOutcome(string Subject, string Task, string Name, UnitStatus Status)
{
    public string Message { get; init; } = "";

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public string StatusName => Status.ToString().ToLowerInvariant();

    /// <summary>The runs that were found.</summary>
    public IReadOnlyList<RunFiles> Runs { get; init; } = [];
}

/// <summary>
/// Fits every subject and task of a BIDS data set into a derivative. One failure does not stop the others.
/// </summary>
internal sealed record Study(string Source, string Output, FitSettings Settings)
{
    private const string FingerprintKey = "fingerprint";

    /// <summary>Subjects' labels, with or without "sub-". None means all.</summary>
    public IReadOnlyList<string> Participants { get; init; } = [];

    public IReadOnlyList<string> Tasks { get; init; } = [];

    /// <summary>Patterns, or lists of them with commas, for the names of runs to leave out.</summary>
    public IReadOnlyList<string> Excluded { get; init; } = [];

    public string? Mask { get; init; }

    /// <summary>The folder in which to find confounds and masks, in fMRIPrep's layout.</summary>
    public string? Derivatives { get; init; }

    /// <summary>The template's space, if the transforms to it are to be taken from <see cref="Derivatives"/>.</summary>
    public string? Space { get; init; }

    /// <summary>Whether the masks there are used. A user who asks for the automatic mask gets that.</summary>
    public bool FindsMasks { get; init; } = true;

    /// <summary>One fit for all echoes of the runs, and not one for each.</summary>
    public bool CombinesEchoes { get; init; }

    public bool WithReport { get; init; } = true;

    /// <summary>Fit again what is finished.</summary>
    public bool Overwrite { get; init; }

    /// <summary>Only say what would be fitted.</summary>
    public bool IsDryRun { get; init; }

    /// <summary>Yields each outcome as it is reached, and writes the index at the end.</summary>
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

        var units = StudyUnit.Group(StudyImages.Without(Excluded, StudyImages.Find(Source)), CombinesEchoes);
        var finder = new StudyInputs(this, new(units));
        units = Chosen(units, "sub", Participants, "--participant-label");
        units = Chosen(units, "task", Tasks, "--task");
        var derivative = new Derivative(Output);
        derivative.Check(Source);
        if (!IsDryRun)
        {
            derivative.Describe();
        }

        foreach (var unit in units)
        {
            cancellation.ThrowIfCancellationRequested();
            var outcome = Attempt(unit, finder, progress, cancellation);
            if (!IsDryRun)
            {
                derivative.Log(outcome);
            }

            yield return outcome;
        }

        if (!IsDryRun)
        {
            derivative.WriteIndex();
        }
    }

    /// <summary>The units whose entity <paramref name="key"/> has a wanted label, or all if none is wanted.</summary>
    private List<StudyUnit> Chosen(List<StudyUnit> units, string key, IReadOnlyList<string> wanted, string flag)
    {
        var labels = wanted.Select(WithoutKey).ToList();
        string[] found = [.. units.Select(LabelOf).Distinct()];
        if (labels.Except(found).FirstOrDefault() is { } missing)
        {
            throw new InputException(
                $"{Source}: there is no BOLD image for {flag} {missing}. There are: {Listing.Some(found, 20)}.");
        }

        return units.FindAll(unit => labels.Count == 0 || labels.Contains(LabelOf(unit)));

        string WithoutKey(string text) =>
            text.StartsWith(key + "-", StringComparison.Ordinal) ? text[(key.Length + 1)..] : text;

        string LabelOf(StudyUnit unit) => unit.Images[0][key] ?? "";
    }

    private UnitOutcome Attempt(
        StudyUnit unit, StudyInputs finder, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        var outcome = new UnitOutcome(unit.Subject, unit.Task, unit.Name, UnitStatus.Planned);
        try
        {
            if (unit.IsRest)
            {
                return outcome with { Status = UnitStatus.Skipped, Message = "resting state has no events" };
            }

            var inputs = finder.Of(unit);
            var (runs, settings, _, log) = inputs;
            outcome = outcome with { Runs = runs, Message = Summary(runs, Math.Max(settings.EchoTimes.Count, 1)) };
            string folder = Path.Combine(Output, unit.Folder);
            string fingerprint = StudyUnit.Fingerprint(inputs, WithReport);
            if (!Overwrite && IsFinished(folder, unit, fingerprint))
            {
                const string Reason = "finished before with the same inputs and settings";
                return outcome with { Status = UnitStatus.Unchanged, Message = Reason };
            }

            if (IsDryRun)
            {
                return outcome with { Warnings = log.Warnings };
            }

            var fit = SubjectFit.Of(inputs, progress, cancellation);
            fit.RunNumbers = unit.RunNumbers ?? fit.RunNumbers;
            var files = new ResultFiles(fit, WithReport, unit.Name + "_");
            files.ExtraKeys[FingerprintKey] = fingerprint;
            files.ExtraKeys["study"] = Json.Map(
            [
                ("derivatives", finder.DerivativesRoot),
                ("space", Space),
                ("echoes", CombinesEchoes ? "combine" : "separate"),
                ("run_numbers", Json.List(fit.RunNumbers.Cast<object>())),
            ]);
            files.Save(new(folder) { Overwrite = true }, cancellation);
            return outcome with { Status = UnitStatus.Fitted, Warnings = fit.Result.Warnings };
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            return outcome with { Status = UnitStatus.Failed, Message = error.Message };
        }
    }

    private static string Summary(IReadOnlyList<RunFiles> runs, int echoes)
    {
        string count = runs.Count == echoes ? "1 run" : Invariant($"{runs.Count / echoes} runs");
        count += echoes > 1 ? Invariant($" of {echoes} echoes") : "";
        return runs.All(run => run is { Magnitude: not null, Phase: null }) ? count + ", magnitude only" : count;
    }

    private static bool IsFinished(string folder, StudyUnit unit, string fingerprint) =>
        FitRecord.TryRead(Path.Combine(folder, $"{unit.Name}_{FitRecord.FileName}")) is { } record
        && record.TryGetProperty(FingerprintKey, out var stored) && stored.ToString() == fingerprint
        && FitRecord.Files(record).All(name => File.Exists(Path.Combine(folder, name)));
}
