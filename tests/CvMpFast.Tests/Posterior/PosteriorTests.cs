using CvMpFast.Posterior;
using CvMpFast.Runtime;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using static CvMpFast.Tests.Runtime.KernelTests;

namespace CvMpFast.Tests.Posterior;

/// <summary>The density that the sampler is given, against its definition in double precision.</summary>
public sealed class PosteriorTests
{
    private static readonly KappaPrior Prior = new(4, 0.3f, Floor: 0.2f);

    [Property(MaxTest = 60)]
    public void TheDensityAndItsGradientMatchTheirTwinUnderAnyMaskAtAnyWidth(int seed)
    {
        float[] gradient = CheckedGradient<Lanes256>(seed);
        Assert.Equal(gradient, CheckedGradient<Lanes128>(seed));
        Assert.Equal(gradient, CheckedGradient<Lanes512>(seed));
    }

    [Fact]
    public void TheProbitKeepsItsStatedError()
    {
        for (double eta = -11.5; eta <= 11.5; eta += 0.003)
        {
            Lanes256 x = (float)eta * Probit.Unit, density = Probit.Density(x);
            Assert.Equal(1, First(density) * Probit.DensityUnit / Normal.PDF(0, 1, eta), 2e-4);
            Assert.Equal(1, First(Probit.Cdf(x, density)) / Normal.CDF(0, 1, eta), 2e-4);
        }
    }

    [Fact]
    public void TheBasisHoldsTheLaplaciansSmoothestEigenvectors()
    {
        var box = new Grid(5, 4, 3);
        using var parcel = new TestParcel<Lanes256>(box, 11, 0.5, Prior);
        var adjacency = ScalarTwin.Adjacency(box, Neighbourhood.Faces);
        var laplacian = CreateMatrix.DenseOfDiagonalVector(adjacency.RowSums()) - adjacency;
        double[] eigenvalues = [.. laplacian.Evd().EigenValues.Select(value => value.Real).Order()];
        foreach (var (rank, j) in Enumerable.Range(0, 11).OrderBy(j => parcel.Precision[j]).Index())
        {
            var column = CreateVector.DenseOfEnumerable(parcel.Rows.Select(row => row[j]));
            Assert.Equal(3 * (eigenvalues[rank] + 0.05), parcel.Precision[j], 1e-5);
            Assert.Equal(1, column.L2Norm(), 1e-9);
            Assert.Equal(0, ((laplacian * column) - (eigenvalues[rank] * column)).L2Norm(), 1e-9);
        }
    }

    [Fact]
    public void WeightedEdgesGiveTheWeightedLaplaciansEigenvalues()
    {
        var box = new Grid(5, 4, 3);
        double[] weights = [1.5, 1, 0.3];
        var adjacency = ScalarTwin.Adjacency(box, Neighbourhood.Faces)
            .MapIndexed((a, b, edge) => edge * weights[Math.Abs(a - b) switch { 1 => 0, 5 => 1, _ => 2 }]);
        var laplacian = CreateMatrix.DenseOfDiagonalVector(adjacency.RowSums()) - adjacency;
        var modes = new BoxModes(box, 11, Neighbourhood.Faces, vanishAtEdge: false, weights);
        Assert.All(
            laplacian.Evd().EigenValues.Select(value => value.Real).Order().Zip(modes.Modes),
            pair => Assert.Equal(pair.First, pair.Second.Roughness / modes.Stiffness, 1e-9));
    }

    private static float[] CheckedGradient<T>(int seed)
        where T : unmanaged, ILanes<T>
    {
        var random = new Random(seed);
        var box = (seed & 1) == 0
            ? new Grid(random.Next(1, 30), random.Next(1, 30))
            : new Grid(random.Next(1, 11), random.Next(1, 11), random.Next(1, 11));
        double share = 1.5 * random.NextDouble();
        int size = random.Next(1, Math.Min(box.Voxels, 40) + 1);
        using var parcel = new TestParcel<T>(box, size, 0.1, Prior, v => v == 0 || random.NextDouble() < share);
        double[] factors = [.. parcel.Rows.Select(_ => Math.Exp((20 * Math.Pow(random.NextDouble(), 4)) - 2.5))];
        parcel.SetFactors(factors);

        double[] x = [.. parcel.DrawCoefficients(random), random.NextDouble() - 0.5];
        ChainState<T> point = parcel.Posterior.NewState(), origin = parcel.Posterior.NewState();
        Array.ConvertAll(x, value => (float)value).CopyTo(point.Position.Floats.Span);
        parcel.Posterior.Evaluate(point);
        parcel.Posterior.Evaluate(origin);

        // Each voxel's term is right to 1e-4, and at the origin all voxels share one error.
        double tolerance = 2e-3 + (1e-4 * factors.Length);
        Assert.Equal(Log(x) - Log(new double[x.Length]), point.LogDensity - origin.LogDensity, tolerance);
        float[] probabilities = parcel.ByVoxel(point.Statistics);
        foreach (var (v, prior) in parcel.Predictors(Delta(x)).Select(eta => Normal.CDF(0, 1, eta)).Index())
        {
            Assert.Equal(factors[v] * prior / (1 - prior + (factors[v] * prior)), probabilities[v], 1e-4);
        }

        for (int j = 0; j < x.Length; j++)
        {
            double slope = (Log(Moved(j, 1e-5)) - Log(Moved(j, -1e-5))) / 2e-5;
            Assert.Equal(slope, point.Gradient.Floats[j], j < size ? 1e-3 : tolerance);
        }

        return point.Gradient.Floats.Span.ToArray();

        double[] Moved(int j, double by) => [.. x.Select((value, k) => k == j ? value + by : value)];

        static double[] Delta(double[] at) => [.. at[..^1].Select(u => u * Math.Exp(at[^1]))];

        // The density of δ and κ, times the Jacobian e^(qt) · 4κ of the change to u and t.
        double Log(double[] at)
        {
            double kappa = Math.Exp(-4 * at[^1]);
            double[] delta = Delta(at);
            double likelihood = parcel.Predictors(delta)
                .Select((eta, v) => Math.Log(Normal.CDF(0, 1, -eta) + (factors[v] * Normal.CDF(0, 1, eta)))).Sum();
            double prior = delta.Zip(parcel.Precision, (d, p) => Normal.PDFLn(0, 1 / Math.Sqrt(kappa * p), d)).Sum();
            return likelihood + prior + Gamma.PDFLn(Prior.Shape, 1.0 / Prior.Scale, kappa) - (Prior.Floor / kappa)
                + (size * at[^1]) + Math.Log(4 * kappa);
        }
    }
}
