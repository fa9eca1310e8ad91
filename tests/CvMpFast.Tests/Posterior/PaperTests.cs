using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Posterior;
using CvMpFast.Runtime;
using static CvMpFast.Tests.Runtime.KernelTests;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Posterior;

public sealed class PaperTests
{
    private static readonly FitSettings Long =
        new() { Method = Method.Paper, Parcels = 1, Iterations = 200_000, BurnIn = 500, Masking = Masking.None };

    /// <summary>In the second case κ is small enough for η to matter, and proposals go beyond the reach.</summary>
    [Theory]
    [InlineData(0.42, 0.42, 0.5, 2000, 0.05, 0.05)]
    [InlineData(0.2, 0.6, 20, 0.1, 0.6, 0.35)]
    [Trait("Category", "Release")]
    public void ThePolarSamplerMatchesItsScalarTwin(
        double magnitudePrior, double phasePrior, double shape, double scale, double step, double noise)
    {
        double[] u = [.. Enumerable.Range(0, 50).Select(t => t % 10 < 5 ? 2.0 : 0)];
        var data = Of(new(5, 4), 50, noise, 1, (v, t, x) =>
            Polar(0.5 + (v % 4 * 0.4 * noise * x), 0.8 + (v % 5 * 0.3 * noise * u[t])));
        var fit = Activation.Fit([data.ToRun() with { PhaseRegressor = u }], Long with
        {
            PriorProbability = magnitudePrior,
            PhasePriorProbability = phasePrior,
            KappaShape = shape,
            KappaScale = scale,
            ProposalSd = step,
        });
        var twin = new ScalarTwin(data, u, [magnitudePrior, phasePrior], shape, scale).Polar(40_000, 500, step);
        var (maps, run) = (fit.Contrasts[0], fit.Runs[0]);
        Agree(twin, s => s[0], maps.Magnitude!.Probability, 0.012);
        Agree(twin, s => s[1], maps.Phase!.Probability, 0.015);
        Agree(twin, s => s[2], run.Baseline, 0.01 * noise);
        Agree(twin, s => s[3], maps.Magnitude.Effect, 0.015 * noise);
        Agree(twin, s => s[4], run.BaselinePhase!, 0.03 * noise);
        Agree(twin, s => s[5], maps.Phase.Effect, 0.03 * noise);
        Agree(twin, s => Math.Sqrt(s[6]), run.Noise, 0.001 * noise);
    }

    [Theory]
    [InlineData(Model.MagnitudeOnly, 0.35)]
    [InlineData(Model.RealImaginary, 0.30)]
    public void TheLinearSamplersMatchTheirScalarTwin(Model model, double prior)
    {
        var data = Of(new(5, 4), 50, 0.05, 2, (v, _, x) => Polar(0.5 + (v % 4 * 0.025 * x), 0.8 + (v % 5 * 0.03 * x)));
        var fit = data.Fit(Long with { Model = model });
        bool isComplex = model == Model.RealImaginary;
        var twin = new ScalarTwin(data, data.Regressor, [prior], 0.5, 2000).Linear(20_000, 500, isComplex);
        Agree(twin, s => s[0], fit.Contrasts[0].Parts[0].Probability, 0.006);
        Agree(twin, s => isComplex ? double.Hypot(s[1], s[2]) : s[1], fit.Contrasts[0].Parts[0].Effect, 0.0004);
        Agree(twin, s => Math.Sqrt(s[3]), fit.Runs[0].Noise, 0.0001);
    }

    /// <summary>Summed in single precision alone, the noise of a chain this long is off by up to 3%.</summary>
    [Theory]
    [InlineData(Model.MagnitudePhase)]
    [InlineData(Model.MagnitudeOnly)]
    [Trait("Category", "Release")]
    public void AVeryLongChainDoesNotDrift(Model model)
    {
        var data = Of(new(5, 3), 200, 0.05, 2, (v, _, x) => Polar(0.5 + (v % 4 * 0.01 * x), 0.8 + (v % 5 * 0.02 * x)));
        var fit = data.Fit(Long with { Model = model, Iterations = 10_000_000 });
        bool isPolar = model == Model.MagnitudePhase;
        var twin = new ScalarTwin(data, data.Regressor, isPolar ? [0.42, 0.42] : [0.35], 0.5, 2000);
        var means = isPolar ? twin.Polar(4000, 500, 0.05) : twin.Linear(4000, 500, isComplex: false);
        Agree(means, s => Math.Sqrt(s[^1]), fit.Runs[0].Noise, 0.0001);
    }

    [Theory]
    [InlineData(13, 12, 1, 5, Neighbourhood.Corners)]
    [InlineData(6, 5, 4, 7, Neighbourhood.Corners)]
    [InlineData(6, 5, 4, 4, Neighbourhood.Edges)]
    [InlineData(7, 4, 1, 3, Neighbourhood.Faces)]
    public void TheClosedFormBasisMatchesADenseEigenproblem(int x, int y, int z, int size, Neighbourhood graph) =>
        Assert.All(
            ScalarTwin.Leverage(new(x, y, z), size, graph).Zip(Leverage.Of(new(x, y, z), size, graph)),
            pair => Assert.Equal(pair.First, pair.Second, 1e-5));

