using CvMpFast.Simd;
using CvMpFast.Spatial;
using CvMpFast.Tests.Evidence;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Tests.Spatial;

/// <summary>A box, or some of its voxels, as one parcel, with its prior in double precision beside the product's chain.</summary>
internal sealed class TestParcel<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly int[] _slots;

    public TestParcel(Grid box, int size, double probability, KappaPrior prior, Func<int, bool>? isInside = null)
    {
        (Prior, Offset) = (prior, Normal.InvCDF(0, 1, probability));
        (int X, int Y, int Z)[] places = [.. Enumerable.Range(0, box.Voxels).Where(isInside ?? (_ => true)).Select(box.PositionOf)];
        Basis = new(Arena, new BoxModes(box, size, Neighbourhood.Faces, vanishAtEdge: false), places);
        Likelihood = new(Arena, Basis, (float)Offset);
        _slots = [.. Enumerable.Range(0, places.Length).Select(v => Array.IndexOf(Basis.Voxels, v))];
        Rows = Array.ConvertAll(places, p => Array.ConvertAll(Basis.Modes, m => Cosine(m.X, p.X, box.X) * Cosine(m.Y, p.Y, box.Y) * Cosine(m.Z, p.Z, box.Z)));
        Precision = [.. Enumerable.Range(0, size).Select(j => (double)Basis.Precision[j])];
    }

    public Arena Arena { get; } = new();

    public ParcelBasis<T> Basis { get; }

    public SpatialLikelihood<T> Likelihood { get; }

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
            Likelihood.Excess.Floats[_slots[v]] = (float)(factors[v] - 1);
        }
    }

    public SpatialChain<T> Chain(int seed, int tuningSweeps = 0) => new(Arena, Likelihood, Prior, new(Arena, (ulong)seed), tuningSweeps);

    public (float[] Probabilities, float[] Errors, ChainOutcome Outcome) Run(int seed, ChainPlan plan)
    {
        var runner = new ChainRunner<T>(Arena, Array.ConvertAll(Basis.Voxels, v => v != Strands.Empty), 1, plan, default);
        var outcome = runner.Run(Chain(seed, plan.BurnIn), 0);
        return (ByVoxel(runner.Means(0)), ByVoxel(runner.Errors(0)), outcome);
    }

    public float[] ByVoxel(LaneBuffer<T> bySlot) => Array.ConvertAll(_slots, slot => bySlot.Floats[slot]);

    public void Dispose() => Arena.Dispose();

    private static double Cosine(int wave, int at, int length) => Math.Sqrt((wave == 0 ? 1.0 : 2.0) / length) * Math.Cos(Math.PI * wave * (at + 0.5) / length);
}
