using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The default method's chain on one parcel: the sampler, run on the parcel's posterior. A sweep is one leapfrog step,
/// which takes one pass over the voxels. The burn-in tunes the step, and its first half also brakes the chain.
/// </summary>
internal sealed class SpatialChain<T> : IParcelChain<T>
    where T : unmanaged, ILanes<T>
{
    private readonly ParcelPosterior<T> _posterior;
    private readonly ChainDraws<T> _draws;
    private readonly Leapfrog<T> _leapfrog;
    private readonly StepTuner<T> _tuner;
    private readonly int _burnIn;
    private int _sweeps;

    public SpatialChain(Arena arena, ParcelPosterior<T> posterior, LaneRandom<T> random, int burnIn)
    {
        _posterior = posterior;
        _burnIn = burnIn;
        _draws = new(arena, random, posterior.Dimensions);
        var start = posterior.Start(_draws.NextNormals());
        _leapfrog = new(arena, posterior, start, _draws);
        _tuner = new(arena, posterior, start);
        Control = new(arena, posterior.Dimensions, (int)start.Statistics.Length);
    }

    public string[] TraceNames => ["kappa", "active"];

    public GradientControl<T> Control { get; }

    public ChainState<T> Current => _leapfrog.Current;

    [MethodImpl(Kernel.Hot)]
    public void Sweep()
    {
        float acceptance = _leapfrog.Step(_tuner.Lengths, _draws.NextNormals());
        if (++_sweeps <= _burnIn)
        {
            _tuner.Update(Current, acceptance);
        }

        if (_sweeps <= _burnIn / 2)
        {
            _leapfrog.Brake();
        }
    }

    public void Record(LaneBuffer<T> sums)
    {
        var state = Current;
        Block.Add(sums, state.Statistics, (int)state.Statistics.Length);
        Block.Add(sums.From(state.Statistics.Length), state.Gradient, (int)state.Gradient.Length);
        Control.Observe(state);
    }

    public void Trace(Span<float> values) =>
        (values[0], values[1]) = ((float)_posterior.Kappa(Current), _posterior.ExpectedActive(Current));
}
