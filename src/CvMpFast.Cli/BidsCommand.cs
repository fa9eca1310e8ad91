using System.CommandLine;
using CvMpFast.Data;
using CvMpFast.Files.Bids;

namespace CvMpFast.Cli;

/// <summary><c>cvmp bids</c>, after the BIDS App convention.</summary>
internal static class BidsCommand
{
    public static Command Create(Terminal terminal)
    {
        var source = new Argument<string>("BIDS_DIR") { Description = "The BIDS data set." };
        var target = new Argument<string>("OUTPUT_DIR") { Description = "The derivative data set to write or add to." };
        var level = new Argument<string>("LEVEL") { Description = "participant, and after that group." };
        level.AcceptOnlyFromAmong("participant", "group");

        var participants = SettingFlags.List("participant-label", "LABEL", "The subjects to fit. [default: all]");
        participants.Aliases.Add("--participant_label");
        var sessions = SettingFlags.List("session-label", "LABEL", "The sessions to fit. [default: all]");
        sessions.Aliases.Add("--session_label");
        var tasks = SettingFlags.List("task", "TASK", "The tasks to fit. [default: all]");
        var exclude = SettingFlags.Many(
            "exclude", "GLOB,...", "Leave out the runs whose names match, such as 'sub-03_*run-2'.");
        var dryRun = SettingFlags.Switch("dry-run", "List the fits and their files, and write nothing.");
        var overwrite = SettingFlags.Switch(
            "overwrite", "Fit again what is finished with the same inputs and settings.");
        var noReport = OutputFlags.NoReport();
        var mask = SettingFlags.MaskFlag();
        var derivatives = SettingFlags.One(
            "derivatives", "DIR", "Where each run's confounds and brain mask are, in fMRIPrep's layout.");
        var space = SettingFlags.One(
            "space", "SPACE", "With --derivatives and --template: take fMRIPrep's transforms to this space.");
        var echoes = SettingFlags.One(
            "echoes", "separate|combine", "One fit for each echo, or one for all. [default: separate]");

        var command = new Command("bids", "Fit every subject and task of a BIDS data set, or their groups.")
        {
            source, target, level, participants, sessions, tasks, exclude, derivatives, echoes, dryRun, overwrite,
            noReport, mask, space,
        };
        var flags = SettingFlags.OfFit(command);
        var groupFlags = new SettingFlags<GroupSettings>(command, GroupCatalog.GroupOnly);
        command.SetAction(parsed =>
        {
            var settings = flags.Read(parsed);
            string[] masks = SettingFlags.ReadMask(parsed.GetValue(mask), ref settings);
            if (masks.Length > 1)
            {
                throw new InputException("cvmp bids takes one --mask for the whole study.");
            }

            var study = new Study(parsed.GetRequiredValue(source), parsed.GetRequiredValue(target), settings)
            {
                Participants = parsed.GetValue(participants) ?? [],
                Sessions = parsed.GetValue(sessions) ?? [],
                GivenFlags = [.. command.Options.Where(option => parsed.GetResult(option) is { Implicit: false })
                    .Select(option => option.Name.TrimStart('-'))],
                Tasks = parsed.GetValue(tasks) ?? [],
                Excluded = parsed.GetValue(exclude) ?? [],
                Mask = masks.FirstOrDefault(),
                FindsMasks = parsed.GetValue(mask) is null or [],
                Derivatives = parsed.GetValue(derivatives),
                Space = parsed.GetValue(space),
                CombinesEchoes = StudyEchoes.AreCombined(parsed.GetValue(echoes)),
                WithReport = !parsed.GetValue(noReport),
                Overwrite = parsed.GetValue(overwrite),
                IsDryRun = parsed.GetValue(dryRun),
            };
            if (parsed.GetValue(level) == "group")
            {
                var groups = new GroupStudy(study, GroupCatalog.WithShared(groupFlags.Read(parsed), settings));
                return Run(terminal, study, groups.Run);
            }

            return groupFlags.FirstGiven(parsed) is { } flag
                ? throw new InputException($"{flag} is for the level 'group'. A subject's fit does not take it.")
                : Run(terminal, study, study.Run);
        });
        return command;
    }

    private static int Run(
        Terminal terminal, Study study, Func<IProgress<FitProgress>, CancellationToken, IEnumerable<UnitOutcome>> run)
    {
        var statuses = new List<string>();
        foreach (var outcome in terminal.WithProgressOfEach(progress => run(progress, terminal.Cancellation)))
        {
            statuses.Add(outcome.StatusName);
            Print(terminal, outcome, listsFiles: study.IsDryRun);
        }

        var counts = statuses.CountBy(status => status).Select(count => Invariant($"{count.Value} {count.Key}"));
        string next = study.IsDryRun ? "Nothing was written." : $"Open {Path.Combine(study.Output, "index.html")}";
        terminal.Output.WriteLine($"{string.Join(", ", counts)}. {next}");
        return statuses.Contains("failed") ? CommandLine.Failure : 0;
    }

    private static void Print(Terminal terminal, UnitOutcome outcome, bool listsFiles)
    {
        if (outcome.Status == UnitStatus.Failed)
        {
            terminal.Output.WriteLine(Terminal.Plain($"{outcome.Name}: {outcome.StatusName}"));
            terminal.Tell("error", $"{outcome.Name}: {outcome.Message}");
        }
        else
        {
            terminal.Output.WriteLine(Terminal.Plain($"{outcome.Name}: {outcome.StatusName} ({outcome.Message})"));
            terminal.Tell("warning", outcome.Warnings.Select(warning => $"{outcome.Name}: {warning}"));
        }

        if (listsFiles)
        {
            foreach (var (flag, path) in outcome.Runs.SelectMany(run => run.Paths))
            {
                terminal.Output.WriteLine(Terminal.Plain($"  --{flag} {path}"));
            }
        }
    }
}
