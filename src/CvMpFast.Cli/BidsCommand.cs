using System.CommandLine;
using CvMpFast.Files.Bids;

namespace CvMpFast.Cli;

/// <summary><c>cvmp bids</c>, after the BIDS App convention.</summary>
internal static class BidsCommand
{
    public static Command Create(Terminal terminal)
    {
        var source = new Argument<string>("BIDS_DIR") { Description = "The BIDS data set." };
        var target = new Argument<string>("OUTPUT_DIR") { Description = "The derivative data set to write or add to." };
        var level = new Argument<string>("LEVEL") { Description = "The level of analysis." };
        level.AcceptOnlyFromAmong("participant");
        var participants = SettingFlags.Many("participant-label", "LABEL", "The subjects to fit. [default: all]");
        participants.Aliases.Add("--participant_label");
        var tasks = SettingFlags.Many("task", "TASK", "The tasks to fit. [default: all]");
        participants.AllowMultipleArgumentsPerToken = tasks.AllowMultipleArgumentsPerToken = true;
        var dryRun = new Option<bool>("--dry-run") { Description = "List the fits and their files, and write nothing." };
        var overwrite = new Option<bool>("--overwrite") { Description = "Fit again what is finished with the same inputs and settings." };
        var (noReport, mask) = (OutputFlags.NoReport(), SettingFlags.MaskFlag());
        var command = new Command("bids", "Fit every subject and task of a BIDS data set.") { source, target, level, participants, tasks, dryRun, overwrite, noReport, mask };
        var flags = new SettingFlags(command, SettingFlags.OfFit);
        command.SetAction(parsed =>
        {
            var settings = flags.Read(parsed);
            string[] masks = SettingFlags.ReadMask(parsed.GetValue(mask), ref settings);
            return Run(terminal, new Study(parsed.GetRequiredValue(source), parsed.GetRequiredValue(target), settings)
            {
                Participants = parsed.GetValue(participants) ?? [],
                Tasks = parsed.GetValue(tasks) ?? [],
                Mask = masks.Length > 1 ? throw new InputException("cvmp bids takes one --mask for the whole study.") : masks.FirstOrDefault(),
                WithReport = !parsed.GetValue(noReport),
                Overwrite = parsed.GetValue(overwrite),
                IsDryRun = parsed.GetValue(dryRun),
            });
        });
        return command;
    }

    private static int Run(Terminal terminal, Study study)
    {
        var statuses = new List<string>();
        foreach (var outcome in study.Run(null, terminal.Cancellation))
        {
            statuses.Add(outcome.StatusName);
            bool hasFailed = outcome.Status == UnitStatus.Failed;
            terminal.Output.WriteLine(Terminal.Plain($"{outcome.Name}: {outcome.StatusName}{(hasFailed ? "" : $" ({outcome.Message})")}"));
            terminal.Tell(hasFailed ? "error" : "warning", (hasFailed ? [outcome.Message] : outcome.Warnings).Select(line => $"{outcome.Name}: {line}"));
            foreach (var (flag, path) in outcome.Runs.Where(_ => study.IsDryRun).SelectMany(run => run.Paths))
            {
                terminal.Output.WriteLine(Terminal.Plain($"  --{flag} {path}"));
            }
        }

        string index = study.IsDryRun ? "Nothing was written." : $"Open {Path.Combine(study.Output, "index.html")}";
        terminal.Output.WriteLine($"{string.Join(", ", statuses.CountBy(status => status).Select(count => Invariant($"{count.Value} {count.Key}")))}. {index}");
        return statuses.Contains("failed") ? CommandLine.Failure : 0;
    }
}
