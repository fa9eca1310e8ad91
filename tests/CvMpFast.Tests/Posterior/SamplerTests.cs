using CvMpFast.Posterior;
using CvMpFast.Runtime;
using CvMpFast.Tests.Glm;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Tests.Posterior;

/// <summary>Holds the sampler to quadrature, to Geweke's test and to calibration on data from its prior.</summary>
public sealed class SamplerTests
{
    private static readonly KappaPrior DefaultPrior = new(2, 0.03f);

    [Theory]
    [InlineData(2, 0.03, 0.02)]
    [InlineData(1, 1, 0.3)]
    [InlineData(0.5, 2000, 0.3)]
    public void TheChainMatchesQuadratureOnATinyParcel(float shape, float scale, double probability)
    {
        using var parcel = new TestParcel<Lanes256>(new(6, 1), 2, probability, new(shape, scale));
        double[] factors = [400, 30, 0.06, 5, 0.1, 60], expected = new double[6];
        parcel.SetFactors(factors);

        // With κ integrated out, δ has heavy tails, so the grid is even in its arctangent.
        double total = 0, unit = 2 / Math.Sqrt(shape * scale);
        double[] angles = [.. Enumerable.Range(0, 500).Select(i => (((i + 0.5) / 500) - 0.5) * Math.PI)];
        foreach (var (a, b) in angles.SelectMany(a => angles.Select(b => (a, b))))
        {
            double[] delta = [unit * Math.Tan(a), unit * Math.Tan(b)];
            double[] priors = Array.ConvertAll(parcel.Predictors(delta), eta => Normal.CDF(0, 1, eta));
            double roughness = delta.Zip(parcel.Precision, (d, p) => p * d * d).Sum();
            double mass = Math.Pow((1 / scale) + (roughness / 2), -shape - 1) / Math.Pow(Math.Cos(a) * Math.Cos(b), 2)
                * priors.Zip(factors, (p, f) => 1 - p + (p * f)).Aggregate((x, y) => x * y);
            total += mass;
            Numbers.AddScaled(expected, [.. priors.Zip(factors, (p, f) => p * f / (1 - p + (p * f)))], mass);
        }

        float[] found = parcel.Run(1, new(2_000_000, 1000, 0, 0, false)).Probabilities;
        Assert.All(Enumerable.Range(0, 6), v => Assert.Equal(expected[v] / total, found[v], 0.005));
    }

    /// <summary>Geweke (2004): sweeps that alternate with fresh data from their state must keep the prior.</summary>
    [Fact]
    public void AlternatingWithFreshDataKeepsThePrior()
    {
        const int batches = 50, length = 6000;
        using var parcel = new TestParcel<Lanes256>(new(4, 3), 3, 0.2, new(4, 0.1f));
        var (random, chain, posterior) = (new Random(1), parcel.Chain(2, burnIn: 200), parcel.Posterior);
        double[][] means = [.. Enumerable.Range(0, batches).Select(_ => new double[8])];
        for (int step = 0; step < batches * length; step++)
        {
            double kappa = posterior.Kappa(chain.Current);
            double[] delta = Coefficients(chain.Current.Position.Floats);
            double[] standard = [.. delta.Zip(parcel.Precision, (d, p) => d * Math.Sqrt(kappa * p))];
            double[] moments = [kappa, Math.Log(kappa), .. standard, .. standard.Select(value => value * value)];
            Numbers.AddScaled(means[step / length], moments, 1.0 / length);

            parcel.DrawData(delta, random);
            posterior.Evaluate(chain.Current);
            chain.Sweep();
        }

        double[] expected = [0.4, SpecialFunctions.DiGamma(4) + Math.Log(0.1), 0, 0, 0, 1, 1, 1];
        foreach (var (i, value) in expected.Index())
        {
            var (mean, spread) = means.Select(batch => batch[i]).MeanStandardDeviation();
            Assert.Equal(value, mean, 4 * spread / Math.Sqrt(batches));
        }

        static double[] Coefficients(LaneBuffer<float> x) =>
            [.. Enumerable.Range(0, 3).Select(j => Math.Exp(x[3]) * x[j])];
    }

