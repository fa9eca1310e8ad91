using CvMpFast.Simd;
using CvMpFast.Spatial;
using CvMpFast.Tests.Evidence;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Tests.Spatial;

/// <summary>A whole box as one parcel, with its prior in double precision beside the product's chain.</summary>
internal sealed unsafe class TestParcel<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    public TestParcel(Grid box, int size, double probability, KappaPrior prior)
    {
        (Prior, Offset) = (prior, Normal.InvCDF(0, 1, probability));
        Basis = new(Arena, new BoxModes(box, size, Neighbourhood.Faces, vanishAtEdge: false), [.. Enumerable.Range(0, box.Voxels).Select(box.PositionOf)]);
        Likelihood = new(Arena, Basis, (float)Offset);
        Rows = [.. Enumerable.Range(0, box.Voxels).Select(v => Enumerable.Range(0, size).Select(j => (double)Basis.At(v, j)).ToArray())];
        Precision = [.. Enumerable.Range(0, size).Select(j => (double)Basis.Precision[j])];
    }

    public Arena Arena { get; } = new();

    public ParcelBasis<T> Basis { get; }

    public FieldLikelihood<T> Likelihood { get; }

    public KappaPrior Prior { get; }

    public double Offset { get; }

    public double[][] Rows { get; }

    public double[] Precision { get; }

    public double[] Fields(double[] delta) => Array.ConvertAll(Rows, row => Offset + Numbers.Dot(row, delta));

    public double[] DrawCoefficients(Random random)
    {
        double kappa = Gamma.Sample(random, Prior.Shape, 1 / Prior.Scale);
        return Array.ConvertAll(Precision, precision => Synthetic.Gauss(random) / Math.Sqrt(kappa * precision));
    }

    /// <summary>Draws indicators and then z scores given the field, and gives the chain their Bayes factors.</summary>
    public bool[] DrawData(double[] delta, Random random)
    {
        bool[] isActive = Array.ConvertAll(Fields(delta), field => field + Synthetic.Gauss(random) > 0);
        SetFactors(Array.ConvertAll(isActive, active => Math.Exp(Math.Min(50, BayesFactorTests.LogFactor(active ? BayesFactorTests.DrawActive(random) : Synthetic.Gauss(random))))));
        return isActive;
    }

    public void SetFactors(double[] factors)
    {
        for (int v = 0; v < factors.Length; v++)
        {
            ((float*)Likelihood.Excess)[v] = (float)(factors[v] - 1);
        }
    }

    public SpatialChain<T> Chain(int seed) => new(Arena, Likelihood, Prior, new(Arena, (ulong)seed));

    public (float[] Probabilities, float[] Errors, ChainOutcome Outcome) Run(int seed, ChainPlan plan)
    {
        var runner = new ChainRunner<T>(Arena, Rows.Length, 1, plan, default);
        var outcome = runner.Run(Chain(seed), 0);
        return (new Span<float>(runner.Means(0), Rows.Length).ToArray(), new Span<float>(runner.Errors(0), Rows.Length).ToArray(), outcome);
    }

    public void Dispose() => Arena.Dispose();
}
