using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Group;
using CvMpFast.Files.Subject;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Bids;

/// <summary>The group level of a study: a model for each task and contrast in its derivative.</summary>
internal sealed class GroupStudy(Study study, GroupSettings settings)
{
    private readonly SpaceFiles _files = SpaceFiles.Read(study.Settings.Template, study.Settings.Atlas);

    /// <summary>The flags of a subject's fit that a group reads too.</summary>
    private static readonly string[] AlsoOfGroups =
        ["contrast", "template", "atlas", "mask", .. GroupCatalog.Shared.Select(setting => setting.Name)];

    private Diagnostic[] _idleFlags = [];

    private GroupSpace Space => field ??= new(_files.Template);

    public IEnumerable<UnitOutcome> Run(IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        GroupCatalog.Check(settings);
        var derivative = new Derivative(study.Output);
        string[] paths = Directory.Exists(study.Output) ? derivative.RecordsAndLogs() : [];
        derivative.Check(study.Source);
        if (settings.Within is { } within && !MapLevels.IsSession(within))
        {
            throw new InputException($"--within is '{within}', and in a study it must be session.");
        }

        List<BidsName> all = [.. paths.Select(path => new BidsName(path))];
        var names = Chosen(all);
        var fits = names.Where(name => name.Suffix == "fit").Select(name => new StoredFit(name.Path)).ToList();
        var groups = fits
            .SelectMany(fit => fit.Contrasts.Where(IsWanted).Select(one => (Task: fit.Entities["task"], one.Label)))
            .Distinct()
            .Select(group => new Members(
                group.Task ?? "",
                group.Label,
                fits.FindAll(fit => fit.Entities["task"] == group.Task),
                names.FindAll(name => name.Suffix == "error" && name["task"] == group.Task)))
            .ToList();
        if (groups.Count == 0)
        {
            throw new InputException($"{study.Output}: it has no finished fit of such a subject, task and t contrast. "
                + "Run the level 'participant' first.");
        }

        var folders = groups.CountBy(group => group.Folder, IHostSystem.Current.PathComparer);
        if (folders.FirstOrDefault(folder => folder.Value > 1).Key is { } shared)
        {
            throw new InputException($"{study.Output}: two groups would share the folder {shared}, since the names of "
                + "their tasks or contrasts differ only in case. Give all subjects' the same spelling.");
        }

        _idleFlags = [.. IdleFlags(all, fits)];
        return study.Recorded(groups.Select(group => Study.Attempt(
            new("", group.Task, group.Folder),
            outcome => Fit(group, outcome, progress, cancellation),
            cancellation)));
    }

    /// <summary>--contrast may be given as it was to the subjects' fits, and only its name counts.</summary>
    private static bool Names(string text, (string Name, string Label) contrast) =>
        text.Split('=')[0].Trim() is var name && (name == contrast.Name || name == contrast.Label);

    /// <summary>A pattern of --exclude is matched against a fit's name, with and without "_bold".</summary>
    private static bool Excludes(string pattern, BidsName name) =>
        StudyImages.Matches(pattern, name.Without("run", "part"), name.Without("run", "part") + "_bold");

    /// <summary>The flags that only a subject's fit reads, and the choices that match no fit.</summary>
    private IEnumerable<Diagnostic> IdleFlags(List<BidsName> all, List<StoredFit> fits)
    {
        string[] ofFits = [.. SettingCatalog.All.Select(setting => setting.Name), "derivatives", "space", "echoes"];
        var ofSubjects = study.GivenFlags.Intersect(ofFits).Except(AlsoOfGroups)
            .Select(flag => FileDiagnostic.FlagIsIdle($"--{flag}", "it is for the level 'participant'"));
        var known = all.Concat(StudyImages.All(study.Source)).ToList();
        var patterns = study.Excluded.Where(pattern => !known.Exists(name => Excludes(pattern, name)));
        string[] unmatched =
        [
            .. patterns.Select(pattern => $"--exclude '{pattern}'"),
            .. study.Settings.Contrasts.Where(text => !fits.Exists(fit => fit.Contrasts.Any(one => Names(text, one))))
                .Select(text => $"--contrast '{text}'"),
            .. Unmatched("task", study.Tasks).Select(task => $"--task {task}"),
            .. Unmatched("ses", study.Sessions).Select(session => $"--session-label {session}"),
        ];
        return ofSubjects.Concat(unmatched.Select(flag => FileDiagnostic.FlagIsIdle(flag, "it matches no fit")));

        IEnumerable<string> Unmatched(string key, IEnumerable<string> labels) =>
            labels.Where(label => !all.Exists(name => Study.IsAmong(name, key, [label])));
    }