    /// <summary>
    /// Single precision holds a ratio to 0.01 only while it is below about 10⁴, so beyond that, where any proposal is
    /// rejected for sure, the agreement is relative.
    /// </summary>
    [Theory]
    [InlineData(2, 200, 0.5)]
    [InlineData(10, 200, 0.09)]
    [InlineData(200, 1000, 0.004)]
    [InlineData(200, 1000, 0.4)]
    public void TheDirectKernelAndTheExpansionGiveTheSameLikelihoodRatio(double signal, int scans, double gamma)
    {
        var data = Of(new(1, 1), scans, 1 / signal, 3, (_, _, x) => Polar(1 + (0.1 * x), 0.8 + (gamma * x)));
        using var arena = new Arena();
        using var store = new VoxelStore(new(new(data.Grid), [true]), scans, hasPhase: true);
        store.MeanMagnitude[0] = 1;
        for (int t = 0; t < scans; t++)
        {
            (store.Magnitude<Lanes256>(0)[t], store.Phase<Lanes256>(0)[t]) = ((float)data.Values[t].Magnitude,
                (float)data.Values[t].Phase);
        }

        var run = new RunDesign(data.ToRun(), scans, new(data.Grid), new ResolvedSettings(Long, true, 1));
        var design = new PaperDesign(arena, run);
        var summaries = arena.Take<VoxelSummary<Lanes256>>(1);
        new Summariser<Lanes256>(arena, store, design, new LaneDesign(arena, run.Phase)).Polar(0, ref summaries[0]);
        var voxel = summaries[0];
        var parcel = new PaperParcel<Lanes256>(arena, store, summaries, [0], [1]);
        double magnitude = First(voxel.Magnitude), slope = First(voxel.MagnitudeSlope);
        double error = 1 / (signal * Math.Sqrt(scans));
        Assert.True(First(voxel.Reach) > 0.35, "The reach must cover the proposals, or a sweep would cost O(T).");

        var random = new Random(4);
        for (int trial = 0; trial < 600; trial++)
        {
            float shift = (float)(First(voxel.Reach) * Math.Pow((2 * random.NextDouble()) - 1, 7));
            float turn = (float)(3 * error * Gauss(random));
            PhaseSums<Lanes256> direct = parcel.Direct(design, 0, shift);
            PolarLikelihood<Lanes256>.Expanded(voxel, shift * design.SpanU, out var expanded);
            double exact = (Rss(0, 0) - Rss(turn, shift)) * signal * signal / 2;
            double tolerance = Math.Max(0.01, 1e-6 * Math.Abs(exact));
            Assert.Equal(Ratio(direct, turn), Ratio(expanded, turn), tolerance);

            // Rounding the data and the reference to floats moves the maximum by 1e-7 rad, which the slope of the
            // likelihood multiplies.
            Assert.Equal(exact, Ratio(expanded, turn), tolerance + (2e-7 / error * Math.Sqrt(2 * Math.Abs(exact))));
        }

        double Rss(double turn, double shift)
        {
            double gamma1 = First(voxel.PhaseSlope) + shift;
            double gamma0 = First(voxel.Phase) + turn - (gamma1 * design.MeanU);
            double beta0 = magnitude - (slope * design.MeanX);
            return ScalarTwin.Rss(data.Values, data.Regressor, data.Regressor, beta0, slope, gamma0, gamma1);
        }

        double Ratio(PhaseSums<Lanes256> change, float turn)
        {
            PolarLikelihood<Lanes256>.Gain(voxel, change, turn, out var gain0, out var gain1);
            return ((magnitude * First(gain0)) + (slope * First(gain1))) * signal * signal;
        }
    }

    [Theory]
    [InlineData(0.5, 0.8, null)]
    [InlineData(1000, 0.8, "signal's unit")]
    [InlineData(0.005, 0.8, "signal's unit")]
    [InlineData(0.5, 0, "baseline phase")]
    public void ItWarnsWhereItIsKnownToFail(double baseline, double phase, string? warning)
    {
        var warnings = Of(new(8, 8), 60, baseline / 10, 5, (_, _, _) => Polar(baseline, phase))
            .Fit(Quick with { Method = Method.Paper }).Warnings;
        Assert.Equal(
            warning is null ? [] : [true], warnings.Select(line => line.Contains(warning!, StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData("noise", "ar1")]
    [InlineData("high-pass", "0.01")]
    [InlineData("field-correction", "on")]
    [InlineData("contrast", "c=task")]
    public void ItRefusesWhatItCannotHonour(string flag, string value)
    {
        var settings = SettingCatalog.Named(flag).Apply(Long, value);
        var error = Assert.Throws<InputException>(() => ResolvedSettings.Check(settings));
        Assert.Contains($"cannot honour --{flag}", error.Message, StringComparison.Ordinal);
    }

    /// <summary>The root mean square difference over voxels is within the tolerance.</summary>
    private static void Agree(double[][] twin, Func<double[], double> pick, VoxelMap<float> found, double tolerance)
    {
        var squares = twin.Zip(found.ToArray(), (s, value) => Math.Pow(pick(s) - value, 2));
        Assert.InRange(Math.Sqrt(squares.Average()), 0, tolerance);
    }
}
