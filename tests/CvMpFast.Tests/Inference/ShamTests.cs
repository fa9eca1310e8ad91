using System.Numerics;
using CvMpFast.Inference;
using CvMpFast.Runtime;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Inference;

public sealed class ShamTests
{
    private static readonly Grid Cube = new(10, 10, 6);

    public static TheoryData<Model, int, bool> Designs => new()
    {
        { Model.MagnitudeOnly, 1, false },
        { Model.MagnitudePhase, 2, false },
        { Model.RealImaginary, 1, false },
        { Model.MagnitudeOnly, 1, true },
    };

    /// <summary>
    /// The noise is slow and shared by the whole of each of four regions, which is the hardest case: a short run then
    /// has few degrees of freedom for its filter, and a made-up design often gets a call.
    /// A rate of 0.2 gives 40 of 200, with a standard deviation of 6, and twice that rate gives 80.
    /// </summary>
    [Theory]
    [MemberData(nameof(Designs))]
    [Trait("Category", "Release")]
    public void NoiseThatSpansVoxelsIsSeldomConfirmed(Model model, int runs, bool isF) =>
        Assert.InRange(FalselyConfirmed(model, runs, isF, alpha: 0.2, shams: 39, trials: 200), 15, 54);

    /// <summary>
    /// The advertised rate, with the default shams. It gives 50 of 1,000, with a standard deviation of 7, and one and
    /// a half times that rate gives 75. The test may be cautious, since in so short a run some shams resemble the task.
    /// </summary>
    [Theory]
    [Trait("Category", "Release")]
    [MemberData(nameof(Designs))]
    public void TheFamilyWiseErrorIsTheAdvertisedOne(Model model, int runs, bool isF) =>
        Assert.InRange(FalselyConfirmed(model, runs, isF, alpha: 0.05, shams: null, trials: 1000), 5, 67);

    [Theory]
    [InlineData(8.3)]
    [InlineData(37.4)]
    public void AShamOfARhythmIsThatRhythmThroughout(double period)
    {
        double[] wave = [.. Enumerable.Range(0, 93).Select(t => Math.Sin(2 * Math.PI * t / period))];
        var shams = new WarpedRegressor(wave, PeriodicExtension.Of([wave]));
        foreach (var warp in Enumerable.Range(0, 20).Select(number => TimeWarp.Draw(1, 0, number)))
        {
            double step = 2 * Math.PI * warp.Speed / period;
            var rhythm = Numbers.Orthonormal(new Func<double, double>[] { _ => 1, Math.Sin, Math.Cos }
                .Select(shape => wave.Select((_, t) => shape(step * t)).ToArray()));
            var sham = new double[wave.Length];
            shams.Warp(warp, sham);
            Assert.InRange(Numbers.Residual(sham, rhythm).RootMeanSquare(), 0, 0.15);
        }
    }

    [Fact]
    public void WithoutAWarpARegressorIsItselfLessItsMean()
    {
        double[] regressor = [.. Enumerable.Range(0, 57).Select(t => (double)(t * t % 11))];
        var unwarped = new double[regressor.Length];
        new WarpedRegressor(regressor, PeriodicExtension.Of([regressor])).Warp(TimeWarp.None, unwarped);
        Assert.Equal(regressor.Select(value => value - regressor.Average()), unwarped);
    }

    [Fact]
    public void AStrongResponseDoesNotHideAWeakOne()
    {
        var data = Of(new(24, 12, 4), 120, 1, 1, (v, _, x) => Polar(
            100 + (v % 24 < 10 ? 2 * x : 0), v % 24 is >= 16 and < 20 && v / 24 % 12 < 4 ? 0.007 * x : 0));
        var maps = data.Fit(new() { Masking = Masking.None, FieldCorrection = FieldCorrection.Off }).Contrasts[0];
        var (strong, weak) = (maps.Clusters[0], maps.Clusters.First(cluster => cluster.Kind == 2));
        Assert.All([strong, weak], cluster => Assert.InRange(cluster.FamilyWiseP!.Value, 0, 0.01));

        // Shams that resemble the task would find the strong response too, and far above the weak one.
        Assert.InRange(maps.ShamStatistics![^1], 2, 6);
        Assert.Equal(maps.ConfirmedCount, maps.Confirmed!.Values.Count(kind => kind > 0));
        Assert.Equal(2, maps.Confirmed.At(weak.Peak));
    }