    [Fact]
    public void ProbabilitiesAreCalibratedOnDataFromThePrior()
    {
        const int parcels = 1500;
        var random = new Random(3);
        double[] edges = [0.01, 0.1, 0.3, 0.5, 0.7, 0.925, 2];
        double[][] surprises = [.. edges.Select(_ => new double[parcels])];
        for (int i = 0; i < parcels; i++)
        {
            using var parcel = new TestParcel<Lanes256>(new(12, 12), 15, 0.02, DefaultPrior);
            bool[] isActive = parcel.DrawData(parcel.DrawCoefficients(random), random);
            foreach (var (v, p) in parcel.Run(i, new(1000, 200, 0.04, 50_000, false)).Probabilities.Index())
            {
                surprises[Array.FindIndex(edges, edge => p < edge)][i] += (isActive[v] ? 1 : 0) - p;
            }
        }

        // Voxels of one parcel are not independent, so parcels are the unit.
        Assert.All(surprises, bin => Assert.Equal(0, bin.Mean(), 4 * bin.StandardDeviation() / Math.Sqrt(parcels)));
    }

    [Fact]
    public void ReportedErrorsMatchTheSpreadBetweenSeeds()
    {
        using var parcel = WeakPatch(DefaultPrior);
        ChainPlan plan = new(1000, 200, 0.01, 1_000_000, false);
        var runs = Enumerable.Range(0, 40).Select(seed => parcel.Run(seed, plan)).ToList();
        double spread = Enumerable.Range(0, 144).Sum(v => runs.Select(run => (double)run.Probabilities[v]).Variance());
        Assert.InRange(Math.Sqrt(runs.Average(run => run.Errors.Sum(error => error * error)) / spread), 0.8, 1.2);
        Assert.All(runs, run => Assert.True(run.Outcome.Sweeps > 1000 && run.Errors.Max() <= 0.01));
        Assert.Equal(1234, parcel.Run(1, new(1000, 200, 1e-5, 1234, false)).Outcome.Sweeps);
    }

    /// <summary>Both means are of the same paths. The truth is the plain mean of a long chain.</summary>
    [Fact]
    public void TheControlVariateLowersTheErrorOfAChain()
    {
        using var parcel = WeakPatch(DefaultPrior);
        double[] truth = PlainMeans(seed: 100, sweeps: 200_000);
        double corrected = 0, plain = 0;
        for (int seed = 0; seed < 30; seed++)
        {
            float[] found = parcel.Run(seed, new(1000, 200, 0, 0, false)).Probabilities;
            corrected += found.Zip(truth, (p, q) => (p - q) * (p - q)).Sum();
            plain += PlainMeans(seed, sweeps: 1000).Zip(truth, (p, q) => (p - q) * (p - q)).Sum();
        }

        Assert.InRange(corrected / plain, 0, 0.7);

        double[] PlainMeans(int seed, int sweeps)
        {
            var (chain, means) = (parcel.Chain(seed, burnIn: 200), new double[144]);
            for (int sweep = 0; sweep < sweeps; sweep++)
            {
                chain.Sweep();
                double[] draw = Array.ConvertAll(parcel.ByVoxel(chain.Current.Statistics), p => (double)p);
                Numbers.AddScaled(means, draw, sweep < 200 ? 0 : 1.0 / (sweeps - 200));
            }

            return means;
        }
    }

