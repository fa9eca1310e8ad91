using CvMpFast.Simd;
using CvMpFast.Spatial;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Tests.Spatial;

/// <summary>Tests that a wrong sampler fails. docs/validation.md lists the planted errors that each has caught.</summary>
public sealed class SamplerTests
{
    [Theory]
    [InlineData(2, 0.03, 0.02)]
    [InlineData(1, 1, 0.3)]
    public void TheChainMatchesQuadratureOnATinyParcel(float shape, float scale, double probability)
    {
        using var parcel = new TestParcel<Lanes256>(new(6, 1), 2, probability, new(shape, scale));
        double[] factors = [400, 30, 0.06, 5, 0.1, 60], expected = new double[6];
        parcel.SetFactors(factors);

        // With κ integrated out, δ has heavy tails, so the grid is even in its arctangent.
        double total = 0, unit = 2 / Math.Sqrt(shape * scale);
        double[] angles = [.. Enumerable.Range(0, 500).Select(i => ((i + 0.5) / 500 - 0.5) * Math.PI)];
        foreach (var (a, b) in angles.SelectMany(a => angles.Select(b => (a, b))))
        {
            double[] delta = [unit * Math.Tan(a), unit * Math.Tan(b)], priors = Array.ConvertAll(parcel.Fields(delta), field => Normal.CDF(0, 1, field));
            double mass = Math.Pow((1 / scale) + (delta.Zip(parcel.Precision, (d, p) => p * d * d).Sum() / 2), -shape - 1) / Math.Pow(Math.Cos(a) * Math.Cos(b), 2)
                * priors.Zip(factors, (p, f) => 1 - p + (p * f)).Aggregate((x, y) => x * y);
            total += mass;
            Numbers.AddScaled(expected, [.. priors.Zip(factors, (p, f) => p * f / (1 - p + (p * f)))], mass);
        }

        float[] found = parcel.Run(1, new(2_000_000, 1000, 0, 0, false)).Probabilities;
        Assert.All(Enumerable.Range(0, 6), v => Assert.Equal(expected[v] / total, found[v], 0.005));
    }

    /// <summary>Geweke (2004): sweeps that alternate with fresh data from the current state must keep the prior.</summary>
    [Fact]
    public void AlternatingWithFreshDataKeepsThePrior()
    {
        const int batches = 50, length = 6000;
        using var parcel = new TestParcel<Lanes256>(new(4, 3), 3, 0.2, new(4, 0.1f));
        var (random, chain) = (new Random(1), parcel.Chain(2));
        double[][] means = [.. Enumerable.Range(0, 8).Select(_ => new double[batches])];
        for (int step = 0; step < batches * length; step++)
        {
            parcel.DrawData([.. chain.Coefficients.ToArray().Select(value => (double)value)], random);
            chain.Refresh();
            chain.Sweep();
            (means[0][step / length], means[1][step / length]) = (means[0][step / length] + chain.Kappa, means[1][step / length] + Math.Log(chain.Kappa));
            for (int j = 0; j < 3; j++)
            {
                double standard = chain.Coefficients[j] * Math.Sqrt(chain.Kappa * parcel.Precision[j]);
                (means[2 + j][step / length], means[5 + j][step / length]) = (means[2 + j][step / length] + standard, means[5 + j][step / length] + (standard * standard));
            }
        }

        double[] expected = [0.4, SpecialFunctions.DiGamma(4) + Math.Log(0.1), 0, 0, 0, 1, 1, 1];
        Assert.All(means.Zip(expected), pair => Assert.Equal(pair.Second, pair.First.Mean() / length, 4 * pair.First.StandardDeviation() / length / Math.Sqrt(batches)));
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
            using var parcel = new TestParcel<Lanes256>(new(12, 12), 16, 0.02, new(2, 0.03f));
            bool[] isActive = parcel.DrawData(parcel.DrawCoefficients(random), random);
            foreach (var (v, p) in parcel.Run(i, new(1000, 200, 0.02, 50_000, false)).Probabilities.Index())
            {
                surprises[Array.FindIndex(edges, edge => p < edge)][i] += (isActive[v] ? 1 : 0) - p;
            }
        }

