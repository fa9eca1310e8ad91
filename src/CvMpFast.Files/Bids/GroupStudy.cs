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

    private GroupSpace Space => field ??= new(_files.Template);

    public IEnumerable<UnitOutcome> Run(IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        GroupCatalog.Check(settings);
        var derivative = new Derivative(study.Output);
        string[] paths = Directory.Exists(study.Output) ? derivative.RecordsAndLogs() : [];
        derivative.Check(study.Source);
        var names = Chosen([.. paths.Select(path => new BidsName(path))]);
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

        return study.RunEach(
            groups,
            group => new("", group.Task, $"task-{group.Task}_contrast-{group.Label}"),
            (group, outcome) => Fit(group, outcome, progress, cancellation),
            cancellation);
    }

    /// <summary>--contrast may be given as it was to the subjects' fits, and only its name counts.</summary>
    private bool IsWanted((string Name, string Label) contrast) => study.Settings.Contrasts.Count == 0
        || study.Settings.Contrasts.Select(text => text.Split('=')[0].Trim())
            .Any(name => name == contrast.Name || name == contrast.Label);

    /// <summary>A pattern of --exclude is matched against a fit's name, with and without "_bold".</summary>
    private bool IsChosen(BidsName name) => Study.IsAmong(name, "sub", study.Participants)
        && Study.IsAmong(name, "task", study.Tasks)
        && !study.Excluded.Any(pattern =>
            StudyImages.Matches(pattern, name.Without("run", "part"), name.Without("run", "part") + "_bold"));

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
        new GroupOutput(group, output with { Overwrite = true, Report = study.WithReport }).Save(cancellation);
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

        var fits = Space.Align(usable, context, log);
        var grid = Space.GridOf(fits);
        var (echoTime, factors) = ToOneEchoTime(usable, log);
        var subjects = GroupSubject.Of(fits.Zip(factors, (fit, factor) => fit.AsSession(members.Label, grid, factor)));
        log.Add(subjects.Count < fits.Count ? FileDiagnostic.SessionsJoined(fits.Count, subjects.Count) : null);
        var withoutPhase = fits.FindAll(fit => !fit.Has(members.Label, "phase")).ConvertAll(fit => fit.Fit.Name);
        bool someLackPhase = withoutPhase.Count > 0 && withoutPhase.Count < fits.Count;
        log.Add(someLackPhase ? FileDiagnostic.SubjectsLackPhase(withoutPhase) : null);
        string at = echoTime is null ? "" : Invariant($", at an echo time of {echoTime:G4} ms");
        var inputs = new GroupInputs(title, subjects, grid, log)
        {
            Parts = withoutPhase.Count > 0 ? ["mag"] : ["mag", "phase"],
            Mask = study.Mask,
            Anatomy = Space.Anatomy(fits, grid),
            Atlas = _files.Atlas,
            HasUnits = true,
            Preparation =
            [
                .. fits.Exists(fit => fit.Alignment is not null) ? [Registered()] : Array.Empty<string>(),
                $"Changes of the magnitude were taken as a percentage of each subject's baseline{at}.",
            ],
            Paths = [.. _files.Paths],
        };
        string table = Path.Combine(study.Source, "participants.tsv");
        if (settings.Covariates.Count == 0 && !File.Exists(table))
        {
            return inputs;
        }

        var participants = new SubjectTable(Table.Read(table, log), settings.Covariates);
        return inputs.With(participants, settings.Covariates, participants.RowsOf);

        string Registered() => "Subjects' mean images were registered to the template "
            + $"{Path.GetFileName(_files.Template!.Path)} with an affine transform.";
    }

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
    private sealed record Members(string Task, string Label, List<StoredFit> Fits, List<BidsName> Failures);
}
