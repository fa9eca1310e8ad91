using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Runtime;
using CvMpFast.Simulation;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests;

/// <summary>Whole fits through the public interface.</summary>
public sealed class FitTests
{
    [Theory]
    [InlineData(1, 0.94)]
    [InlineData(2, 0.90)]
    [InlineData(3, 0.97)]
    public void TheDefaultsMeetTheirAccuracyOnThePapersSimulations(int kind, double f1)
    {
        var mean = Scores.Mean(
            [.. Enumerable.Range(1, 30).Select(
                seed => Simulator.Simulate(new() { Kind = (ScenarioKind)kind, Seed = seed }))
            .Select(run => Scores.Of(run.Truth, Activation.Fit([run.ToRun()]).Contrasts[0]))]);
        Assert.True(mean.F1 >= f1 && mean.Precision >= 0.98 && mean.Auc >= 0.997, mean.ToString());
        Assert.All(
            new[] { mean.MagnitudeSlope, mean.PhaseSlope }.Where(double.IsFinite),
            slope => Assert.Equal(1, slope, 0.06));
    }

    [Property(MaxTest = 12)]
    public void NeitherThreadsNorVectorWidthChangeABit(int seed)
    {
        var random = new Random(seed);
        var grid = new Grid(random.Next(8, 30), random.Next(8, 30), random.Next(1, 6));
        var run = Of(
            grid,
            70,
            0.05,
            seed,
            (v, t, x) => Polar(0.5 + (v % 9 == 0 ? 0.1 * x : 0), 0.8 + (0.05 * Math.Sin(t * 2.1)))).ToRun();
        var settings = new FitSettings
        {
            Model = (Model)random.Next(3),
            Method = (Method)random.Next(2),
            Iterations = 200,
            MaxMcse = 0.05,
            MaxIterations = 600,
            Seed = seed
        };
        float[] expected = Everything(Job(1).Run<Lanes256>());
        Assert.Equal(expected, Everything(Job(2).Run<Lanes128>()));
        Assert.Equal(expected, Everything(Job(random.Next(3, 9)).Run<Lanes512>()));
        Assert.All(expected, value => Assert.True(float.IsFinite(value)));

        FitJob Job(int threads) => new([run], settings with { Threads = threads }, null, new(), default);
    }

    [Theory]
    [InlineData(2000, 0, false)]
    [InlineData(1e-25, 0, false)]
    [InlineData(3e25, 0, false)]
    [InlineData(1, -Math.PI / 4, false)]
    [InlineData(1, 3 * Math.PI / 4, false)]
    [InlineData(0.37, 1.234, true)]
    public void UnitPhaseReferenceAndConjugationLeaveTheCalls(double scale, double angle, bool conjugate)
    {
        var data = Paper(1);
        foreach (var settings in new FitSettings[] { new(), new() { Model = Model.RealImaginary } })
        {
            var (before, after) = (data.Fit(settings)["task"],
                data.Map(y => (conjugate ? Complex.Conjugate(y) : y) * Polar(scale, angle)).Fit(settings)["task"]);
            Assert.Equal(before.Kinds.ToArray(), after.Kinds.ToArray());
            Assert.Equal(
                1,
                after.Parts[0].Effect.Values.Average(effect => effect / scale)
                    / before.Parts[0].Effect.Values.Average(),
                0.002);
        }
    }

    [Fact]
    public void TwoSeedsAgreeOnPhaseOnlyData() => Assert.All(Enumerable.Range(1, 10), seed =>
    {
        var run = Simulator.Simulate(new() { Kind = ScenarioKind.Phase, Seed = seed }).ToRun();
        var (first, second) = (Activation.Fit([run])["task"], Activation.Fit([run], new() { Seed = 2 })["task"]);
        Assert.InRange(
            first.Parts.Zip(second.Parts).Max(
                pair => pair.First.Probability.Values.Zip(pair.Second.Probability.Values, (a, b) => Math.Abs(a - b))
                    .Max()),
            1e-3,
            0.15);
        Assert.InRange(first.Kinds.Values.Zip(second.Kinds.Values).Count(pair => pair.First != pair.Second), 0, 7);
    });

    [Fact]
    public void ARunSplitInTwoGivesAboutTheMapOfTheWhole()
    {
        var data = Paper(2);
        var whole = data.Fit(new())["task"];
        var split = Activation.Fit([Half(0, 1), Half(100, Polar(1, 2))])["task"];
        Assert.All(
            whole.Parts.Zip(split.Parts),
            pair => Assert.True(
                Correlation.Pearson(
                    pair.First.Z!.Values.Select(z => (double)z), pair.Second.Z!.Values.Select(z => (double)z)) > 0.98));
        Assert.InRange(whole.Kinds.Values.Zip(split.Kinds.Values).Count(pair => pair.First != pair.Second), 0, 30);

        Run Half(int start, Complex turn) =>
            new Synthetic(
                data.Grid,
                100,
                [.. data.Values.Chunk(200).SelectMany(series => series[start..(start + 100)]).Select(y => y * turn)])
            { Regressor = data.Regressor[start..(start + 100)] }.ToRun();
    }