        // Voxels of one parcel are not independent, so parcels are the unit.
        Assert.All(surprises, bin => Assert.Equal(0, bin.Mean(), 4 * bin.StandardDeviation() / Math.Sqrt(parcels)));
    }

    [Property(MaxTest = 60)]
    public void TheLikelihoodAndItsGradientMatchTheirTwinUnderAnyMaskAtAnyWidth(int seed)
    {
        float[] gradient = Likelihood<Lanes256>(seed);
        Assert.Equal(gradient, Likelihood<Lanes128>(seed));
        Assert.Equal(gradient, Likelihood<Lanes512>(seed));
    }

    [Fact]
    public void ReportedErrorsMatchTheSpreadBetweenSeeds()
    {
        using var parcel = new TestParcel<Lanes256>(new(12, 12), 16, 0.02, new(2, 0.03f));
        var random = new Random(5);
        parcel.SetFactors([.. Enumerable.Range(0, 144).Select(v => Math.Exp(Evidence.BayesFactorTests.LogFactor(Synthetic.Gauss(random) + (v % 12 < 5 && v < 70 ? 2.7 : 0))))]);
        var runs = Enumerable.Range(0, 40).Select(seed => parcel.Run(seed, new(1000, 200, 0.01, 1_000_000, false))).ToList();
        double spread = Enumerable.Range(0, 144).Sum(v => runs.Select(run => (double)run.Probabilities[v]).Variance());
        Assert.InRange(Math.Sqrt(runs.Average(run => run.Errors.Sum(error => error * error)) / spread), 0.8, 1.2);
        Assert.All(runs, run => Assert.True(run.Outcome.Sweeps > 1000 && run.Errors.Max() <= 0.01));
        Assert.Equal(1234, parcel.Run(1, new(1000, 200, 1e-5, 1234, false)).Outcome.Sweeps);
    }

    [Fact]
    public void TheBasisHoldsTheLaplaciansSmoothestEigenvectors()
    {
        var box = new Grid(5, 4, 3);
        using var parcel = new TestParcel<Lanes256>(box, 11, 0.5, default);
        var adjacency = Paper.ScalarTwin.Adjacency(box, Neighbourhood.Faces);
        var laplacian = MathNet.Numerics.LinearAlgebra.CreateMatrix.DenseOfDiagonalVector(adjacency.RowSums()) - adjacency;
        double[] eigenvalues = [.. laplacian.Evd().EigenValues.Select(value => value.Real).Order()];
        foreach (var (rank, j) in Enumerable.Range(0, 11).OrderBy(j => parcel.Precision[j]).Index())
        {
            var column = MathNet.Numerics.LinearAlgebra.CreateVector.DenseOfEnumerable(parcel.Rows.Select(row => row[j]));
            Assert.Equal(3 * (eigenvalues[rank] + 0.05), parcel.Precision[j], 1e-5);
            Assert.Equal(1, column.L2Norm(), 1e-9);
            Assert.Equal(0, ((laplacian * column) - (eigenvalues[rank] * column)).L2Norm(), 1e-9);
        }
    }

    [Fact]
    public void ASweepAllocatesNothing()
    {
        using var parcel = new TestParcel<Lanes256>(new(12, 12), 16, 0.02, new(2, 0.03f));
        var chain = parcel.Chain(1);
        chain.Sweep();
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int sweep = 0; sweep < 500; sweep++)
        {
            chain.Sweep();
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    private static float[] Likelihood<T>(int seed)
        where T : unmanaged, ILanes<T>
    {
        var random = new Random(seed);
        var box = (seed & 1) == 0 ? new Grid(random.Next(1, 30), random.Next(1, 30)) : new Grid(random.Next(1, 11), random.Next(1, 11), random.Next(1, 11));
        double share = 1.5 * random.NextDouble();
        using var parcel = new TestParcel<T>(box, random.Next(1, Math.Min(box.Voxels, 40) + 1), 0.1, new(4, 0.3f), v => v == 0 || random.NextDouble() < share);
        double[] factors = [.. parcel.Rows.Select(_ => Math.Exp((20 * Math.Pow(random.NextDouble(), 4)) - 2.5))], delta = parcel.DrawCoefficients(random);
        parcel.SetFactors(factors);
        Point<T> point = parcel.Likelihood.NewPoint(), origin = parcel.Likelihood.NewPoint();
        Array.ConvertAll(delta, value => (float)value).CopyTo(point.Position.Floats.Span);
        parcel.Likelihood.Evaluate(point);
        parcel.Likelihood.Differentiate(point);
        parcel.Likelihood.Evaluate(origin);

        Assert.Equal(Log(delta) - Log(new double[delta.Length]), Math.Log(point.Mantissa / origin.Mantissa) + ((point.Exponent - origin.Exponent) * Math.Log(2)), 2e-3);
        float[] probabilities = parcel.ByVoxel(point.Statistics);
        foreach (var (v, prior) in parcel.Fields(delta).Select(field => Normal.CDF(0, 1, field)).Index())
        {
            Assert.Equal(factors[v] * prior / (1 - prior + (factors[v] * prior)), probabilities[v], 1e-4);
        }

        for (int j = 0; j < delta.Length; j++)
        {
            double slope = (Log([.. delta.Select((d, k) => k == j ? d + 1e-4 : d)]) - Log([.. delta.Select((d, k) => k == j ? d - 1e-4 : d)])) / 2e-4;
            Assert.Equal(slope, point.Gradient.Floats[j], 1e-3);
        }

        return point.Gradient.Floats.Span.ToArray();

        double Log(double[] at) => parcel.Fields(at).Select((field, v) => Math.Log(Normal.CDF(0, 1, -field) + (factors[v] * Normal.CDF(0, 1, field)))).Sum();
    }
}
