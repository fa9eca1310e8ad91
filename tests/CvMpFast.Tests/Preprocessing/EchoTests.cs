using CvMpFast.Simulation;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Heads;

namespace CvMpFast.Tests.Preprocessing;

public sealed class EchoTests
{
    private static readonly Lazy<SimulatedHead> Head = new(() => HeadSimulator.Simulate(Small with { Echoes = 3 }));
    private static readonly FitSettings Three = Quick with { EchoTimes = [14, 30, 46], Iterations = 20 };

    private static Run[] Runs => [.. Enumerable.Range(0, 3).Select(echo => Head.Value.ToRun(echo))];

    [Fact]
    public void TheCombinationGainsWhatThermalNoiseAllowsAndKeepsTheEffect()
    {
        var (fit, single) = (Activation.Fit(Runs, Three), Activation.Fit([Runs[1]], Three with { EchoTimes = [] }));
        Assert.Empty(fit.Warnings);
        Assert.Equal(30, Assert.Single(fit.Runs).Corrections.Echoes!.ReferenceTime);

        // Each echo's t is in proportion to TE · exp(−TE / T2*), and their squares add up.
        double[] t = [.. Three.EchoTimes.Select(time => time * Math.Exp(-time / 45))];
        double expected = Math.Sqrt(t.Sum(value => value * value)) / t[1];
        foreach (var (part, truth) in new[] { Head.Value.Truth.MagnitudeSlope, Head.Value.Truth.PhaseSlope }.Index())
        {
            var (inactive, active) = Split(fit, fit["tap"].Parts[part], truth);
            Assert.Equal(1, inactive.RootMeanSquare(), 0.08);
            Assert.Equal(expected, MeanT(fit, part, truth) / MeanT(single, part, truth), 0.1);

            // With so few scans a larger t turns into a z that is less than in proportion. And in the first echo the
            // phase's response is too weak to be told from the field, which takes a little of it.
            double gain = active.Mean() / Split(single, single["tap"].Parts[part], truth).Active.Mean();
            Assert.Equal(part == 0 ? 1.51 : 1.40, gain, 0.03);
            float[] effect = fit["tap"].Parts[part].Effect.ToArray();
            Assert.Equal(1, effect.Zip(truth, (a, b) => a * b).Sum() / truth.Sum(value => value * value), 0.15);
        }

        static double MeanT(FitResult fit, int part, float[] truth)
        {
            var (maps, half) = (fit["tap"].Parts[part], truth.Max() / 2);
            return maps.Estimate!.Values.Zip(maps.Error!.Values, (estimate, error) => estimate / error)
                .Where((_, maskIndex) => truth[maps.Estimate.Mask.Voxels[maskIndex]] > half).Average();
        }
    }

    [Fact]
    public void ALateEchoOfNoiseOrZerosDoesNoHarm()
    {
        var (random, grid) = (new Random(1), Small.Grid);
        var (magnitude, phase) = ((float[])[.. Head.Value.Magnitudes[2]], (float[])[.. Head.Value.Phases[2]]);
        for (int i = 0; i < magnitude.Length; i++)
        {
            // The signal is lost on the side where the phase responds, and the converter has zeroed the other.
            int x = i % grid.X;
            double noise = 16.7 * double.Hypot(Synthetic.Gauss(random), Synthetic.Gauss(random));
            magnitude[i] = x > 17 ? (float)noise : x < 12 ? 0 : magnitude[i];
            phase[i] = x > 17 ? (float)(Math.Tau * (random.NextDouble() - 0.5)) : x < 12 ? 0 : phase[i];
        }

        var late = Runs[2] with
        {
            Magnitude = ImageSeries.From(grid, magnitude, ArrayOrder.Fortran),
            Phase = ImageSeries.From(grid, phase, ArrayOrder.Fortran),
        };
        var fit = Activation.Fit([.. Runs[..2], late], Three);
        var two = Activation.Fit(Runs[..2], Three with { EchoTimes = [14, 30] });
        Assert.Equal(two.Mask.Values.Length, fit.Mask.Values.Length);
        foreach (var (part, truth) in new[] { Head.Value.Truth.MagnitudeSlope, Head.Value.Truth.PhaseSlope }.Index())
        {
            double without = Split(two, two["tap"].Parts[part], truth).Active.Mean();
            Assert.Equal(1, Split(fit, fit["tap"].Parts[part], truth).Active.Mean() / without, 0.06);
        }
    }

    [Fact]
    public void EchoesThatDoNotFitAreRefused()
    {
        var grid = Small.Grid;
        var shorter = ImageSeries.From(grid, new float[grid.Voxels * 70], ArrayOrder.Fortran);
        var other = ImageSeries.From(new(5, 5), new float[25 * 80], ArrayOrder.Fortran);
        Refused(Runs[..2], Three, "--echo-times lists 3");
        Refused([.. Runs[..2], Runs[2] with { Magnitude = shorter, Phase = shorter }], Three, "same length");
        Refused([.. Runs[..2], Runs[2] with { Magnitude = other, Phase = other }], Three, "same grid");
        Refused([.. Runs[..2], Runs[2] with { RepetitionTime = 1 }], Three, "same TR");
        Refused(Runs, Three with { EchoTimes = [0.014, 0.03, 0.046] }, "milliseconds");
        Refused(Runs, Three with { EchoTimes = [14, 30, 30] }, "different times");

        static void Refused(Run[] runs, FitSettings settings, string cause) => Assert.Contains(
            cause, Assert.Throws<InputException>(() => Activation.Fit(runs, settings)).Message,
            StringComparison.Ordinal);
    }
}
