using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// Tunes the leapfrog's step during the burn-in. Its length in a coordinate is ε / √curvature, where the curvature is
/// the density's own guess, averaged along the chain's path, and ε follows the rate of acceptance.
/// </summary>
internal sealed class StepTuner<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>A rejection reverses the momentum, so the best rate is high. The optimum is flat.</summary>
    private const float WantedAcceptance = 0.89f;

    /// <summary>How fast log ε follows the acceptance. It can halve in ten steps, which a far start needs.</summary>
    private const float Gain = 0.1f;

    /// <summary>The curvatures are guessed anew after this many steps, and each guess has this weight.</summary>
    private const int GuessEvery = 8;
    private const float GuessWeight = 0.25f;

    private readonly ILogDensity<T> _density;
    private readonly LaneBuffer<T> _guess, _curvatures, _isUsed;

    /// <summary>ε. Steps are stable below 2 if the guess is right, and few are accepted above 1.</summary>
    private float _epsilon = 0.4f;
    private int _steps;

    public StepTuner(Arena arena, ILogDensity<T> density, ChainState<T> start)
    {
        _density = density;
        _guess = arena.Lanes<T>(density.Dimensions);
        _curvatures = arena.Lanes<T>(density.Dimensions);
        _isUsed = arena.Lanes<T>(density.Dimensions);
        Lengths = arena.Lanes<T>(density.Dimensions);
        _isUsed.Floats.Span[..density.Dimensions].Fill(1);
        _guess.Floats.Span.Fill(1);
        density.GuessCurvatures(start, _guess.Floats.Span);
        _guess.Span.CopyTo(_curvatures.Span);
        Update(start, WantedAcceptance);
    }

    /// <summary>The step's length in each coordinate, and 0 in padding.</summary>
    public LaneBuffer<T> Lengths { get; }

    /// <summary>Takes in where a step ended, and its acceptance probability.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Update(ChainState<T> state, float acceptance)
    {
        _epsilon = Math.Clamp(_epsilon * (1 + (Gain * (acceptance - WantedAcceptance))), 0.01f, 1.5f);
        if (++_steps % GuessEvery == 0)
        {
            _density.GuessCurvatures(state, _guess.Floats.Span);
            for (nint i = 0; i < _guess.Length; i++)
            {
                _curvatures[i] = T.MulAdd(_guess[i] - _curvatures[i], GuessWeight, _curvatures[i]);
            }
        }

        for (nint i = 0; i < _guess.Length; i++)
        {
            Lengths[i] = _isUsed[i] * _epsilon / T.Sqrt(_curvatures[i]);
        }
    }
}
