using CvMpFast.Posterior;
using CvMpFast.Runtime;
using CvMpFast.Tests.Glm;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Tests.Posterior;

/// <summary>
/// A box, or some of its voxels, as one parcel, with its prior in double precision beside the product's chain.
/// </summary>
internal sealed class TestParcel<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly Arena _arena = new();
    private readonly ParcelBasis<T> _basis;
    private readonly SpatialLikelihood<T> _likelihood;
    private readonly KappaPrior _prior;
    private readonly double _offset;
    private readonly int[] _laneIndices;

    public TestParcel(Grid box, int size, double probability, KappaPrior prior, Func<int, bool>? isInside = null)
    {
        (_prior, _offset) = (prior, Normal.InvCDF(0, 1, probability));
        var positions = Enumerable.Range(0, box.Voxels).Where(isInside ?? (_ => true)).Select(box.PositionOf).ToArray();
        _basis = new(_arena, new BoxModes(box, size, Neighbourhood.Faces, vanishAtEdge: false), positions);
        _likelihood = new(_arena, _basis, (float)_offset);
        Posterior = new(_arena, _likelihood, prior);
        _laneIndices = [.. Enumerable.Range(0, positions.Length).Select(v => Array.IndexOf(_basis.Voxels, v))];
        Rows = Array.ConvertAll(positions, p => Array.ConvertAll(_basis.Modes, mode =>
            Cosine(mode.X, p.X, box.X) * Cosine(mode.Y, p.Y, box.Y) * Cosine(mode.Z, p.Z, box.Z)));
        Precision = Array.ConvertAll(_basis.Precision, value => (double)value);
    }

    public ParcelPosterior<T> Posterior { get; }

    /// <summary>The rows of M.</summary>
    public double[][] Rows { get; }

    public double[] Precision { get; }

    /// <summary>Each voxel's η = ψ + m'δ.</summary>
    public double[] Predictors(double[] delta) => Array.ConvertAll(Rows, row => _offset + Numbers.Dot(row, delta));

    public double[] DrawCoefficients(Random random)
    {
        double kappa = Gamma.Sample(random, _prior.Shape, 1 / _prior.Scale);
        return Array.ConvertAll(Precision, precision => Synthetic.Gauss(random) / Math.Sqrt(kappa * precision));
    }

    /// <summary>Draws indicators and then z scores given δ, and gives the chain their Bayes factors.</summary>
    public bool[] DrawData(double[] delta, Random random)
    {
        bool[] isActive = Array.ConvertAll(Predictors(delta), eta => eta + Synthetic.Gauss(random) > 0);
        double[] scores = Array.ConvertAll(
            isActive, active => active ? BayesFactorTests.DrawActive(random) : Synthetic.Gauss(random));
        SetFactors(Array.ConvertAll(scores, z => Math.Exp(Math.Min(50, BayesFactorTests.LogFactor(z)))));
        return isActive;
    }

    public void SetFactors(double[] factors)
    {
        for (int v = 0; v < factors.Length; v++)
        {
            _likelihood.Excess.Floats[_laneIndices[v]] = (float)(factors[v] - 1);
        }
    }

    public SpatialChain<T> Chain(int seed, int burnIn = 0) =>
        new(_arena, Posterior, new(_arena, (ulong)seed), burnIn);

    public (float[] Probabilities, float[] Errors, ChainOutcome Outcome) Run(int seed, ChainPlan plan)
    {
        bool[] isReported = Array.ConvertAll(_basis.Voxels, voxel => voxel != VoxelLines.Empty);
        var runner = new ChainRunner<T>(_arena, isReported, 1, plan, default);
        var outcome = runner.Run(Chain(seed, plan.BurnIn), 0);
        return (ByVoxel(runner.Means(0)), ByVoxel(runner.Errors(0)), outcome);
    }

    public float[] ByVoxel(LaneBuffer<T> byLane) => Array.ConvertAll(_laneIndices, i => byLane.Floats[i]);

    public void Dispose() => _arena.Dispose();

    private static double Cosine(int number, int at, int length) =>
        Math.Sqrt((number == 0 ? 1.0 : 2.0) / length) * Math.Cos(Math.PI * number * (at + 0.5) / length);
}
