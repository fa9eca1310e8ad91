using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>How one chain went.</summary>
/// <param name="Parcel">The parcel's number.</param>
/// <param name="Sweeps">The sweeps that it took, burn-in included.</param>
/// <param name="LargestMcse">The largest Monte Carlo standard error among its probabilities.</param>
/// <param name="TraceNames">The names of the traced values.</param>
/// <param name="Trace">Those values, sweep by sweep, if they were asked for.</param>
internal sealed record ChainOutcome(
    int Parcel, int Sweeps, double LargestMcse, string[] TraceNames, List<float>? Trace);

/// <summary>
/// Runs chains on a parcel. A chain runs on until the errors of its <see cref="BatchMeans{T}"/> are small enough, as in
/// the fixed-width rule of Flegal, Haran and Jones (2008).
/// </summary>
internal sealed class ChainRunner<T>
    where T : unmanaged, ILanes<T>
{
    private readonly Arena _arena;
    private readonly ChainPlan _plan;
    private readonly CancellationToken _cancellation;
    private readonly int _vectors;
    private readonly LaneBuffer<T> _isCounted;
    private readonly CarriedSums _carried = new();
    private BatchMeans<T>? _batches;
    private int _sweeps;

    /// <summary>
    /// For chains of <paramref name="maps"/> maps, which have a slot for each of <paramref name="isReported"/>. Only
    /// the reported ones must converge.
    /// </summary>
    public ChainRunner(
        Arena arena, ReadOnlySpan<bool> isReported, int maps, ChainPlan plan, CancellationToken cancellation)
    {
        _arena = arena;
        _plan = plan;
        _cancellation = cancellation;
        _vectors = Block.Pad(isReported.Length) / T.Count;
        _isCounted = arena.Take<T>((long)maps * _vectors);
        for (int map = 0; map < maps; map++)
        {
            for (int slot = 0; slot < isReported.Length; slot++)
            {
                _isCounted.Row(map, _vectors).Floats[slot] = isReported[slot] ? 1 : 0;
            }
        }
    }

    /// <summary>The sweeps that count.</summary>
    public int Kept => _sweeps - _plan.BurnIn;

    public LaneBuffer<T> Means(int map) => _batches!.Means.Row(map, _vectors);

    public LaneBuffer<T> Errors(int map) => _batches!.Errors.Row(map, _vectors);

    public ChainOutcome Run(IParcelChain<T> chain, int parcel)
    {
        _batches = new(_arena, _isCounted, chain.Control);
        _sweeps = 0;
        List<float>? trace = _plan.SaveTraces ? [] : null;
        Advance(chain, _plan.BurnIn, sums: default, trace);

        long kept = _plan.Iterations - _plan.BurnIn, batches = Math.Min(BatchMeans<T>.FewestBatches, kept);
        for (int i = 0; i < batches; i++)
        {
            AddBatch(chain, (int)((kept * (i + 1) / batches) - (kept * i / batches)), trace);
        }

        int slots = (int)_isCounted.Floats.Length;
        var errors = _batches.Summarise();
        while (_plan.RunsOn(_sweeps, slots, errors))
        {
            // Several batches between looks make it less likely that a lucky estimate stops the chain.
            int nextLook = _plan.NextLook(_sweeps, slots, errors);
            do
            {
                AddBatch(chain, Math.Min(_batches.UsualSize, _plan.MaxIterations - _sweeps), trace);
            }
            while ((_batches.Count % 4 != 0 || _sweeps < nextLook) && _sweeps < _plan.MaxIterations);

            errors = _batches.Summarise();
        }

        return new(parcel, _sweeps, errors.Largest, trace is null ? [] : chain.TraceNames, trace);
    }

    private void AddBatch(IParcelChain<T> chain, int size, List<float>? trace)
    {
        var sums = _batches!.Add(size);
        Advance(chain, size, sums, trace);
        _carried.Finish(sums.Floats);
    }

    [MethodImpl(Kernel.Hot)]
    private void Advance(IParcelChain<T> chain, int sweeps, LaneBuffer<T> sums, List<float>? trace)
    {
        Span<float> values = stackalloc float[trace is null ? 0 : chain.TraceNames.Length];
        for (int end = _sweeps + sweeps; _sweeps < end; _sweeps++)
        {
            _cancellation.ThrowIfCancellationRequested();
            chain.Sweep();
            if (!sums.IsEmpty)
            {
                _carried.MakeRoom(sums.Floats);
                chain.Record(sums);
            }

            if (trace is not null)
            {
                chain.Trace(values);
                trace.AddRange(values);
            }
        }
    }
}
