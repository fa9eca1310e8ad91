using CvMpFast.Files.Output;
using CvMpFast.Settings;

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

internal sealed record UnitOutcome(string Subject, string Task, string Name, UnitStatus Status, string Message, IReadOnlyList<string> Warnings)
{
    public string StatusName => Status.ToString().ToLowerInvariant();

    /// <summary>The runs that were found.</summary>
    public IReadOnlyList<RunFiles> Runs { get; init; } = [];
}

/// <summary>Fits every subject and task of a BIDS data set into a derivative. One failure does not stop the others.</summary>
internal sealed record Study(string Source, string Output, FitSettings Settings)
{
    private const string FingerprintKey = "fingerprint";

    /// <summary>Subjects' labels, with or without "sub-". None means all.</summary>
    public IReadOnlyList<string> Participants { get; init; } = [];

    public IReadOnlyList<string> Tasks { get; init; } = [];

    public string? Mask { get; init; }

    public bool WithReport { get; init; } = true;

    /// <summary>Fit again what is finished.</summary>
    public bool Overwrite { get; init; }

    /// <summary>Only say what would be fitted.</summary>
    public bool IsDryRun { get; init; }

    /// <summary>Yields each outcome as it is reached, and writes the index at the end.</summary>
    public IEnumerable<UnitOutcome> Run(IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        ResolvedSettings.Check(Settings);
        var units = Find();
        var derivative = new Derivative(Output);
        derivative.Check(Source);
        if (!IsDryRun)
        {
            derivative.Describe();
        }

        foreach (var unit in units)
        {
            cancellation.ThrowIfCancellationRequested();
            var outcome = Attempt(unit, progress, cancellation);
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

    private static string Label(string text, string key) => text.StartsWith(key + "-", StringComparison.Ordinal) ? text[(key.Length + 1)..] : text;

    private static void RequireAll(IEnumerable<string> wanted, IEnumerable<string> found, string flag, string source)
    {
        if (wanted.Except(found).FirstOrDefault() is { } missing)
        {
            throw new InputException($"{source}: there is no BOLD image for {flag} {missing}. There are: {FitLog.Some(found.Distinct(), 20)}.");
        }
    }

    private List<StudyUnit> Find()
    {
        var options = new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 2, MatchCasing = MatchCasing.CaseInsensitive, IgnoreInaccessible = true };
        string[] subjects = Directory.Exists(Source) ? InputFile.Guard(Source, () => Directory.GetDirectories(Source, "sub-*")) : throw new InputException($"{Source}: there is no such folder.");
        var units = subjects.SelectMany(subject => Directory.EnumerateFiles(subject, "sub-*.nii*", options)).Order(StringComparer.Ordinal)
            .Where(path => Path.GetFileName(Path.GetDirectoryName(path)) == "func" && Path.GetExtension(path).ToLowerInvariant() is ".nii" or ".gz")
            .Select(path => new BidsName(path)).Where(image => image is { Suffix: "bold" or "phase" } && image["sub"] is not null)
            .GroupBy(image => image.Without("part", "run")).Select(group => new StudyUnit(group.Key, [.. group])).ToList();
        if (units.Count == 0)
        {
            throw new InputException($"{Source}: it has no sub-*/[ses-*/]func/*_bold.nii[.gz], so it is not a BIDS data set of fMRI.");
        }

        string[] participants = [.. Participants.Select(label => Label(label, "sub"))], tasks = [.. Tasks.Select(label => Label(label, "task"))];
        RequireAll(participants, units.Select(unit => unit.Subject), "--participant-label", Source);
        units.RemoveAll(unit => participants.Length > 0 && !participants.Contains(unit.Subject));
        RequireAll(tasks, units.Select(unit => unit.Task), "--task", Source);
        return units.FindAll(unit => tasks.Length == 0 || tasks.Contains(unit.Task));
    }

    private UnitOutcome Attempt(StudyUnit unit, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        var outcome = new UnitOutcome(unit.Subject, unit.Task, unit.Name, UnitStatus.Planned, "", []);
        try
        {
            if (unit.IsRest)
            {
                return outcome with { Status = UnitStatus.Skipped, Message = "resting state has no events" };
            }

            var runs = unit.Runs(Mask, withConfounds: Settings.ConfoundColumns.Count > 0);
            outcome = outcome with { Runs = runs, Message = Invariant($"{runs.Count} run{(runs.Count == 1 ? "" : "s")}{(runs.All(run => run is { Magnitude: not null, Phase: null }) ? ", magnitude only" : "")}") };
            string folder = Path.Combine(Output, unit.Folder), fingerprint = StudyUnit.Fingerprint(runs, Settings, WithReport);
            if (!Overwrite && IsFinished(folder, unit, fingerprint))
            {
                return outcome with { Status = UnitStatus.Unchanged, Message = "finished before with the same inputs and settings" };
            }

            if (IsDryRun)
            {
                return outcome;
            }

            var fit = FileFit.Run(runs, Settings, output: null, progress, cancellation);
            new ResultFiles(fit, WithReport, unit.Name + "_") { ExtraKeys = { [FingerprintKey] = fingerprint } }.Save(new(folder) { Overwrite = true }, cancellation);
            return outcome with { Status = UnitStatus.Fitted, Warnings = fit.Result.Warnings };
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            return outcome with { Status = UnitStatus.Failed, Message = error.Message };
        }
    }

    private static bool IsFinished(string folder, StudyUnit unit, string fingerprint) =>
        FitRecord.TryRead(Path.Combine(folder, $"{unit.Name}_{FitRecord.FileName}")) is { } record
        && record.TryGetProperty(FingerprintKey, out var stored) && stored.ToString() == fingerprint
        && FitRecord.Files(record).All(name => File.Exists(Path.Combine(folder, name)));
}
