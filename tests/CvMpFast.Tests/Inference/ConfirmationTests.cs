using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Inference;

/// <summary>What a verdict must rest on, and what it must not.</summary>
public sealed class ConfirmationTests
{
    private const int Scans = 120;

    /// <summary>A threshold that a tenth or so of the noise passes.</summary>
    private const double Lenient = 0.003;

    private static readonly Grid Slab = new(20, 20, 8);

    private static readonly FitSettings Uncorrected = Quick with
    {
        FieldCorrection = FieldCorrection.Off,
        Motion = MotionCorrection.Off,
        BadScans = BadScanHandling.Off,
    };

    [Fact]
    public void NamesChangeNothing()
    {
        var first = Fit(["a", "b"], "a-b");
        var second = Fit(["zebra", "house"], "renamed=zebra-house");
        Assert.NotEmpty(first.Clusters);
        AssertClose(first.Magnitude!.Probability.Values, second.Magnitude!.Probability.Values, 1e-4);
        AssertClose(first.ShamStatistics!, second.ShamStatistics!, 1e-2);
        Assert.Equal(first.Clusters.Select(c => c.FamilyWiseP), second.Clusters.Select(c => c.FamilyWiseP));

        static ContrastMaps Fit(string[] names, string contrast) =>
            Activation.Fit([WithConditions(names, 1)], Uncorrected with { Contrasts = [contrast] }).Contrasts[0];
    }

    [Fact]
    public void AnFContrastOverSeveralRunsIgnoresTheOrderOfItsRows()
    {
        Run[] runs = [.. Enumerable.Range(1, 3).Select(seed => WithConditions(["a", "b", "c"], seed))];
        var maps = Activation.Fit(runs, Uncorrected with { FContrasts = ["f=a,b,c", "g=c,a,b"] }).Contrasts;
        AssertClose(maps[0].Magnitude!.Z!.Values, maps[1].Magnitude!.Z!.Values, 2e-3);
        AssertClose(maps[0].ShamStatistics!, maps[1].ShamStatistics!, 2e-3);
        Assert.Equal(maps[0].Clusters[0].PeakStatistic, maps[1].Clusters[0].PeakStatistic, 2e-3);
    }

    /// <summary>The task lies at the run's very end, and then at its start.</summary>
    [Fact]
    public void ReversedTimeHasTheSameShams()
    {
        double[] late = [.. Enumerable.Range(0, Scans).Select(t => Math.Exp(-Math.Pow((t - 112) / 4.0, 2)))];
        var data = Of(Slab, Scans, 1, 3, (v, t, _) => 100 + (IsInBall(v) ? 5 * late[t] : 0), 0.3) with
        {
            Regressor = late,
        };
        var reversed = data with
        {
            Regressor = [.. Enumerable.Reverse(late)],
            Values = [.. data.Values.Chunk(Scans).SelectMany(Enumerable.Reverse)],
        };
        var (forwards, backwards) = (data.Fit(Uncorrected).Contrasts[0], reversed.Fit(Uncorrected).Contrasts[0]);
        Assert.Equal(forwards.Clusters[0].PeakStatistic, backwards.Clusters[0].PeakStatistic, 0.02);
        Assert.Equal(forwards.ShamStatistics!.Length, backwards.ShamStatistics!.Length);
        AssertClose(forwards.ShamStatistics, backwards.ShamStatistics, 0.06);
    }

    /// <summary>A low threshold calls much noise in the other part, some of it within the response.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void APartIsConfirmedOnlyByItsOwnEvidence(int kind)
    {
        var data = Of(Slab, Scans, 1, kind, (v, _, x) =>
            IsInBall(v) ? Polar(100 + (kind == 1 ? 5 * x : 0), kind == 2 ? 0.05 * x : 0) : 100);
        var maps = data.Fit(Uncorrected with { Threshold = Lenient }).Contrasts[0];
        Assert.Contains(maps.Clusters, cluster => cluster is { Kind: 3, IsConfirmed: true });
        Assert.Equal([0, kind], maps.Confirmed!.Values.Select(value => (int)value).Distinct().Order().ToArray());
    }

    [Fact]
    public void AStrongResponseConfirmsNoRingOfTheOtherSign()
    {
        var data = Of(Slab, Scans, 1, 5, (v, _, x) => 100 + (IsInBall(v, 5) ? 10 * x : 0));
        var settings = Uncorrected with { Model = Model.MagnitudeOnly, Threshold = Lenient };
        var clusters = data.Fit(settings).Contrasts[0].Clusters.ToLookup(cluster => cluster.Sign);
        Assert.Contains(clusters["positive"], cluster => cluster.IsConfirmed);
        Assert.NotEmpty(clusters["negative"]);
        Assert.DoesNotContain(clusters["negative"], cluster => cluster.IsConfirmed);
    }

    [Fact]
    public void ADoubtfulVerdictGetsMoreShams()
    {
        var settings = Uncorrected with { Model = Model.MagnitudeOnly, Threshold = 1e-6 };
        var (data, doubtful) = Enumerable.Range(1, 50).Select(seed => Of(Slab, Scans, 1, seed, (_, _, _) => 100))
            .Select(noise => (noise, P: Fit(noise, settings with { Shams = 999 }).Clusters.Min(one => one.FamilyWiseP)))
            .First(noise => noise.P is > 0.02 and < 0.15);
        Assert.InRange(Fit(data, settings with { ClusterP = doubtful }).ShamStatistics!.Length, 249, 999);
        Assert.Equal(99, Fit(data, settings with { Threshold = 0.9999 }).ShamStatistics!.Length);

        static ContrastMaps Fit(Synthetic data, FitSettings chosen) => data.Fit(chosen).Contrasts[0];
    }

    private static bool IsInBall(int voxel, double radius = 3) =>
        Math.Pow((voxel % 20) - 9, 2) + Math.Pow((voxel / 20 % 20) - 9, 2) + Math.Pow((voxel / 400) - 4, 2)
        < radius * radius;

    private static void AssertClose(IEnumerable<float> expected, IEnumerable<float> actual, double tolerance) =>
        Assert.InRange(expected.Zip(actual, (one, other) => Math.Abs(one - other)).Max(), 0, tolerance);

    /// <summary>The conditions take turns in an order of the run's own, and a ball follows the first.</summary>
    private static Run WithConditions(string[] names, int seed)
    {
        TaskEvent[] events = [.. Enumerable.Range(0, 9).Select(i =>
            new TaskEvent(names[((i * seed % 7) + i) % names.Length], 3 + (12 * i), 5 + seed))];
        return Of(Slab, Scans, seed, seed, (v, t, _) => 100 + (IsInBall(v) && Follows(t) ? 3 : 0)).ToRun() with
        {
            Regressor = null,
            Events = events,
        };

        bool Follows(int t) =>
            events.Any(e => e.Condition == names[0] && t >= e.Onset + 5 && t < e.Onset + e.Duration + 5);
    }
}
