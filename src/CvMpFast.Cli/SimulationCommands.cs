using System.CommandLine;
using System.Diagnostics;
using System.Globalization;
using CvMpFast.Files.Simulation;
using CvMpFast.Settings;
using CvMpFast.Simulation;

namespace CvMpFast.Cli;

/// <summary>The commands that work with simulated data, whose truth is known.</summary>
internal static class SimulationCommands
{
    private static readonly (string Flag, string Values, string Help, Func<Scenario, string, Scenario> Write)[] ScenarioFlags =
    [
        ("kind", "single|mag|phase|both", "The paper's three regions, or random ones active in that part. [default: single]", (s, text) => s with { Kind = Kind(text) }),
        ("size", "XxY[xZ]", "The grid. [default: 50x50]", (s, text) => s with { Grid = Size(text) }),
        ("scans", "N", "Scans, 1 s apart. [default: 200]", (s, text) => s with { Scans = Whole(text) }),
        ("block", "N", "Scans in each block of task and of rest. [default: 20]", (s, text) => s with { BlockScans = Whole(text) }),
        ("regions", "N", "Random regions. [default: 3]", (s, text) => s with { Regions = Whole(text) }),
        ("baseline", "B", "The baseline magnitude. [default: 0.4909]", (s, text) => s with { Baseline = Setting.ParseNumber(text) }),
        ("baseline-phase", "RAD", "The baseline phase. [default: pi/4]", (s, text) => s with { BaselinePhase = Setting.ParseNumber(text) }),
        ("snr", "R", "The baseline over the noise's sd. [default: 10]", (s, text) => s with { SignalToNoise = Setting.ParseNumber(text) }),
        ("cnr", "R", "The largest magnitude change over the noise's sd. [default: 1]", (s, text) => s with { ContrastToNoise = Setting.ParseNumber(text) }),
        ("phase-change", "RAD", "The largest phase change. [default: pi/36]", (s, text) => s with { PhaseChange = Setting.ParseNumber(text) }),
        ("autocorrelation", "R", "The noise's lag-1 autocorrelation. [default: 0]", (s, text) => s with { Autocorrelation = Setting.ParseNumber(text) }),
    ];

    public static Command Demo(Terminal terminal)
    {
        var command = new Command("demo", "Simulate the paper's three regions, fit them, and score the maps.");
        var output = new OutputFlags(command, "cvmp-demo", hasReport: true);
        var flags = new SettingFlags(command, [SettingCatalog.Named("seed")]);
        command.SetAction(parsed =>
        {
            long start = Stopwatch.GetTimestamp();
            var target = output.Read(parsed);
            var (fit, truth) = SimulationFiles.Demo(flags.Read(parsed).Seed, target, terminal.Cancellation);
            terminal.Tell("warning", fit.Result.Warnings);
            FitCommand.Summarise(fit, target, Stopwatch.GetElapsedTime(start), terminal.Output);
            var table = new ScoreTable("CV-M&P");
            table.Add(Scores.Of(truth, fit.Result.Contrasts[0]), "this fit");
            table.Add(Published.Of(ScenarioKind.Single, Model.MagnitudePhase), "published");
            terminal.Output.Write($"The truth is beside the estimate in {Path.Combine(target.Folder, "demo.png")}\n\n{table}");
        });
        return command;
    }

    public static Command Simulate(Terminal terminal)
    {
        var command = new Command("simulate", "Write simulated data and maps of their truth.");
        var options = Array.ConvertAll(ScenarioFlags, flag => new Option<string>("--" + flag.Flag) { HelpName = flag.Values, Description = flag.Help });
        Array.ForEach(options, command.Add);
        var flags = new SettingFlags(command, [SettingCatalog.Named("seed")]);
        var output = new OutputFlags(command, defaultFolder: null, hasReport: false);
        command.SetAction(parsed =>
        {
            var scenario = new Scenario { Seed = flags.Read(parsed).Seed };
            foreach (var (flag, text) in ScenarioFlags.Zip(options.Select(parsed.GetValue)).Where(given => given.Second is not null))
            {
                try
                {
                    scenario = flag.Write(scenario, text!);
                }
                catch (Exception error) when (error is FormatException or OverflowException)
                {
                    throw new InputException($"--{flag.Flag} is '{text}', and it takes {flag.Values}. {flag.Help}", error);
                }
            }

            string folder = output.Read(parsed).Folder;
            var run = SimulationFiles.Simulate(scenario, output.Read(parsed), terminal.Cancellation);
            terminal.Output.WriteLine(Invariant($"Simulated {scenario.Grid} voxels x {scenario.Scans} scans, with {run.Truth.Kinds.Count(kind => kind > 0)} active voxels. To fit and score them:"));
            terminal.Output.WriteLine($"  cvmp fit --real {folder}/real.nii --imag {folder}/imag.nii --regressor {folder}/regressor.txt --output maps\n  cvmp evaluate --fit maps --truth {folder}");
        });
        return command;
    }

    public static Command Evaluate(Terminal terminal)
    {
        var fit = new Option<string>("--fit") { HelpName = "DIR", Description = "The output folder of a fit.", Required = true };
        var truth = new Option<string>("--truth") { HelpName = "DIR", Description = "A folder with true_beta1.nii, true_gamma1.nii or both.", Required = true };
        var contrast = new Option<string>("--contrast") { HelpName = "NAME", Description = "The contrast, where the fit has several." };
        var tsv = new Option<bool>("--tsv") { Description = "Print tab-separated values." };
        var command = new Command("evaluate", "Score a fit against the truth.") { fit, truth, contrast, tsv };
        command.SetAction(parsed =>
        {
            var table = new ScoreTable("part");
            Evaluation.Of(parsed.GetRequiredValue(fit), parsed.GetRequiredValue(truth), parsed.GetValue(contrast)).ForEach(row => table.Add(row.Scores, row.Part));
            terminal.Output.Write(parsed.GetValue(tsv) ? table.ToTsv() : table.ToString());
        });
        return command;
    }

    public static Command Reproduce(Terminal terminal)
    {
        var dataSets = new Option<int>("--data-sets") { HelpName = "N", Description = "Random data sets of each of the three kinds.", DefaultValueFactory = _ => 100 };
        var command = new Command("reproduce", "Rerun the paper's Tables 1 and 3 with both methods, beside the published figures.") { dataSets };
        var output = new OutputFlags(command, "cvmp-reproduction", hasReport: false);
        var flags = new SettingFlags(command, [SettingCatalog.Named("seed"), SettingCatalog.Named("threads"), SettingCatalog.Named("pin")]);
        command.SetAction(parsed =>
        {
            int count = parsed.GetValue(dataSets) is >= 1 and <= 100_000 and var given ? given : throw new InputException("--data-sets must be from 1 to 100000.");
            var target = output.Read(parsed);
            terminal.Output.Write(terminal.WithProgress(progress => new Reproduction(count, flags.Read(parsed)).Run(target, progress, terminal.Cancellation)));
            terminal.Output.WriteLine($"Tables and pictures are in {target.Folder}");
        });
        return command;
    }

    private static int Whole(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private static ScenarioKind Kind(string text) => text switch
    {
        "single" => ScenarioKind.Single,
        "mag" => ScenarioKind.Mag,
        "phase" => ScenarioKind.Phase,
        "both" => ScenarioKind.Both,
        _ => throw new FormatException(),
    };

    private static Grid Size(string text) => Array.ConvertAll(text.Split('x', 'X', ','), Whole) switch
    {
        [var x, var y] => new(x, y),
        [var x, var y, var z] => new(x, y, z),
        _ => throw new FormatException(),
    };
}
