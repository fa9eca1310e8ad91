using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>How one chain went.</summary>
/// <param name="Parcel">The parcel's number.</param>
/// <param name="Sweeps">The sweeps that it took, burn-in included.</param>
/// <param name="LargestMcse">The largest Monte Carlo standard error among its probabilities.</param>
/// <param name="TraceNames">The names of the traced values.</param>
/// <param name="Trace">Those values, sweep by sweep, if they were asked for.</param>
internal sealed record ChainOutcome(
    int Parcel, int Sweeps, double LargestMcse, string[] TraceNames, List<float>? Trace);

/// <summary>
/// Runs chains on a parcel, and estimates each probability's Monte Carlo error by batch means. A chain runs on until
/// the errors are small enough, as in the fixed-width rule of Flegal, Haran and Jones (2008). As it does, pairs of
/// batches merge, so batches grow with the run and memory does not.
/// </summary>
internal sealed class ChainRunner<T>
    where T : unmanaged, ILanes<T>
{
    private const int FewestBatches = 16;
    private const int MostBatches = 2 * FewestBatches;

    private readonly ChainPlan _plan;
    private readonly CancellationToken _cancellation;
    private readonly int _vectors, _length;
    private readonly LaneBuffer<T> _batches, _means, _errors, _isCounted;
    private readonly int[] _sizes = new int[MostBatches];
    private readonly CarriedSums _carried = new();
    private int _count, _sweeps;

    /// <summary>
    /// For chains of <paramref name="maps"/> maps, which have a slot for each of <paramref name="isReported"/>. Only
    /// the reported ones must converge.
    /// </summary>
    public ChainRunner(
        Arena arena, ReadOnlySpan<bool> isReported, int maps, ChainPlan plan, CancellationToken cancellation)
    {
        _plan = plan;
        _cancellation = cancellation;
        _vectors = Block.Pad(isReported.Length) / T.Count;
        _length = maps * _vectors;
        _batches = arena.Take<T>((long)MostBatches * _length, zeroed: false);
        _means = arena.Take<T>(_length);
        _errors = arena.Take<T>(_length);
        _isCounted = arena.Take<T>(_length);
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

    public LaneBuffer<T> Means(int map) => _means.Row(map, _vectors);

    public LaneBuffer<T> Errors(int map) => _errors.Row(map, _vectors);

    public ChainOutcome Run(IParcelChain<T> chain, int parcel)
    {
        _count = 0;
        _sweeps = 0;
        List<float>? trace = _plan.SaveTraces ? [] : null;
        Advance(chain, _plan.BurnIn, sums: default, trace);

        long kept = _plan.Iterations - _plan.BurnIn, batches = Math.Min(FewestBatches, kept);
        for (int i = 0; i < batches; i++)
        {
            AddBatch(chain, (int)((kept * (i + 1) / batches) - (kept * i / batches)), trace);
        }

        var (largest, squares) = Summarise();
        while (_plan.RunsOn(_sweeps, _length * T.Count, largest, squares))
        {
            if (_count == MostBatches)
            {
                MergePairs();
            }

            // Several batches between looks make it less likely that a lucky estimate stops the chain.
            do
            {
                AddBatch(chain, Math.Min(_sizes[0], _plan.MaxIterations - _sweeps), trace);
            }
            while (_count % 4 != 0 && _sweeps < _plan.MaxIterations);

            (largest, squares) = Summarise();
        }

        return new(parcel, _sweeps, largest, trace is null ? [] : chain.TraceNames, trace);
    }

    private void AddBatch(IParcelChain<T> chain, int size, List<float>? trace)
    {
        var sums = Batch(_count);
        sums.Clear();
        _sizes[_count++] = size;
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

    [MethodImpl(Kernel.Inline)]
    private LaneBuffer<T> Batch(int index) => _batches.Row(index, _length);

    private void MergePairs()
    {
        _count /= 2;
        for (int i = 0; i < _count; i++)
        {
            LaneSeries.Copy(Batch(2 * i), Batch(i), _length);
            Block.Add(Batch(i), Batch((2 * i) + 1), _length);
            _sizes[i] = _sizes[2 * i] + _sizes[(2 * i) + 1];
        }
    }

    /// <summary>
    /// Finds the means and their errors, and returns the largest and the sum of squares of the reported errors.
    /// With B batches of n_b sweeps and sums S_b,
    ///     mean = Σ S_b / N,  and  error² = B / (B − 1) · Σ (S_b − n_b · mean)² / N².
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private (float Largest, double Squares) Summarise()
    {
        T kept = Kept, inflation = _count / (_count - 1f);
        for (int i = 0; i < _length; i++)
        {
            T sum = 0f, squares = 0f;
            for (int b = 0; b < _count; b++)
            {
                sum += Batch(b)[i];
            }

            T mean = sum / kept;
            for (int b = 0; b < _count; b++)
            {
                // The floor keeps the squares of probabilities near 0 out of the slow subnormal range.
                T deviation = T.Max(T.Abs(T.MulAdd(mean, -_sizes[b], Batch(b)[i])), 1e-15f);
                squares = T.MulAdd(deviation, deviation, squares);
            }

            _means[i] = T.Min(mean, 1f);
            _errors[i] = T.Sqrt(squares * inflation) / kept;
        }

        (float largest, double sumOfSquares) = (0, 0);
        LaneBuffer<float> errors = _errors.Floats, isCounted = _isCounted.Floats;
        for (nint slot = 0; slot < errors.Length; slot++)
        {
            float error = errors[slot] * isCounted[slot];
            largest = MathF.Max(largest, error);
            sumOfSquares += (double)error * error;
        }

        return (largest, sumOfSquares);
    }
}
