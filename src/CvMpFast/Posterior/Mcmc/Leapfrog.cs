using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// Hamiltonian Monte Carlo on any density f, one leapfrog step at a time. The momentum mostly persists between steps
/// (Horowitz, 1991), and a rejection reverses it. Steps are accepted against a drifting uniform (Neal, 2020), which
/// gathers the rejections together and leaves long runs in one direction.
/// </summary>
internal sealed class Leapfrog<T>
    where T : unmanaged, ILanes<T>
{
    // These two sit on a flat optimum of the Monte Carlo error on real data. They cannot bias the result.
    private const float MomentumKept = 0.88f;
    private const float UniformDrift = 0.09f;

    private readonly ILogDensity<T> _density;
    private readonly LaneBuffer<T> _momentum, _newMomentum, _energy;
    private ChainState<T> _proposed;

    /// <summary>Uniform from −1 to 1. A step is accepted if its Metropolis ratio exceeds its absolute value.</summary>
    private float _uniform;

    public Leapfrog(Arena arena, ILogDensity<T> density, ChainState<T> start, ChainDraws<T> draws)
    {
        _density = density;
        Current = start;
        _proposed = density.NewState();
        _momentum = arena.Lanes<T>(density.Dimensions);
        _newMomentum = arena.Lanes<T>(density.Dimensions);
        _energy = arena.Lanes<T>(Block.Size);
        draws.NextNormals().Span.CopyTo(_momentum.Span);
        _uniform = (2 * draws.NextUniform()) - 1;
        density.Evaluate(start);
    }

    public ChainState<T> Current { get; private set; }

    /// <summary>Proposes a step of length ε in each coordinate, and returns its acceptance probability.</summary>
    [MethodImpl(Kernel.Hot)]
    public float Step(LaneBuffer<T> lengths, LaneBuffer<T> noise)
    {
        var (from, to) = (Current, _proposed);
        KickAndDrift(from, to, lengths, noise);
        _density.Evaluate(to);
        float logRatio = (float)(to.LogDensity - from.LogDensity) - Kick(to, lengths);

        // A ratio of e⁶⁰ is accepted as surely as any larger one. A step that overflowed is rejected.
        float ratio = logRatio > -60 ? MathF.Exp(logRatio < 60 ? logRatio : 60) : 0;
        _uniform += _uniform + UniformDrift > 1 ? UniformDrift - 2 : UniformDrift;
        LaneBuffer<T> momentum = _momentum, newMomentum = _newMomentum;
        if (MathF.Abs(_uniform) < ratio)
        {
            (Current, _proposed) = (to, from);
            _uniform /= ratio;
            for (nint i = 0; i < momentum.Length; i++)
            {
                momentum[i] = newMomentum[i];
            }
        }
        else
        {
            for (nint i = 0; i < momentum.Length; i++)
            {
                momentum[i] = -momentum[i];
            }
        }

        return ratio < 1 ? ratio : 1;
    }

    /// <summary>
    /// Cuts each momentum to ±2. A chain that falls from a poor start gains the energy of its whole fall, which would
    /// carry it far beyond the posterior. This takes that away. It changes the chain's law, so it is for the burn-in.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Brake()
    {
        for (nint i = 0; i < _momentum.Length; i++)
        {
            _momentum[i] = T.Max(T.Min(_momentum[i], 2f), -2f);
        }
    }

    /// <summary>p ← a p + √(1 − a²) noise;  p' = p + ½ ε ∇ log f(x);  x' = x + ε p'.</summary>
    [MethodImpl(Kernel.Inline)]
    private void KickAndDrift(ChainState<T> from, ChainState<T> to, LaneBuffer<T> lengths, LaneBuffer<T> noise)
    {
        T kept = MomentumKept, fresh = MathF.Sqrt(1 - (MomentumKept * MomentumKept));
        for (nint i = 0; i < lengths.Length; i++)
        {
            T momentum = _momentum[i] = T.MulAdd(_momentum[i], kept, noise[i] * fresh);
            momentum = _newMomentum[i] = T.MulAdd(0.5f * lengths[i], from.Gradient[i], momentum);
            to.Position[i] = T.MulAdd(lengths[i], momentum, from.Position[i]);
        }
    }

    /// <summary>p' ← p' + ½ ε ∇ log f(x'). Returns the rise in kinetic energy, ½ (|p'|² − |p|²).</summary>
    [MethodImpl(Kernel.Inline)]
    private float Kick(ChainState<T> to, LaneBuffer<T> lengths)
    {
        for (nint first = 0; first < Block.Vectors<T>(); first++)
        {
            T rise = 0f;
            for (nint i = first; i < lengths.Length; i += Block.Vectors<T>())
            {
                T momentum = _newMomentum[i] = T.MulAdd(0.5f * lengths[i], to.Gradient[i], _newMomentum[i]);
                rise = T.MulAdd(momentum - _momentum[i], momentum + _momentum[i], rise);
            }

            _energy[first] = rise;
        }

        return 0.5f * Block.Sum(_energy);
    }
}
