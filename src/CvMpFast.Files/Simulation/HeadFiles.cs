using System.Text;
using System.Text.Json.Nodes;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;
using CvMpFast.Simulation;

namespace CvMpFast.Files.Simulation;

/// <summary>Saves a simulated head as a converter would save a scanner's run, with its truth beside it.</summary>
internal static class HeadFiles
{
    public const string EventsName = "events.tsv";

    /// <summary>The name of one image, without its extension.</summary>
    public static string Stem(HeadScenario scenario, int echo, string part) =>
        (scenario.Echoes > 1 ? Invariant($"echo-{echo + 1}_") : "") + $"part-{part}_bold";

    public static void Simulate(HeadScenario scenario, OutputOptions output, CancellationToken cancellation)
    {
        var folder = new OutputFolder(output.Folder, output.Overwrite, "simulation.json");
        folder.Check();
        var head = HeadSimulator.Simulate(scenario);
        var keys = Json.Map(
        [
            ("kind", "head"),
            ("scans", scenario.Scans),
            ("motion", scenario.Motion),
            ("effect", scenario.Effect),
            ("echoes", scenario.Echoes),
            ("seed", scenario.Seed),
        ]);
        folder.Write([.. List(head)], FitRecord.Head(("scenario", keys)), [], cancellation);
    }

    private static IEnumerable<(string Name, byte[] Content)> List(SimulatedHead head)
    {
        var scenario = head.Scenario;
        var grid = head.Scenario.Grid;
        var size = head.Scenario.VoxelSize;
        var space = ImageSpace.Of(grid,
        [
            size.X, 0, 0, -size.X * (grid.X - 1) / 2,
            0, size.Y, 0, -size.Y * (grid.Y - 1) / 2,
            0, 0, size.Z, -size.Z * (grid.Z - 1) / 2,
        ]);
        for (int echo = 0; echo < scenario.Echoes; echo++)
        {
            yield return (Stem(scenario, echo, "mag") + ".nii", Image(head.Magnitudes[echo]));
            yield return (Stem(scenario, echo, "phase") + ".nii", Image(head.Phases[echo]));
            yield return (Stem(scenario, echo, "mag") + ".json", Sidecar(scenario, echo, "arbitrary"));
            yield return (Stem(scenario, echo, "phase") + ".json", Sidecar(scenario, echo, "rad"));
        }

        var events = scenario.Events.Select(e => Invariant($"{e.Onset}\t{e.Duration}\t{e.Condition}\n"));
        yield return (EventsName, Encoding.ASCII.GetBytes("onset\tduration\ttrial_type\n" + string.Concat(events)));
        yield return (SimulationFiles.MagnitudeTruth, Image(head.Truth.MagnitudeSlope));
        yield return (SimulationFiles.PhaseTruth, Image(head.Truth.PhaseSlope));

        var poses = new TsvWriter(Pose.Names);
        foreach (var pose in head.Poses)
        {
            poses.Add([.. Enumerable.Range(0, Pose.Parameters).Select(k => (object)(float)pose[k])]);
        }

        yield return ("true_motion.tsv", poses.ToBytes());

        byte[] Image(float[] values) =>
            NiftiWriter.Of<float>(values, space, "CvMpFast simulation", HeadScenario.RepetitionTime);
    }

    private static byte[] Sidecar(HeadScenario scenario, int echo, string units) => Json.ToBytes(new JsonObject
    {
        ["TaskName"] = "tap",
        ["RepetitionTime"] = HeadScenario.RepetitionTime,
        ["EchoTime"] = scenario.EchoTimes[echo] / 1000,
        ["MagneticFieldStrength"] = 3,
        ["SliceTiming"] = Json.List(scenario.SliceTimes.Cast<object>()),
        ["Units"] = units,
    });
}
