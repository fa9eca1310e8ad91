using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>
/// Hamiltonian Monte Carlo on f(x) · exp(−½ κ Σ w x²), for any density f and weights w. It takes one leapfrog step at a
/// time, and the momentum mostly persists between steps (Horowitz, 1991). Steps are accepted against a slowly moving
/// level (Neal, 2020), which gathers the rejections together and leaves long runs in one direction.
/// </summary>
internal sealed class Leapfrog<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The step where f is the stiffer factor, in units of 1/√curvature. Below 2 it is stable.</summary>
    private const float DensityStep = 1.8f;

    /// <summary>The step where the Gaussian is the stiffer factor, in its standard deviations.</summary>
    private const float GaussianStep = 0.7f;

    // These two sit on a flat optimum of the difference between seeds on simulated data. They cannot bias the result.
    private const float MomentumKept = 0.93f;
    private const float LevelDrift = 0.06f;

    private readonly ILogDensity<T> _density;
    private readonly LaneBuffer<T> _weights, _stiffness, _isUsed, _momentum, _newMomentum, _steps, _partialSums;
    private float _level;

    /// <summary>For a density whose log curves by at most <paramref name="curvatures"/> in each coefficient.</summary>
    public Leapfrog(
        Arena arena, ILogDensity<T> density, LaneBuffer<T> weights, Span<float> curvatures, LaneRandom<T> random)
    {
        (_density, _weights) = (density, weights);
        int size = curvatures.Length;
        _stiffness = arena.Lanes<T>(size);
        _isUsed = arena.Lanes<T>(size);
        _momentum = arena.Lanes<T>(size);
        _newMomentum = arena.Lanes<T>(size);
        _steps = arena.Lanes<T>(size);
        _partialSums = arena.Lanes<T>(2 * Block.Size);
        for (int j = 0; j < Block.Pad(size); j++)
        {
            _isUsed.Floats[j] = j < size ? 1 : 0;
            _stiffness.Floats[j] = j < size ? curvatures[j] / (DensityStep * DensityStep) : 1;
            _momentum.Floats[j] = j < size ? random.NextNormal() : 0;
        }

        _level = (2 * random.NextUniform()) - 1;
    }

    /// <summary>The Metropolis ratio of the last step.</summary>
    public float Ratio { get; private set; }

    /// <summary>Σ w x² at the last proposal.</summary>
    public float ProposedSquares => Block.Sum(_partialSums.From(Block.Vectors<T>()));

    /// <summary>Proposes one step from a point, and says whether it is accepted.</summary>
    [MethodImpl(Kernel.Hot)]
    public bool Step(Point<T> from, Point<T> to, float kappa, float curvature, LaneBuffer<T> noise)
    {
        KickAndDrift(from, to, kappa, curvature, noise);
        _density.Evaluate(to);
        _density.Differentiate(to);
        KickAndMeasure(from, to, kappa);

        _level += _level + LevelDrift > 1 ? LevelDrift - 2 : LevelDrift;
        Ratio = to.RatioTo(from, -0.5f * Block.Sum(_partialSums));
        bool isAccepted = MathF.Abs(_level) < Ratio;
        _level = isAccepted ? _level / Ratio : _level;
        LaneBuffer<T> momentum = _momentum, newMomentum = _newMomentum;
        for (nint i = 0; i < momentum.Length; i++)
        {
            momentum[i] = isAccepted ? newMomentum[i] : -momentum[i];
        }

        return isAccepted;
    }

    /// <summary>p ← a p + √(1 − a²) noise;  p' = p + ½ ε (∇ log f − κ w x);  x' = x + ε p'.</summary>
    [MethodImpl(Kernel.Inline)]
    private void KickAndDrift(Point<T> from, Point<T> to, float kappa, float curvature, LaneBuffer<T> noise)
    {
        T gaussianStiffness = kappa / (GaussianStep * GaussianStep);
        T kept = MomentumKept, fresh = MathF.Sqrt(1 - (MomentumKept * MomentumKept));
        for (nint i = 0; i < _steps.Length; i++)
        {
            T step = _steps[i] =
                _isUsed[i] / T.Sqrt(T.MulAdd(_weights[i], gaussianStiffness, _stiffness[i] * curvature));
            T momentum = _momentum[i] = T.MulAdd(_momentum[i], kept, noise[i] * fresh * _isUsed[i]);
            T force = from.Gradient[i] - (kappa * _weights[i] * from.Position[i]);
            momentum = _newMomentum[i] = T.MulAdd(0.5f * step, force, momentum);
            to.Position[i] = T.MulAdd(step, momentum, from.Position[i]);
        }
    }

    /// <summary>p' ← p' + ½ ε (∇ log f − κ w x'). It sums the change of p² + κ w x², and w x'².</summary>
    [MethodImpl(Kernel.Inline)]
    private void KickAndMeasure(Point<T> from, Point<T> to, T kappa)
    {
        for (int first = 0; first < Block.Vectors<T>(); first++)
        {
            T energy = 0f, squares = 0f;
            for (nint i = first; i < _steps.Length; i += Block.Vectors<T>())
            {
                T before = from.Position[i], after = to.Position[i], pull = _weights[i] * after;
                T momentum = _newMomentum[i] =
                    T.MulAdd(0.5f * _steps[i], to.Gradient[i] - (kappa * pull), _newMomentum[i]);
                energy = T.MulAdd(momentum - _momentum[i], momentum + _momentum[i], energy);
                energy = T.MulAdd(kappa * _weights[i] * (after - before), after + before, energy);
                squares = T.MulAdd(pull, after, squares);
            }

            _partialSums[first] = energy;
            _partialSums[Block.Vectors<T>() + first] = squares;
        }
    }
}
