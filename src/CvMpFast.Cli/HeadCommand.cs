using System.CommandLine;
using CvMpFast.Files.Simulation;
using CvMpFast.Simulation;
using static CvMpFast.Cli.SettingFlags;

namespace CvMpFast.Cli;

internal static class HeadCommand
{
    public static Command Create(Terminal terminal)
    {
        var defaults = new HeadScenario();
        var motion = Number("motion", "How much the head moves. 1 is about a millimetre.", defaults.Motion);
        var effect = Number("effect", "How strongly it responds. 1 is 2% and 0.02 rad.", defaults.Effect);
        var scans = Number("scans", "The scans of the run, 2 s apart.", defaults.Scans);
        var echoes = Number("echoes", "The echoes of each scan.", defaults.Echoes);
        const string Help = "Write the raw files of a head that moves and breathes, and maps of their truth.";
        var command = new Command("simulate-head", Help) { motion, effect, scans, echoes };
        var flags = Named(command, "seed");
        var output = new OutputFlags(command, defaultFolder: null, hasReport: false);
        command.SetAction(parsed =>
        {
            var scenario = new HeadScenario
            {
                Motion = parsed.GetValue(motion),
                Effect = parsed.GetValue(effect),
                Scans = parsed.GetValue(scans),
                Echoes = parsed.GetValue(echoes),
                Seed = flags.Read(parsed).Seed,
            };
            var target = output.Read(parsed);
            HeadFiles.Simulate(scenario, target, terminal.Cancellation);
            string size = Invariant($"{scenario.Grid} voxels x {scenario.Scans} scans");
            terminal.Output.WriteLine(
                SimulationCommands.NextSteps(size, Inputs(scenario, target.Folder), target.Folder));
        });
        return command;
    }

    private static string Inputs(HeadScenario scenario, string folder)
    {
        var images = Enumerable.Range(0, scenario.Echoes).Select(echo =>
            $"--magnitude {folder}/{HeadFiles.Stem(scenario, echo, "mag")}.nii "
            + $"--phase {folder}/{HeadFiles.Stem(scenario, echo, "phase")}.nii");
        string times = scenario.Echoes > 1 ? $" --echo-times {string.Join(',', scenario.EchoTimes)}" : "";
        return $"{string.Join(' ', images)}{times} --events {folder}/{HeadFiles.EventsName}";
    }
}
