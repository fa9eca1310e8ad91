using System.CommandLine;
using System.Diagnostics;
using CvMpFast.Data;
using CvMpFast.Files;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;

namespace CvMpFast.Cli;

internal static class FitCommand
{
    private const int MostRegions = 3;

    private static readonly (string Flag, string Help)[] Images =
    [
        ("magnitude", "The magnitude series. Repeat the input flags for several runs."),
        ("phase", "The phase series, in radians or a scanner's coding."),
        ("real", "The real part, with --imag."),
        ("imag", "The imaginary part."),
        ("complex", "A series of complex numbers."),
    ];

    private static readonly (string Flag, string Help)[] Tables =
    [
        ("events", "A BIDS events table, or FSL three-column files, one for each condition "
            + "(face.txt,house.txt or NAME=FILE)."),
        ("regressor", "A ready column of numbers, whose contrast is named task, or a table with a named column for "
            + "each condition. It is used as it is."),
        ("phase-regressor", "A column that replaces the task's in the phase design."),
        ("confounds", "A table of nuisance columns, such as fMRIPrep's."),
    ];

    public static Command Create(Terminal terminal)
    {
        var command = new Command("fit", "Fit one or more runs, and write maps, tables and a report.");
        var inputs = Images.Concat(Tables)
            .Select(input => (input.Flag, Option: SettingFlags.Many(input.Flag, "FILE", input.Help)))
            .ToList();
        var mask = SettingFlags.MaskFlag();
        inputs.ForEach(input => command.Add(input.Option));
        command.Add(mask);
        var output = new OutputFlags(command, defaultFolder: null, hasReport: true);
        var flags = SettingFlags.OfFit(command);
        command.SetAction(parsed =>
        {
            long start = Stopwatch.GetTimestamp();
            var settings = flags.Read(parsed);
            var files = inputs.ToDictionary(input => input.Flag, input => parsed.GetValue(input.Option) ?? []);
            files["mask"] = SettingFlags.ReadMask(parsed.GetValue(mask), ref settings);
            var target = output.Read(parsed);
            var runs = Runs(files, settings.EchoTimes.Count);
            var fit = terminal.WithProgress(
                progress => FileFit.Run(runs, settings, target, progress, terminal.Cancellation).Fitted);
            terminal.Tell("note", fit.Result.Notes);
            terminal.Tell("warning", fit.Result.Warnings);
            Summarise(fit, target, Stopwatch.GetElapsedTime(start), terminal.Output);
        });
        return command;
    }

    public static void Summarise(SubjectFit fit, OutputOptions target, TimeSpan elapsed, TextWriter output)
    {
        var result = fit.Result;
        string runs = result.Runs.Count > 1 ? Invariant($" in {result.Runs.Count} runs") : "";
        int scans = result.Runs.Sum(run => run.Design.Times.Count);
        string size = Invariant($"{result.Mask.Values.Length} voxels x {scans} scans{runs}");
        string model = SettingCatalog.Word(result.Settings, "model");
        string method = SettingCatalog.Word(result.Settings, "method");
        output.WriteLine(Invariant($"Fitted {size} (model {model}, method {method}) in {elapsed.TotalSeconds:F2} s."));
        output.WriteLine(Verdict.Of(fit).Headline);
        var maps = ReportMaps.Of(fit);
        foreach (var contrast in maps.Contrasts)
        {
            PrintRegions(maps, contrast, output);
            PrintActive(contrast, Phrases.Kinds(result), output);
        }

        PrintFolder(target, output);
    }

    public static void PrintFolder(OutputOptions target, TextWriter output)
    {
        string report = target.Report ? $"; open {Path.Combine(target.Folder, "report.html")}" : "";
        output.WriteLine($"Maps are in {target.Folder}{report}");
    }

    public static void PrintRegions(ReportMaps maps, ReportContrast contrast, TextWriter output)
    {
        output.WriteLine($"{Terminal.Plain(contrast.Name)}: {contrast.Summary}");
        foreach (var row in contrast.Rows.Where(row => row.Peak == 1).Take(MostRegions))
        {
            string space = maps.Backdrops is [_, .., var last] ? $" in {last.Name} space" : "";
            string peak = $"peak at ({maps.Backdrops[^1].CoordinateText(row.MaskIndex)}) mm{space}";
            string p = row.P is { } value ? Invariant($", p_fwe {value:G2}") : "";
            string doubt = row.IsLikelyArtefact ? "; alone, so likely an artefact" : "";
            output.WriteLine($"  {Phrases.Count(row.Size, "voxel"),13}, {contrast.Direction(row)}, {peak}{p}{doubt}");
        }
    }

    private static void PrintActive(ReportContrast contrast, string[] kinds, TextWriter output)
    {
        var counts = kinds.Select((kind, i) => Invariant($"{contrast.Kinds.AsSpan().Count((byte)(i + 1))} {kind}"));
        int unconfirmed = contrast.Unconfirmed.Sum(cluster => cluster.Size);
        string doubt = unconfirmed > 0 ? Invariant($"; {unconfirmed} in all are not confirmed") : "";
        output.WriteLine($"{Terminal.Plain(contrast.Name)}: active voxels: {string.Join(", ", counts)}{doubt}");
    }

    /// <summary>Shares each flag's files among the runs. There is a run for each image of one kind.</summary>
    private static RunFiles[] Runs(Dictionary<string, string[]> files, int echoes)
    {
        int count = Math.Max(1, Images.Max(image => files[image.Flag].Length));
        var runs = Enumerable.Repeat(new RunFiles(), count).ToArray();
        foreach (var (flag, paths) in files.Where(entry => entry.Value.Length > 0))
        {
            // A run's echoes share its tables and its mask, so those need not be repeated for each.
            bool isForEachInput = paths.Length == count || Images.Any(image => image.Flag == flag);
            int sharing = isForEachInput || echoes < 2 || count % echoes != 0 ? 1 : echoes;
            for (int run = 0; run < count; run++)
            {
                foreach (string path in ShareOf(run / sharing, count / sharing, flag, paths))
                {
                    runs[run] = runs[run].With(flag, path);
                }
            }
        }

        return runs;
    }

    /// <summary>
    /// The nth value of a flag goes to the nth run. One table or mask serves all runs, and a run may have several
    /// files of events, given one by one or joined by commas.
    /// </summary>
    private static IEnumerable<string> ShareOf(int run, int runs, string flag, string[] paths)
    {
        bool isShared = paths.Length == 1 && flag is "events" or "regressor" or "phase-regressor" or "mask";
        bool dividesEvenly = flag == "events" ? paths.Length % runs == 0 : paths.Length == runs;
        if (!isShared && !dividesEvenly)
        {
            throw new InputException(Invariant($"--{flag} is given {paths.Length} times for {runs} runs. ")
                + "Give it once for each run, in the same order.");
        }

        int each = paths.Length / runs;
        string[] ofRun = isShared ? paths : paths[(run * each)..((run + 1) * each)];
        return ofRun.SelectMany(path => flag == "events" && !File.Exists(path) ? path.Split(',') : [path]);
    }
}