    private bool IsWanted((string Name, string Label) contrast) =>
        study.Settings.Contrasts.Count == 0 || study.Settings.Contrasts.Any(text => Names(text, contrast));

    private bool IsChosen(BidsName name) => Study.IsAmong(name, "sub", study.Participants)
        && Study.IsAmong(name, "task", study.Tasks)
        && Study.IsAmong(name, "ses", study.Sessions)
        && !study.Excluded.Any(pattern => Excludes(pattern, name));

    private List<BidsName> Chosen(List<BidsName> names) =>
        study.Participants.FirstOrDefault(sub => !names.Exists(name => Study.IsAmong(name, "sub", [sub]))) is { } lost
            ? throw new InputException($"{study.Output}: it has no fit for --participant-label {lost}.")
            : names.FindAll(IsChosen);

    private UnitStatus Fit(
        Members members, UnitOutcome outcome, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        if (study.IsDryRun)
        {
            outcome.Message = Phrases.Count(members.Fits.DistinctBy(fit => fit.Subject).Count(), "subject");
            return UnitStatus.Planned;
        }

        var group = FittedGroup.Of(context => Gather(members, outcome.Name, context), settings, progress, cancellation);
        var output = new OutputOptions(Path.Combine(study.Output, Derivative.Groups, outcome.Name));
        output = output with { Overwrite = true, Report = study.WithReport, Study = study.Output };
        new GroupOutput(group, output).Save(cancellation);
        string size = Phrases.Count(group.Subjects.Count, "subject");
        outcome.Message = string.Join("; ", group.Verdict.Findings.Prepend(size));
        outcome.Warnings = group.Result.Warnings;
        return UnitStatus.Fitted;
    }

    private GroupInputs Gather(Members members, string title, FitContext context)
    {
        var log = new FitLog();
        var usable = members.Fits.FindAll(fit => new FitInGroup(fit, "", null).Has(members.Label, "mag"));
        log.Add(Absent(members, usable));
        if (usable.Count == 0)
        {
            throw new InputException(log.Warnings[0]);
        }

        log.Add(_idleFlags);
        FitAgreement.Check(usable, members.Label, log);
        var fits = Space.Align(usable, context, log);
        var grid = Space.GridOf(fits);
        string[] kinds = [.. fits.CountBy(fit => fit.Alignment is null ? fit.Fit.RegistrationKind ?? "none" : "affine")
            .Select(kind => Invariant($"{kind.Key}: {kind.Value}"))];
        var mixed = kinds.Length > 1 ? FileDiagnostic.RegistrationsDiffer(kinds) : null;
        log.Add(mixed);
        var (echoTime, factors) = ToOneEchoTime(usable, log);
        var sessions = fits.Zip(factors, (fit, factor) =>
            fit.AsSession(members.Label, grid, factor) with { Level = LevelOf(fit.Fit) });
        var (subjects, within) = GroupSubject.Of([.. sessions], settings.Within, log);
        var withoutPhase = fits.FindAll(fit => !fit.Has(members.Label, "phase")).ConvertAll(fit => fit.Fit.Name);
        bool someLackPhase = withoutPhase.Count > 0 && withoutPhase.Count < fits.Count;
        log.Add(someLackPhase ? FileDiagnostic.SubjectsLackPhase(withoutPhase) : null);
        string at = echoTime is null ? "" : Invariant($", at an echo time of {echoTime:G4} ms");
        var inputs = new GroupInputs(title, subjects, grid, log)
        {
            Parts = withoutPhase.Count > 0 ? ["mag"] : ["mag", "phase"],
            Mask = study.Mask,
            Anatomy = Space.Anatomy(fits, grid),
            Template = _files.Template?.Path,
            SpaceName = _files.Template?.Space ?? usable[0].Space ?? usable[0].Entities["space"],
            Atlas = _files.Atlas,
            HasUnits = true,
            Preparation =
            [
                .. fits.Exists(fit => fit.Alignment is not null) ? [Registered()] : Array.Empty<string>(),
                .. mixed is null ? Array.Empty<string>() : [mixed.Text],
                $"Changes of the magnitude were taken as a percentage of each subject's baseline{at}.",
            ],
            Paths = [.. _files.Paths],
        };
        string table = Path.Combine(study.Source, "participants.tsv");
        bool isNeeded = settings.Covariates.Except([settings.Within]).Any();
        var participants = isNeeded || File.Exists(table) ? new SubjectTable(table, settings, log) : null;
        return inputs.WithDesign(settings, within, participants, subject => participants!.RowsOf(subject));

        string Registered() => "Subjects' mean images were registered to the template "
            + $"{Path.GetFileName(_files.Template!.Path)} with an affine transform.";
    }