    [Fact]
    public void AChainRunsOnWhileSweepsStillPay()
    {
        using var parcel = WeakPatch(DefaultPrior);
        ChainPlan loose = new(1000, 200, 0.5, 1_000_000, false);
        Assert.Equal(1000, parcel.Run(1, loose).Outcome.Sweeps);
        Assert.Equal(1000, parcel.Run(1, loose with { LeastGain = 1e-10, MaxMcse = 0 }).Outcome.Sweeps);

        // The gain falls as the square of the sweeps, so a bar that is 100 times lower takes about 10 times as many.
        int few = parcel.Run(1, loose with { LeastGain = 1e-10 }).Outcome.Sweeps;
        int many = parcel.Run(1, loose with { LeastGain = 1e-12 }).Outcome.Sweeps;
        Assert.InRange((double)many / few, 6, 16);
    }

    [Theory]
    [InlineData(1000, 200, 0.04, true, 166, 33)]
    [InlineData(1000, 200, 0.04, false, 750, 150)]
    [InlineData(6000, 300, 0.04, true, 1000, 50)]
    [InlineData(500, 100, 0.04, true, 160, 32)]
    [InlineData(100, 20, 0.04, true, 100, 20)]
    [InlineData(1000, 998, 0.04, true, 166, 164)]
    [InlineData(1000, 200, 0, true, 1000, 200)]
    [InlineData(1000, 200, 0, false, 1000, 200)]
    public void AChainThatCanRunOnStartsShorter(
        int sweeps, int burnIn, double mcse, bool lacksEvidence, int fewer, int shorterBurnIn)
    {
        var plan = new ChainPlan(sweeps, burnIn, mcse, 10_000, false).Shortened(lacksEvidence);
        Assert.Equal((fewer, shorterBurnIn), (plan.Iterations, plan.BurnIn));
    }

    /// <summary>The corners of what the settings allow.</summary>
    [Theory]
    [InlineData(0.01, 1e-6)]
    [InlineData(0.01, 1e9)]
    [InlineData(1e6, 1e-6)]
    [InlineData(1e6, 1e9)]
    public void TheChainMovesAndStaysFiniteUnderAnyPriorOfKappa(float shape, float scale)
    {
        using var parcel = WeakPatch(new(shape, scale));
        var (probabilities, _, outcome) = parcel.Run(1, new(3000, 1000, 0, 0, SaveTraces: true));
        Assert.All(probabilities, p => Assert.InRange(p, 0, 1));
        Assert.True(outcome.Trace!.TrueForAll(float.IsFinite));
        Assert.InRange(outcome.Trace.Chunk(2).Skip(1000).Select(sweep => sweep[0]).Distinct().Count(), 500, 2000);
    }

    [Fact]
    public void ASweepAllocatesNothing()
    {
        using var parcel = WeakPatch(DefaultPrior);
        var chain = parcel.Chain(1, burnIn: 200);
        chain.Sweep();
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int sweep = 0; sweep < 500; sweep++)
        {
            chain.Sweep();
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    /// <summary>In single precision alone, this mean would be off by 6e-4.</summary>
    [Fact]
    public void TheMeanOfAVeryLongChainDoesNotDrift()
    {
        using var arena = new Arena();
        var runner = new ChainRunner<Lanes256>(arena, [true], 1, new(10_000_000, 0, 0, 0, false), default);
        runner.Run(new ConstantChain(), 0);
        Assert.Equal(0.1, runner.Means(0).Floats[0], 5e-6);
    }

    private static TestParcel<Lanes256> WeakPatch(KappaPrior prior)
    {
        var (parcel, random) = (new TestParcel<Lanes256>(new(12, 12), 15, 0.02, prior), new Random(5));
        var scores = Enumerable.Range(0, 144).Select(v => Synthetic.Gauss(random) + (v % 12 < 5 && v < 70 ? 2.7 : 0));
        parcel.SetFactors([.. scores.Select(z => Math.Exp(BayesFactorTests.LogFactor(z)))]);
        return parcel;
    }

    private sealed class ConstantChain : IParcelChain<Lanes256>
    {
        public string[] TraceNames => [];

        public void Sweep()
        {
        }

        public void Record(LaneBuffer<Lanes256> sums) => sums.Floats[0] += 0.1f;

        public void Trace(Span<float> values)
        {
        }
    }
}