    /// <summary>
    /// In independent noise, the shams' maps must have the real map's distribution, whatever the design.
    /// </summary>
    [Theory]
    [InlineData(1, 0.0)]
    [InlineData(3, 0.6)]
    [Trait("Category", "Release")]
    public void ShamsMakeClustersAsOftenAsTheRealDesignDoes(int runs, double correlation)
    {
        var settings = Quick with { Shams = 40, FieldCorrection = FieldCorrection.Off, Threshold = 1e-6 };
        List<double> real = [], shams = [];
        for (int trial = 0; trial < 30; trial++)
        {
            Run[] data = [.. Enumerable.Range(0, runs).Select(run => Timed(
                Of(Cube, 80, 1, (10 * trial) + run, (_, _, _) => 50, correlation).Map(y => y * (1 + (3 * run))),
                trial))];
            var maps = Activation.Fit(data, settings with { Seed = trial }).Contrasts[0];
            real.Add(maps.Clusters.Max(cluster => cluster.PeakStatistic));
            shams.AddRange(maps.ShamStatistics!.Select(peak => (double)peak));
        }

        Assert.Equal(real.Average(), shams.Average(), 3 * shams.StandardDeviation() / Math.Sqrt(real.Count));
    }

    [Fact]
    public void ShamsLeaveTheOtherMapsAloneAndIgnoreThreadsAndOtherContrasts()
    {
        var run = SharedNoise(1);
        var settings = Quick with { Contrasts = ["a"] };
        var (maps, without) = (Fit(settings), Fit(settings with { Shams = 0 }));
        Assert.Null(without.Confirmed);
        Assert.Equal(without.Magnitude!.Probability.Values, maps.Magnitude!.Probability.Values);
        Assert.Equal(
            maps.ShamStatistics, Fit(settings with { Threads = 3, Contrasts = ["b=2*a", "a"] }).ShamStatistics);
        Assert.NotEqual(maps.ShamStatistics, Fit(settings with { Seed = 2 }).ShamStatistics);
        Assert.Contains("no cluster can be confirmed", Activation.Fit([run], settings with { Shams = 9 }).Warnings[^1]);

        ContrastMaps Fit(FitSettings chosen) => Activation.Fit([run], chosen)["a"];
    }

    [Fact]
    public void TheFalseDiscoveryRateHeedsThePosteriorAndTheShams()
    {
        float[] real = [0.5f, 1, 0.8f, 0.1f, 0.95f];
        float[][] quiet = [.. Enumerable.Repeat<float[]>([0.3f], 19)];
        Assert.Equal(0.5, FalseDiscovery.Threshold(0.1, real, quiet));
        Assert.Equal(0.8f, FalseDiscovery.Threshold(0.1, real, [.. Enumerable.Repeat<float[]>([0.85f], 20)]));
        Assert.Equal(1, FalseDiscovery.Threshold(0.1, real, [.. Enumerable.Repeat<float[]>([1], 20)]));

        // One wild sham of twenty stands for a twentieth of all fits, however many calls it has.
        Assert.Equal(0.5, FalseDiscovery.Threshold(0.1, real, [.. quiet, [.. Enumerable.Repeat(1f, 500)]]));
    }

    private static int FalselyConfirmed(Model model, int runs, bool isF, double alpha, int? shams, int trials)
    {
        // Every voxel is active, so that nothing but the test decides.
        var settings = Quick with
        {
            Model = model,
            Shams = shams,
            ClusterP = alpha,
            Threshold = 1e-6,
            FieldCorrection = FieldCorrection.Off,
            Motion = MotionCorrection.Off,
            BadScans = BadScanHandling.Off,
            Hrf = isF ? Hrf.SpmDerivative : Hrf.Spm,
            FContrasts = isF ? ["f=a,a_derivative"] : [],
        };
        int confirmed = 0;
        for (int trial = 0; trial < trials; trial++)
        {
            Run[] data = [.. Enumerable.Range(0, runs).Select(run => SharedNoise((trial * runs) + run))];
            var maps = Activation.Fit(data, settings with { Seed = trial }).Contrasts[0];
            confirmed += maps.ConfirmedCount > 0 ? 1 : 0;
        }

        return confirmed;
    }

    private static Run SharedNoise(int seed)
    {
        const int scans = 64;
        var regions = Of(new(4, 1), scans, 1, 1000 + seed, (_, _, _) => 0, 0.5);
        return Timed(Of(new(8, 8, 3), scans, 1, seed, (v, t, _) => 100 + Shared(v, t)), seed);

        Complex Shared(int voxel, int scan) =>
            regions.Values[(((voxel % 8 / 4) + (voxel / 32 % 2 * 2)) * scans) + scan];
    }

    /// <summary>Blocks of some length, at a TR of 2 s with interleaved slices.</summary>
    private static Run Timed(Synthetic data, int seed) => data.ToRun() with
    {
        Regressor = null,
        RepetitionTime = 2,
        Events = [.. Enumerable.Sequence(seed % 7, (2 * data.Scans) - 10, 24 + (seed % 20)).Select(Block)],
        SliceTimes = [.. Enumerable.Range(0, data.Grid.Z).Select(slice => (slice % 2) + (0.1 * slice))],
    };

    private static TaskEvent Block(int onset) => new("a", onset, 14);
}
