using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// How one chain went: its sweeps with the burn-in, the largest Monte Carlo standard error among its probabilities, and
/// its traced values sweep by sweep, if they were asked for.
/// </summary>
internal sealed record ChainOutcome(
    int Parcel, int Sweeps, double LargestMcse, string[] TraceNames, List<float>? Trace);

/// <summary>
/// Runs one chain on a parcel. It runs on until the errors of its <see cref="BatchMeans{T}"/> are small enough, as in
/// the fixed-width rule of Flegal, Haran and Jones (2008). Each of its maps has a lane for each voxel, and only the
/// reported voxels must converge.
/// </summary>
internal sealed class ChainRunner<T>(
    Arena arena, bool[] isReported, int maps, ChainPlan plan, CancellationToken cancellation)
    where T : unmanaged, ILanes<T>
{
    private readonly int _vectors = Block.Pad(isReported.Length) / T.Count;
    private readonly CarriedSums _carried = new();
    private BatchMeans<T>? _batches;
    private int _sweeps;

    /// <summary>The sweeps after the burn-in.</summary>
    public int Kept => _sweeps - plan.BurnIn;

    public LaneBuffer<T> Means(int map) => _batches!.Means.Row(map, _vectors);

    public LaneBuffer<T> Errors(int map) => _batches!.Errors.Row(map, _vectors);

    public ChainOutcome Run(IParcelChain<T> chain, int parcel)
    {
        var isCounted = arena.Take<T>((long)maps * _vectors);
        for (int i = 0; i < maps * isReported.Length; i++)
        {
            var (map, laneIndex) = Math.DivRem(i, isReported.Length);
            isCounted.Row(map, _vectors).Floats[laneIndex] = isReported[laneIndex] ? 1 : 0;
        }

        _batches = new(arena, isCounted, chain.Control);
        List<float>? trace = plan.SaveTraces ? [] : null;
        Advance(chain, plan.BurnIn, sums: default, trace);

        long kept = plan.Iterations - plan.BurnIn, batches = Math.Min(BatchMeans<T>.FewestBatches, kept);
        for (int i = 0; i < batches; i++)
        {
            AddBatch(chain, (int)((kept * (i + 1) / batches) - (kept * i / batches)), trace);
        }

        int lanes = (int)isCounted.Floats.Length;
        var errors = _batches.Summarise();
        while (plan.RunsOn(_sweeps, lanes, errors))
        {
            // Several batches between checks make it less likely that a lucky estimate stops the chain.
            int nextCheck = plan.NextCheck(_sweeps, lanes, errors);
            do
            {
                AddBatch(chain, Math.Min(_batches.UsualSize, plan.MaxIterations - _sweeps), trace);
            }
            while ((_batches.Count % 4 != 0 || _sweeps < nextCheck) && _sweeps < plan.MaxIterations);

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
            cancellation.ThrowIfCancellationRequested();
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
