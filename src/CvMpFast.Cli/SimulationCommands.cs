using System.CommandLine;
using System.Diagnostics;
using CvMpFast.Files.Simulation;
using CvMpFast.Simulation;

namespace CvMpFast.Cli;

internal static class SimulationCommands
{
    private const int MostDataSets = 100_000;

    public static Command Demo(Terminal terminal)
    {
        var command = new Command("demo", "Simulate the paper's three regions, fit them, and score the maps.");
        var output = new OutputFlags(command, "cvmp-demo", hasReport: true);
        var flags = SettingFlags.Named(command, "seed");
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
            string picture = Path.Combine(target.Folder, "demo.png");
            terminal.Output.Write($"The truth is beside the estimate in {picture}\n\n{table}");
        });
        return command;
    }

    public static Command Simulate(Terminal terminal)
    {
        var command = new Command("simulate", "Write simulated data and maps of their truth.");
        var scenarioFlags = new SettingFlags<Scenario>(command, ScenarioCatalog.All);
        var flags = SettingFlags.Named(command, "seed");
        var output = new OutputFlags(command, defaultFolder: null, hasReport: false);
        command.SetAction(parsed =>
        {
            var scenario = scenarioFlags.Read(parsed) with { Seed = flags.Read(parsed).Seed };
            var target = output.Read(parsed);
            var run = SimulationFiles.Simulate(scenario, target, terminal.Cancellation);

            string folder = target.Folder;
            int active = run.Truth.Kinds.Count(kind => kind > 0);
            string size = Invariant($"{scenario.Grid} voxels x {scenario.Scans} scans, with {active} active voxels");
            string inputs = $"--real {folder}/real.nii --imag {folder}/imag.nii --regressor {folder}/regressor.txt";
            terminal.Output.WriteLine(NextSteps(size, inputs, folder));
        });
        return command;
    }

    /// <summary>What was simulated, and the commands that fit it from <paramref name="inputs"/> and score it.</summary>
    public static string NextSteps(string size, string inputs, string folder) => $"""
        Simulated {size}. To fit and score them:
          cvmp fit {inputs} --output maps
          cvmp evaluate --fit maps --truth {folder}
        """;

    public static Command Evaluate(Terminal terminal)
    {
        var fit = SettingFlags.One("fit", "DIR", "The output folder of a fit.");
        var truth = SettingFlags.One("truth", "DIR", "A folder with true_beta1.nii, true_gamma1.nii or both.");
        fit.Required = truth.Required = true;
        var contrast = SettingFlags.One("contrast", "NAME", "The contrast, where the fit has several.");
        var tsv = SettingFlags.Switch("tsv", "Print tab-separated values.");
        var command = new Command("evaluate", "Score a fit against the truth.") { fit, truth, contrast, tsv };
        command.SetAction(parsed =>
        {
            string fitFolder = parsed.GetRequiredValue(fit), truthFolder = parsed.GetRequiredValue(truth);
            var table = new ScoreTable("part");
            foreach (var row in Evaluation.Of(fitFolder, truthFolder, parsed.GetValue(contrast)))
            {
                table.Add(row.Scores, row.Part);
            }

            terminal.Output.Write(parsed.GetValue(tsv) ? table.ToTsv() : table.ToString());
        });
        return command;
    }

    public static Command Reproduce(Terminal terminal)
    {
        var dataSets = SettingFlags.Number("data-sets", "Random data sets of each of the three kinds.", 100);
        const string Help = "Rerun the paper's Tables 1 and 3 with both methods, beside the published figures.";
        var command = new Command("reproduce", Help) { dataSets };
        var output = new OutputFlags(command, "cvmp-reproduction", hasReport: false);
        var flags = SettingFlags.Named(command, "seed", "threads", "pin");
        command.SetAction(parsed =>
        {
            int count = parsed.GetValue(dataSets);
            if (count is < 1 or > MostDataSets)
            {
                throw new InputException(Invariant($"--data-sets must be from 1 to {MostDataSets}."));
            }

            var target = output.Read(parsed);
            var reproduction = new Reproduction(count, flags.Read(parsed));
            string tables = terminal.WithProgress(
                progress => reproduction.Run(target, progress, terminal.Cancellation));
            terminal.Output.Write(tables);
            terminal.Output.WriteLine($"Tables and pictures are in {target.Folder}");
        });
        return command;
    }
}
