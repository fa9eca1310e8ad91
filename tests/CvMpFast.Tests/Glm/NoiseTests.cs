using System.Numerics;
using CvMpFast.Glm;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Glm;

public sealed class NoiseTests
{
    private static readonly FitSettings Magnitude = Quick with { Model = Model.MagnitudeOnly };

    [Theory]
    [InlineData(1, 0.0, 0.0)]
    [InlineData(1, 0.5, 0.0)]
    [InlineData(2, 0.3, 0.35)]
    public void TheOrderIsChosenFromTheData(int order, double first, double second)
    {
        var fit = Of(new(12, 12, 4), 200, 1, 1, (_, _, _) => 50, first, second).Fit(Magnitude);
        Assert.InRange(fit.Runs[0].Checks.NoiseOrder, order, order == 1 ? 1 : 3);
        Assert.Equal(fit.Runs[0].Checks.NoiseOrder, fit.Settings.NoiseOrder);
        Assert.True(fit.Settings.NoiseIsAutomatic);
        Assert.False((fit.Settings with { NoiseOrder = 7 }).NoiseIsAutomatic);
        Assert.False((fit.Settings with { NoiseOrder = fit.Settings.NoiseOrder }).NoiseIsAutomatic);
        Assert.True((fit.Settings with { Seed = 2 }).NoiseIsAutomatic);
    }

    [Fact]
    public void WhiteAndSlowNoiseTogetherGetAHighOrder()
    {
        var slow = Of(new(12, 12, 4), 500, 0.26, 2, (_, _, _) => 0, 0.92);
        var data = Of(slow.Grid, 500, 1, 3, (v, t, _) => 50 + slow.Values[(v * 500) + t]);
        data = data with { Regressor = [.. Enumerable.Range(0, 500).Select(t => t / 50 % 2.0)] };
        Assert.InRange(Spread(data.Fit(Magnitude with { HighPass = 0.004 })), 0.9, 1.12);
        Assert.InRange(Spread(data.Fit(Magnitude with { HighPass = 0.004, NoiseOrder = 1 })), 1.5, 3);
    }

    [Theory]
    [InlineData(4, 0.3)]
    [InlineData(8, 0.8)]
    [InlineData(12, 0.3)]
    public void HighOrdersStayCalibratedUnderAStrongHighPass(int order, double correlation)
    {
        var data = Of(new(10, 10, 6), 150, 1, 4, (_, _, _) => 50, correlation);
        data = data with { Regressor = [.. Enumerable.Range(0, 150).Select(t => t / 6 % 2.0)] };
        var fit = data.Fit(Magnitude with { NoiseOrder = order, HighPass = 0.06 });
        Assert.Equal(1, Spread(fit), 0.1);
        Assert.InRange(fit.Contrasts[0].Magnitude!.Z!.ToArray().Max(Math.Abs), 2, 4.5);
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(0.8)]
    [InlineData(0.9)]
    public void AirWhoseNoiseIsCorrelatedGivesNoEvidenceOfAPhaseEffect(double correlation)
    {
        var phase = Of(new(30, 30), 150, 1, 5, (_, _, _) => 0, correlation).Fit(Quick).Contrasts[0].Phase!;
        Assert.InRange(phase.Z!.ToArray().RootMeanSquare(), 0, 0.5);
        Assert.Equal(0, phase.ActiveCount);
    }

    [Theory]
    [InlineData(Model.MagnitudePhase)]
    [InlineData(Model.RealImaginary)]
    public void RunsInOtherUnitsCombineAsIfInOne(Model model)
    {
        var (first, second) = (Active(6), Active(7));
        var settings = Quick with { Model = model, FieldCorrection = FieldCorrection.Off };
        var alike = Activation.Fit([first.ToRun(), second.ToRun()], settings);
        var scaled = Activation.Fit([first.ToRun(), second.Map(value => value / 40).ToRun()], settings);
        foreach (var (expected, found) in alike.Contrasts[0].Parts.Zip(scaled.Contrasts[0].Parts))
        {
            Assert.All(expected.Z!.Values.Zip(found.Z!.Values), z => Assert.Equal(z.First, z.Second, 0.02));
        }

        Assert.Equal(50.0 / 40, scaled.Runs[1].Baseline.Values.Average(), 0.01);

        static Synthetic Active(int seed) =>
            Of(new(8, 8), 100, 1, seed, (_, _, x) => Complex.FromPolarCoordinates(50 + x, 0.02 * x));
    }

    private static double Spread(FitResult fit) => fit.Contrasts[0].Magnitude!.Z!.ToArray().RootMeanSquare();
}
