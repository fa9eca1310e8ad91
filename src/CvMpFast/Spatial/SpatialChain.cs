using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>
/// Samples the posterior of the spatial effect's coefficients δ ~ N(0, (κ M'QM)⁻¹) and of their precision κ. A sweep is
/// one pass over the voxels: a leapfrog step, or now and then a rescaling of all of δ. Then κ is drawn given δ.
/// </summary>
internal sealed class SpatialChain<T> : IParcelChain<T>
    where T : unmanaged, ILanes<T>
{
    // These two sit on a flat optimum of the difference between seeds on simulated data. They cannot bias the result.
    private const float RescaleSd = 0.5f;
    private const int RescaleEvery = 5;

    private readonly SpatialLikelihood<T> _likelihood;
    private readonly KappaPrior _prior;
    private readonly Leapfrog<T> _leapfrog;
    private readonly StepTuner _tuner = new();
    private readonly ChainDraws<T> _draws;
    private readonly int _tuningSweeps;
    private Point<T> _current, _proposed;

    /// <summary>δ'M'QMδ.</summary>
    private float _roughness;
    private int _sweep;

    public SpatialChain(
        Arena arena, SpatialLikelihood<T> likelihood, KappaPrior prior, LaneRandom<T> random, int tuningSweeps)
    {
        (_likelihood, _prior, _tuningSweeps) = (likelihood, prior, tuningSweeps);

        // No voxel's log-likelihood curves by more than 1 in η, so the diagonal of M'M bounds the curvatures in δ.
        var basis = likelihood.Basis;
        _leapfrog = new(arena, likelihood, basis.Precision.As<T>(), basis.SquaredLength, random);
        _draws = new(arena, random, basis.Size, prior.Shape + (0.5f * basis.Size));
        (_current, _proposed) = (likelihood.NewPoint(), likelihood.NewPoint());
        Kappa = prior.Mean;
        Refresh();
    }

    public string[] TraceNames => ["kappa", "active"];

    public float Kappa { get; private set; }

    public ReadOnlySpan<float> Coefficients => _current.Position.Floats.Span[.._likelihood.Basis.Size];

    /// <summary>Takes in a change of the Bayes factors.</summary>
    public void Refresh()
    {
        _likelihood.Evaluate(_current);
        _likelihood.Differentiate(_current);
    }

    [MethodImpl(Kernel.Hot)]
    public void Sweep()
    {
        _draws.NextSweep();
        if (++_sweep % RescaleEvery == 0)
        {
            Rescale();
        }
        else
        {
            TakeLeapfrogStep();
        }

        // κ | δ ~ Gamma(shape + q/2, rate 1/scale + δ'M'QMδ/2).
        Kappa = MathF.Max(_draws.Gamma / ((1 / _prior.Scale) + (0.5f * _roughness)), 1e-20f);
    }

    public void Record(LaneBuffer<T> sums) => Block.Add(sums, _current.Statistics, (int)sums.Length);

    public void Trace(Span<float> values)
    {
        (values[0], values[1]) = (Kappa, 0);
        foreach (var (slot, voxel) in _likelihood.Basis.Voxels.Index())
        {
            values[1] += voxel == Strands.Empty ? 0 : _current.Statistics.Floats[slot];
        }
    }

    [MethodImpl(Kernel.Inline)]
    private void TakeLeapfrogStep()
    {
        if (_leapfrog.Step(_current, _proposed, Kappa, _tuner.Curvature, _draws.Normals))
        {
            Accept(_leapfrog.ProposedSquares);
        }

        if (_sweep <= _tuningSweeps)
        {
            _tuner.Update(_leapfrog.Ratio);
        }
    }

    /// <summary>
    /// Proposes cδ with κ/c², which leaves the prior's quadratic form as it is. With the Jacobian, the priors' ratio is
    ///     c^(−2 shape) · exp(−κ (1/c² − 1) / scale).
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void Rescale()
    {
        float logFactor = RescaleSd * _draws.Normal, factor = MathF.Exp(logFactor);
        LaneBuffer<T> before = _current.Position, after = _proposed.Position;
        for (nint i = 0; i < before.Length; i++)
        {
            after[i] = before[i] * factor;
        }

        _likelihood.Evaluate(_proposed);
        float logPriors = (-2 * _prior.Shape * logFactor) - (Kappa * ((1 / (factor * factor)) - 1) / _prior.Scale);
        if (_draws.Uniform < _proposed.RatioTo(_current, logPriors))
        {
            _likelihood.Differentiate(_proposed);
            Accept(_roughness * factor * factor);
        }
    }

    [MethodImpl(Kernel.Inline)]
    private void Accept(float roughness) => (_current, _proposed, _roughness) = (_proposed, _current, roughness);
}
