using System.CommandLine;
using System.Diagnostics;
using CvMpFast.Data;
using CvMpFast.Files;
using CvMpFast.Files.Group;

namespace CvMpFast.Cli;

internal static class GroupCommand
{
    public static Command Create(Terminal terminal)
    {
        var estimates = SettingFlags.List(
            "estimate", "FILE...", "Each subject's map, or one 4-D file, all on one grid. 0 and NaN are missing.");
        estimates.Required = true;
        var errors = SettingFlags.List(
            "error", "FILE...", "Their standard errors, in the same order, for a mixed-effects model.");
        var table = SettingFlags.One("table", "FILE", "A table with a row for each map, for the design's columns.");
        var part = SettingFlags.One("part", "mag|phase", "What the maps are of. [default: mag]");
        var mask = SettingFlags.One("mask", "FILE", "The voxels that may be analysed, on the maps' grid.");
        var template = SettingFlags.One("template", "FILE", "An image in the maps' space, whose brain is analysed.");
        var atlas = SettingFlags.One("atlas", "FILE", "Labels in the maps' space that name the regions.");
        var command = new Command("group", "Fit a group model to subjects' maps from any package.")
        {
            estimates, errors, table, part, mask, template, atlas,
        };
        var flags = new SettingFlags<GroupSettings>(command, GroupCatalog.GroupOnly);
        var output = new OutputFlags(command, defaultFolder: null, hasReport: true);
        var shared = new SettingFlags<FitSettings>(command, GroupCatalog.Shared);
        command.SetAction(parsed =>
        {
            long start = Stopwatch.GetTimestamp();
            var files = new GroupFiles(Paths(parsed.GetValue(estimates)))
            {
                Errors = Paths(parsed.GetValue(errors)),
                Table = parsed.GetValue(table),
                Part = parsed.GetValue(part) ?? "mag",
                Mask = parsed.GetValue(mask),
                Template = parsed.GetValue(template),
                Atlas = parsed.GetValue(atlas),
            };
            var settings = GroupCatalog.WithShared(flags.Read(parsed), shared.Read(parsed));
            var target = output.Read(parsed);
            var group = terminal.WithProgress(
                progress => GroupFit.Run(files, settings, target, progress, terminal.Cancellation).Fitted);
            terminal.Tell("note", group.Result.Notes);
            terminal.Tell("warning", group.Result.Warnings);
            Summarise(group, target, Stopwatch.GetElapsedTime(start), terminal.Output);
        });
        return command;
    }

    /// <summary>A list of files swallows a mistyped flag that follows it, which would then be a missing file.</summary>
    private static string[] Paths(string[]? values) =>
        values?.FirstOrDefault(value => value.StartsWith("--", StringComparison.Ordinal)) is { } flag
            ? throw new InputException($"There is no option '{flag}'. See 'cvmp group --help'.")
            : [.. (values ?? []).SelectMany(FilePattern.Expand)];

    private static void Summarise(FittedGroup group, OutputOptions target, TimeSpan elapsed, TextWriter output)
    {
        output.WriteLine(Invariant($"Fitted {group.Result.Mask.Count} voxels x {group.Subjects.Count} subjects ")
            + Invariant($"({group.Model}) in {elapsed.TotalSeconds:F2} s."));
        output.WriteLine(group.Verdict.Headline);
        Array.ForEach(group.Maps.Contrasts, contrast => FitCommand.PrintRegions(group.Maps, contrast, output));
        FitCommand.PrintFolder(target, output);
    }
}