    private string? LevelOf(StoredFit fit) => settings.Within is null ? null : fit.Entities["ses"]
        ?? throw new InputException($"--within {settings.Within} needs sessions, and {fit.Name} has no ses entity.");

    /// <summary>The fits that failed or lack the contrast, and the subjects who did the task and have no fit.</summary>
    private IEnumerable<Diagnostic> Absent(Members members, List<StoredFit> usable)
    {
        foreach (var fit in members.Fits.Except(usable))
        {
            yield return FileDiagnostic.SubjectLeftOut(fit.Name, fit.Contrasts.Any(one => one.Label == members.Label)
                ? "its fit has no estimate of the magnitude, as after release 0.1.0, --method paper or --model ri"
                : $"its fit has no contrast {members.Label}");
        }

        foreach (var failure in members.Failures)
        {
            string name = failure.Without(), cause = File.ReadAllText(failure.Path);
            yield return usable.Exists(fit => fit.Name == name)
                ? FileDiagnostic.EarlierFitTaken(name, cause)
                : FileDiagnostic.SubjectLeftOut(name, $"its fit failed. {cause}");
        }

        var tried = members.Fits.Select(fit => fit.Entities["sub"]).Concat(members.Failures.Select(log => log["sub"]));
        var scanned = StudyImages.All(study.Source).Where(image => image["task"] == members.Task && IsChosen(image));
        foreach (string? label in scanned.Select(image => image["sub"]).Except(tried))
        {
            yield return FileDiagnostic.SubjectLeftOut($"sub-{label}", "it has not been fitted");
        }
    }

    /// <summary>Both parts' changes grow in proportion to the echo time. The group's is the median one.</summary>
    private (double? EchoTime, double[] Factors) ToOneEchoTime(List<StoredFit> fits, FitLog log)
    {
        var times = fits.ConvertAll(fit => fit.EchoTime(study.Source)).ConvertAll(time => time > 0 ? time : null);
        double[] known = [.. times.OfType<double>()];
        double? common = known.Length > 0 ? Numbers.Median(known) : null;
        if (known.Any(time => !Sidecar.IsSameTime(time, known[0])))
        {
            string[] unknown = [.. fits.Where((_, index) => times[index] is null).Select(fit => fit.Name)];
            log.Add(FileDiagnostic.EchoTimesScaled(common!.Value));
            log.Add(unknown.Length > 0 ? FileDiagnostic.EchoTimesUnknown(unknown) : null);
        }

        return (common, [.. times.Select(time => common / time ?? 1)]);
    }

    /// <summary>One contrast of a task, with the task's fits and the logs of those that failed.</summary>
    private sealed record Members(string Task, string Label, List<StoredFit> Fits, List<BidsName> Failures)
    {
        public string Folder => $"task-{Task}_contrast-{Label}";
    }
}
