using CvMpFast.Data;
using CvMpFast.Simulation;

namespace CvMpFast.Tests;

/// <summary>Simulated heads as runs, and measures of a fit against their truth.</summary>
internal static class Heads
{
    /// <summary>A coarse grid and a short run, which keep the tests quick.</summary>
    public static HeadScenario Small { get; } = new()
    {
        Grid = new(32, 38, 22),
        VoxelSize = new(4, 4, 4.4),
        Scans = 80
    };

    /// <summary>Short chains and no shams, for tests of the corrections.</summary>
    public static FitSettings Quick { get; } = new() { Iterations = 200, MaxMcse = 0, Threads = 2 };

    public static Run ToRun(this SimulatedHead head, int echo = 0) => new()
    {
        Magnitude = ImageSeries.From(head.Scenario.Grid, head.Magnitudes[echo], ArrayOrder.Fortran),
        Phase = ImageSeries.From(head.Scenario.Grid, head.Phases[echo], ArrayOrder.Fortran),
        Events = head.Scenario.Events,
        RepetitionTime = HeadScenario.RepetitionTime,
        StartTime = HeadScenario.RepetitionTime / 2,
        VoxelSize = head.Scenario.VoxelSize,
    };

    /// <summary>The root mean square distance between two paths, with turns counted at a radius of 50 mm.</summary>
    public static double Distance(IEnumerable<Pose> found, IEnumerable<Pose> truth) =>
        Math.Sqrt(found.Zip(truth).Average(pair => Enumerable.Range(0, Pose.Parameters)
            .Sum(k => Math.Pow((pair.First[k] - pair.Second[k]) * (k < 3 ? 1 : 50), 2))));

    /// <summary>
    /// The z scores in the mask where the truth is 0, and those where it is at least half of its peak.
    /// </summary>
    public static (double[] Inactive, double[] Active) Split(FitResult fit, PartMaps part, float[] truth)
    {
        var (z, mask, half) = (part.Z!.ToArray(), fit.Mask.ToArray(), truth.Max(Math.Abs) / 2);
        var voxels = Enumerable.Range(0, z.Length).Where(v => mask[v]).ToList();
        return (
            [.. voxels.Where(v => truth[v] == 0).Select(v => (double)z[v])],
            [.. voxels.Where(v => Math.Abs(truth[v]) > half).Select(v => (double)z[v] * Math.Sign(truth[v]))]);
    }
}
