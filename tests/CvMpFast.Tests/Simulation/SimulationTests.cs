using System.Globalization;
using CvMpFast.Simulation;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Tests.Simulation;

public sealed class SimulationTests
{
    [SharedTheory]
    [InlineData("design_T200_TR1_first0_every40_dur20.csv", 200, 0, 40, 5, 20)]
    [InlineData("design_T510_TR1_first30_every30_dur15.csv", 510, 30, 30, 17, 15)]
    public void RegressorsMatchNeuRosim(string file, int scans, int first, int period, int blocks, int duration) =>
        Same(
            Read(file).Select(row => row[0]),
            NeuRosim.Regressor(scans, Enumerable.Range(0, blocks).Select(i => first + (i * period)), duration));

    [SharedTheory]
    [InlineData("hrf_0_32s.csv")]
    public void TheResponseMatchesNeuRosim(string file) =>
        Same(Read(file).Select(row => row[1]), Read(file).Select(row => CvMpFast.Glm.Response.NeuRosim(row[0])));

    [SharedTheory]
    [InlineData("region_cube_r5_f0.15_c35-25.csv", 35, 25, 5, false, 0.15)]
    [InlineData("region_cube_r6_f0.3_c48-3.csv", 48, 3, 6, false, 0.3)]
    [InlineData("region_sphere_r2_f0_c2-49.csv", 2, 49, 2, true, 0)]
    [InlineData("region_sphere_r5_f0.05_c15-15.csv", 15, 15, 5, true, 0.05)]
    public void RegionsMatchNeuRosim(string file, int x, int y, int radius, bool isSphere, double decay)
    {
        var strengths = new Region((x - 1, y - 1, 0), radius, isSphere, decay).On(new(50, 50)).ToDictionary();
        Same(
            Read(file).SelectMany(row => row),
            Enumerable.Range(0, 2500).Select(i => strengths.GetValueOrDefault((i / 50) + (50 * (i % 50)))));
    }

    [Fact]
    public void TheSingleSimulationHas395ActiveVoxels() =>
        Assert.Equal(
            [2105, 113, 113, 169],
            Simulator.Simulate(new()).Truth.Kinds.CountBy(kind => kind).OrderBy(count => count.Key)
                .Select(count => count.Value));

    [Fact]
    public void TheNoiseIsAsAskedFor()
    {
        var run = Simulator.Simulate(
            new()
            {
                Kind = ScenarioKind.Mag,
                Regions = 0,
                Grid = new(20, 10, 5),
                Baseline = 100,
                BaselinePhase = 0,
                SignalToNoise = 25,
                Autocorrelation = 0.4
            });
        double[] real = [.. run.Real.Select(value => (double)value)],
        imaginary = [.. run.Imaginary.Select(value => (double)value)];
        Assert.Equal(100, real.Mean(), 0.05);
        Assert.Equal(4, imaginary.RootMeanSquare(), 0.03);
        Assert.Equal(0.4, Correlation.Pearson(real[1000..], real[..^1000]), 0.01);
        Assert.Equal(0, Correlation.Pearson(real, imaginary), 0.01);
    }

    [Fact]
    public void ScoresAreThoseWorkedOutOnPaper()
    {
        var truth = new Truth([2, 1, 0, 0, 0], [0, 0, 1, 0, 0]);
        var scores = Scores.Of(
            truth,
            [1, 0, 2, 1, 0],
            [[0.99f, 0.5f, 0, 0.95f, 0.5f], [0, 0, 0.97f, 0, 0]],
            [1.5f, 1, 0.5f, 0.5f, 0.5f],
            null);
        Assert.All(
            ((double[])[0.6, 2.0 / 3, 2.0 / 3, 2.0 / 3, 4.5 / 6, 0.5, double.NaN]).Zip(scores.Values),
            pair => Assert.Equal(pair.First, pair.Second, 1e-9));
    }

    private static double[][] Read(string file) =>
        [.. File.ReadLines(Path.Combine(Shared.Data, "neurosim", file))
            .Select(
                line => Array.ConvertAll(line.Split(','), cell => double.Parse(cell, CultureInfo.InvariantCulture)))];

    private static void Same(IEnumerable<double> expected, IEnumerable<double> found) =>
        Assert.Equal(expected, found, (a, b) => Math.Abs(a - b) <= 1e-12);
}