    [Fact]
    public void RunsShareTheirMasksAndAContrastUsesThoseThatHaveIt()
    {
        var run = Of(new(6, 6), 80, 1, 1, (_, _, _) => 20)
            .ToRun() with
        { Regressor = null, Events = [new("a", 10, 10), new("b", 40, 10)] };
        var other = run with
        {
            Events = [new("a", 20, 10)],
            Mask = ImageSeries.From(
                new(6, 6), Enumerable.Range(0, 36).Select(v => v >= 6).ToArray(), ArrayOrder.Fortran)
        };
        var fit = Activation.Fit([run, other], Plain);
        Assert.Equal(30, fit.Mask.Values.Length);
        Assert.Equal(Activation.Fit([run], Plain)["b"].Phase!.Z!.ToArray()[6..], fit["b"].Phase!.Z!.Values);
        Assert.Contains("'b' leaves out", Assert.Single(fit.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(1, 1, 1)]
    [InlineData(2, 1, 1)]
    [InlineData(1, 1, 40)]
    [InlineData(1, 30, 7)]
    [InlineData(2, 2, 2)]
    public void TinyAndThinImagesAreFitted(int x, int y, int z)
    {
        var data = Of(new(x, y, z), 100, 0.05, 1, (_, _, task) => Polar(0.5 + (0.2 * task), 0.8));
        var all = from model in Enum.GetValues<Model>()
                  from method in Enum.GetValues<Method>()
                  select new FitSettings { Model = model, Method = method };
        foreach (var settings in all)
        {
            var fit = data.Fit(settings);
            Assert.Equal(x * y * z, fit.Contrasts[0].Parts[0].ActiveCount);
            Assert.All(Everything(fit), value => Assert.True(float.IsFinite(value)));
        }
    }

    [Fact]
    public void DataWithoutNoiseGiveTheirEffectAndNoOther()
    {
        var maps = Of(
            new(5, 5),
            100,
            0,
            1,
            (_, t, x) => Polar(1 + (0.1 * x), 1 + (0.3 * Math.Cos(Math.PI * (t + 0.5) / 100)))).Fit(new())["task"];
        Assert.All(maps.Magnitude!.Effect.Values, effect => Assert.Equal(0.1, effect, 0.001));
        Assert.Equal(0, maps.Phase!.ActiveCount);
    }

    [Fact]
    public void TheFalseDiscoveryRateCallsTheMostThatItAllows()
    {
        Assert.Equal(0.5, CvMpFast.Inference.FalseDiscovery.Threshold(0.1, [0.5f, 1, 0.8f, 0.1f, 0.95f], []));
        Assert.Equal(0.8f, CvMpFast.Inference.FalseDiscovery.Threshold(0.1, [0.8f, 1, 0.8f, 0.8f], []));
        var part = Paper(3).Fit(new() { FalseDiscoveryRate = 0.05, Shams = 0 })["task"].Phase!;
        var calibrated = Paper(3).Fit(new() { FalseDiscoveryRate = 0.05 })["task"].Phase!;
        Assert.InRange(calibrated.ActiveCount, 0.8 * part.ActiveCount, part.ActiveCount);
        var active = part.Probability.Values.Where((_, maskIndex) => part.Active.Values[maskIndex]);
        Assert.InRange(active.Average(p => 1 - p), 0.045, 0.05);
    }

    [Fact]
    public void AChainThatMissesItsErrorIsAWarningAndTheResolvedSettingsRepeatTheFit()
    {
        var data = Paper(4);
        var fit = data.Fit(new() { MaxMcse = 0.001, MaxIterations = 1500 });
        Assert.Contains(
            "did not reach --max-mcse 0.001 in 1500 sweeps", Assert.Single(fit.Warnings), StringComparison.Ordinal);
        Assert.Equal(Everything(fit), Everything(data.Fit(fit.Settings)));
    }

    [Fact]
    public void EverySettingHasAFlagAndBadValuesNameIt()
    {
        Assert.Equal(typeof(FitSettings).GetProperties().Length, SettingCatalog.All.Count);
        var parsed = SettingCatalog.All.Where(setting => setting.Arity != Arity.Many && setting.Values != "FILE");
        Assert.All(parsed, setting =>
            Assert.StartsWith(
                $"--{setting.Name} is 'NaN'",
                Assert.Throws<InputException>(() => setting.Apply(new(), "NaN")).Message,
                StringComparison.Ordinal));
        Assert.Throws<InputException>(() => ResolvedSettings.Check(new() { Model = (Model)7 }));
    }

    private static Synthetic Paper(int seed)
    {
        var run = Simulator.Simulate(new() { Seed = seed });
        return new(
            new(50, 50),
            200,
            [.. Enumerable.Range(0, 500_000).Select(i => (i % 200 * 2500) + (i / 200))
                .Select(at => new Complex(run.Real[at], run.Imaginary[at]))]);
    }

    private static float[] Everything(FitResult fit) =>
        [.. fit.Contrasts.SelectMany(c => c.Parts).SelectMany(part => part.Statistics.Select(s => s.Map))
            .Concat(fit.Runs[0].Statistics.Select(s => s.Map)).SelectMany(map => map.Values)];
}
