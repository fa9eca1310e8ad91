using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Glm;

/// <summary>
/// Voxels at an edge or in a vessel, whose magnitude swings or spikes and whose phase may be anything.
/// </summary>
public sealed class WildSeriesTests
{
    private const int Voxels = 256;

    [Property(MaxTest = 60)]
    public void NoSeriesGivesAnImpossiblePhaseEstimateOrEvidenceOfATaskThatItIgnores(int seed)
    {
        var random = new Random(seed);
        int scans = random.Next(50, 140), half = random.Next(4, 14);
        Complex[] values = [.. Enumerable.Range(0, Voxels).SelectMany(_ => Wild(random, scans))];
        Confound[] confounds = [.. Enumerable.Range(0, random.Next(8)).Select(k => Nuisance(random, scans, k))];
        var data = new Synthetic(new(16, 16), scans, values)
        {
            Regressor = [.. Enumerable.Range(random.Next(20), scans).Select(t => (double)(t / half % 2))],
        };
        var settings = Quick with { FieldCorrection = FieldCorrection.Off, BadScans = BadScanHandling.Off, Shams = 0 };
        var fit = Activation.Fit([data.ToRun() with { Confounds = confounds }], settings);

        // A phase that is uniform on the circle has the standard deviation π/√3. No phase says less than that.
        var design = CreateMatrix.DenseOfColumnArrays(fit.Runs[0].Design.Phase.Columns.Select(column => column.Values));
        double unit = design.PseudoInverse().Row(design.ColumnCount - 1).L2Norm();
        double worst = Math.PI / Math.Sqrt(3) * unit * Math.Sqrt(scans);
        var phase = fit.Contrasts[0].Phase!;
        Assert.All(phase.Error!.Values, error => Assert.InRange(error, 1e-9, worst));
        Assert.All(phase.Estimate!.Values, estimate => Assert.InRange(estimate, -worst, worst));
        Assert.All(phase.Z!.Values, z => Assert.InRange(z, -7, 7));
    }

    /// <summary>
    /// The step of Gauss-Newton overshoots where a scan with a column of its own is over twice as bright.
    /// </summary>
    [Theory]
    [InlineData(3)]
    [InlineData(30)]
    public void ABrightScanWithAColumnOfItsOwnLeavesTheEstimateAlone(double brightness)
    {
        Confound spike = new("spike", [.. Enumerable.Range(0, 100).Select(t => t == 40 ? 1.0 : 0)]);
        float[] Estimates(double factor) => Activation.Fit(
            [
                Of(new(4, 4), 100, 0.01, 1, (_, t, x) => t == 40 ? Polar(factor, 2.5) : Polar(1, 0.1 * x)).ToRun()
                    with { Confounds = [spike] },
            ],
            Plain with { BadScans = BadScanHandling.Off })["task"].Phase!.Estimate!.Values;
        Assert.All(Estimates(1).Zip(Estimates(brightness)), pair => Assert.Equal(pair.First, pair.Second, 0.003));
    }

    private static IEnumerable<Complex> Wild(Random random, int scans)
    {
        double swing = 3 * random.NextDouble(), memory = random.NextDouble(), drift = 0, turn = 0;
        double jitter = Math.Pow(10, (2.5 * random.NextDouble()) - 2);
        double noise = Math.Pow(10, (3 * random.NextDouble()) - 2);
        int kind = random.Next(4), at = random.Next(scans);
        for (int t = 0; t < scans; t++)
        {
            drift = (memory * drift) + (Math.Sqrt(1 - (memory * memory)) * Gauss(random));
            turn = (0.5 * turn) + (jitter * Gauss(random));
            double size = kind switch
            {
                0 => Math.Exp(swing * drift / 2),
                1 => t == at ? 1 + (20 * swing) : 1,
                2 => t < at ? 1 + (3 * swing) : 1,
                _ => 1 + (swing * drift),
            };
            yield return (size * Polar(1, turn)) + (noise * new Complex(Gauss(random), Gauss(random)));
        }
    }

    /// <summary>One scan, a step, or a random walk.</summary>
    private static Confound Nuisance(Random random, int scans, int number)
    {
        int at = random.Next(1, scans);
        double walk = 0;
        return new(Invariant($"c{number}"), [.. Enumerable.Range(0, scans).Select(t => (number % 3) switch
        {
            0 => t == at ? 1 : 0,
            1 => t < at ? 1 : 0,
            _ => walk += Gauss(random),
        })]);
    }
}
