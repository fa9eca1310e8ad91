using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>The gamma prior of the spatial precision κ.</summary>
internal readonly record struct KappaPrior(float Shape, float Scale);

/// <summary>
/// Samples the sSGLMM field δ ~ N(0, (κ M'QM)⁻¹) and its precision κ, with the indicators and the probit's latent
/// variables summed out. A sweep is one pass over the voxels: a leapfrog step whose momentum mostly persists (Horowitz,
/// 1991), or now and then a rescaling of the whole field; then κ is drawn given δ. Steps are accepted against a slowly moving
/// level (Neal, 2020), which gathers the rejections together and leaves long runs in one direction.
/// </summary>
internal sealed unsafe class SpatialChain<T> : IParcelChain<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Sweeps whose random numbers are drawn together.</summary>
    private const int Stock = 32;

    /// <summary>
    /// The first leapfrog step in a coefficient. No voxel's log-likelihood curves more than 1 in the field, so in a whole box a step
    /// below 2 is stable for any data. Most data allow a longer one, and the burn-in tunes it to <see cref="WantedAcceptance"/>.
    /// </summary>
    private const float FirstStep = 1.8f;

    private const float WantedAcceptance = 0.85f;
    private const float TuningRate = 0.1f;

    /// <summary>The step where the prior is the stiffer, in prior standard deviations.</summary>
    private const float PriorStep = 0.7f;

    // The four below sit on a flat optimum of the difference between seeds on simulated data. They cannot bias the result.
    private const float MomentumKept = 0.93f;
    private const float LevelDrift = 0.06f;
    private const float RescaleSd = 0.5f;
    private const int RescaleEvery = 5;

    private readonly FieldLikelihood<T> _likelihood;
    private readonly KappaPrior _prior;
    private readonly LaneRandom<T> _random;
    private readonly int _size, _vectors, _tuningSweeps;
    private readonly T* _precision, _stiffness, _isUsed, _momentum, _moved, _steps, _normals, _scalars, _partial;
    private FieldPoint<T> _current, _proposed;
    private float _roughness, _level, _curvature = 1;
    private int _sweep;

    public SpatialChain(Arena arena, FieldLikelihood<T> likelihood, KappaPrior prior, LaneRandom<T> random, int tuningSweeps)
    {
        (_likelihood, _prior, _random, _tuningSweeps) = (likelihood, prior, random, tuningSweeps);
        var basis = likelihood.Basis;
        _size = basis.Size;
        _vectors = Block.Pad(_size) / T.Count;
        _precision = (T*)basis.Precision;
        _stiffness = arena.Lanes<T>(_size);
        _isUsed = arena.Lanes<T>(_size);
        _momentum = arena.Lanes<T>(_size);
        _moved = arena.Lanes<T>(_size);
        _steps = arena.Lanes<T>(_size);
        _normals = arena.Lanes<T>(Stock * (Block.Pad(_size) + 2));
        _scalars = arena.Lanes<T>(3 * Stock);
        _partial = arena.Lanes<T>(2 * Block.Size);
        for (int j = 0; j < Block.Pad(_size); j++)
        {
            ((float*)_isUsed)[j] = j < _size ? 1 : 0;
            ((float*)_stiffness)[j] = j < _size ? basis.SquaredLength[j] / (FirstStep * FirstStep) : 1;
            ((float*)_momentum)[j] = j < _size ? random.NextNormal() : 0;
        }

        (_current, _proposed) = (new(arena, basis), new(arena, basis));
        Kappa = prior.Shape * prior.Scale;
        _level = (2 * random.NextUniform()) - 1;
        Refresh();
    }

    public string[] TraceNames => ["kappa", "active"];

    public float Kappa { get; private set; }

    public ReadOnlySpan<float> Coefficients => new(_current.Coefficients, _size);

    /// <summary>Takes in a change of the Bayes factors.</summary>
    public void Refresh()
    {
        _likelihood.Evaluate(ref _current);
        _likelihood.Differentiate(_current);
    }

    [MethodImpl(Kernel.Hot)]
    public void Sweep()
    {
        int turn = _sweep++ % Stock;
        if (turn == 0)
        {
            Restock();
        }

        if (_sweep % RescaleEvery == 0)
        {
            Rescale(((float*)(_normals + (Stock * _vectors)))[turn], ((float*)_scalars)[Stock + turn]);
        }
        else
        {
            Leap(_normals + (turn * _vectors));
        }

        Kappa = MathF.Max(((float*)_scalars)[turn] / ((1 / _prior.Scale) + (0.5f * _roughness)), 1e-20f);
    }

    public void Record(T* sums, int vectors) => Block.Add(sums, _current.Probabilities, vectors);

    public void Trace(Span<float> values)
    {
        (values[0], values[1]) = (Kappa, 0);
        foreach (var (slot, voxel) in _likelihood.Basis.Voxels.Index())
        {
            values[1] += voxel == Strands.Empty ? 0 : ((float*)_current.Probabilities)[slot];
        }
    }

    /// <summary>Draws the normals of the next sweeps, then a gamma variate for each, then a uniform.</summary>
    private void Restock()
    {
        int stock = Stock / T.Count;
        float shape = _prior.Shape + (0.5f * _size);
        _random.FillNormal(_normals, (Stock * _vectors) + (2 * stock));
        _random.FillUniform(_scalars + stock, 2 * stock);
        if (shape >= 1)
        {
            _random.ToGamma(shape, _normals + (Stock * _vectors) + stock, _scalars + (2 * stock), _scalars, stock);
        }

        for (int i = shape >= 1 ? Stock : 0; i < Stock; i++)
        {
            ((float*)_scalars)[i] = _random.NextGamma(shape);
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Leap(T* noise)
    {
        T kappa = Kappa, priorStiffness = Kappa / (PriorStep * PriorStep), keep = MomentumKept, fresh = MathF.Sqrt(1 - (MomentumKept * MomentumKept));
        for (int i = 0; i < _vectors; i++)
        {
            T step = _steps[i] = _isUsed[i] / T.Sqrt(T.MulAdd(_precision[i], priorStiffness, _stiffness[i] * _curvature));
            T momentum = _momentum[i] = T.MulAdd(_momentum[i], keep, noise[i] * fresh * _isUsed[i]);
            T force = _current.Gradient[i] - (kappa * _precision[i] * _current.Coefficients[i]);
            momentum = _moved[i] = T.MulAdd(0.5f * step, force, momentum);
            _proposed.Coefficients[i] = T.MulAdd(step, momentum, _current.Coefficients[i]);
        }

        _likelihood.Evaluate(ref _proposed);
        _likelihood.Differentiate(_proposed);
        for (int first = 0; first < Block.Vectors<T>(); first++)
        {
            T energy = 0f, roughness = 0f;
            for (int i = first; i < _vectors; i += Block.Vectors<T>())
            {
                T before = _current.Coefficients[i], after = _proposed.Coefficients[i], pull = _precision[i] * after;
                T momentum = _moved[i] = T.MulAdd(0.5f * _steps[i], _proposed.Gradient[i] - (kappa * pull), _moved[i]);
                energy = T.MulAdd(momentum - _momentum[i], momentum + _momentum[i], energy);
                energy = T.MulAdd(kappa * _precision[i] * (after - before), after + before, energy);
                roughness = T.MulAdd(pull, after, roughness);
            }

            _partial[first] = energy;
            _partial[Block.Vectors<T>() + first] = roughness;
        }

        _level += _level + LevelDrift > 1 ? LevelDrift - 2 : LevelDrift;
        float ratio = Ratio(-0.5f * Block.Sum(_partial));
        bool isAccepted = MathF.Abs(_level) < ratio;
        if (_sweep <= _tuningSweeps)
        {
            _curvature = Math.Clamp(_curvature * (1 + (TuningRate * (WantedAcceptance - MathF.Min(ratio, 1)))), 0.1f, 2);
        }

        for (int i = 0; i < _vectors; i++)
        {
            _momentum[i] = isAccepted ? _moved[i] : -_momentum[i];
        }

        if (isAccepted)
        {
            _level /= ratio;
            Accept(Block.Sum(_partial + Block.Vectors<T>()));
        }
    }

    /// <summary>Proposes cδ with κ/c², which leaves the prior's quadratic form as it is. κ is drawn afresh after it.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Rescale(float normal, float uniform)
    {
        float logFactor = RescaleSd * normal, factor = MathF.Exp(logFactor);
        for (int i = 0; i < _vectors; i++)
        {
            _proposed.Coefficients[i] = _current.Coefficients[i] * factor;
        }

        _likelihood.Evaluate(ref _proposed);
        if (uniform < Ratio((-2 * _prior.Shape * logFactor) - (Kappa * ((1 / (factor * factor)) - 1) / _prior.Scale)))
        {
            _likelihood.Differentiate(_proposed);
            Accept(_roughness * factor * factor);
        }
    }

    /// <summary>The proposal's likelihood ratio, times the exponential of the rest of the log acceptance ratio.</summary>
    [MethodImpl(Kernel.Inline)]
    private float Ratio(float logRest) =>
        _proposed.Mantissa / _current.Mantissa * MathF.Exp(MathF.Min(((_proposed.Exponent - _current.Exponent) * 0.693147181f) + logRest, 60));

    [MethodImpl(Kernel.Inline)]
    private void Accept(float roughness) => (_current, _proposed, _roughness) = (_proposed, _current, roughness);
}
