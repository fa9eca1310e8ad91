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

    private readonly Arena _arena;
    private readonly ChainPlan _plan;
    private readonly CancellationToken _cancellation;
    private readonly int _vectors, _length;
    private readonly LaneBuffer<T> _means, _errors, _isCounted;
    private readonly int[] _sizes = new int[MostBatches];
    private readonly CarriedSums _carried = new();
    private GradientControl<T>? _control;

    /// <summary>Each batch's sums: those of the maps, and then those of the control's gradient.</summary>
    private LaneBuffer<T> _batches;
    private int _count, _sweeps;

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
        _length = maps * _vectors;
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

    private int BatchLength => _length + (_control?.GradientVectors ?? 0);

    public LaneBuffer<T> Means(int map) => _means.Row(map, _vectors);

    public LaneBuffer<T> Errors(int map) => _errors.Row(map, _vectors);

    public ChainOutcome Run(IParcelChain<T> chain, int parcel)
    {
        _control = chain.Control;
        _batches = _arena.Take<T>((long)MostBatches * BatchLength, zeroed: false);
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
            // Several batches between looks make it less likely that a lucky estimate stops the chain.
            int nextLook = _plan.NextLook(_sweeps, _length * T.Count, squares);
            do
            {
                if (_count == MostBatches)
                {
                    MergePairs();
                }

                AddBatch(chain, Math.Min(_sizes[0], _plan.MaxIterations - _sweeps), trace);
            }
            while ((_count % 4 != 0 || _sweeps < nextLook) && _sweeps < _plan.MaxIterations);

            (largest, squares) = Summarise();
        }

        return new(parcel, _sweeps, largest, trace is null ? [] : chain.TraceNames, trace);
    }

    /// <summary>The floor keeps the squares of probabilities near 0 out of the slow subnormal range.</summary>
    [MethodImpl(Kernel.Inline)]
    private static T Floored(T value) => T.Max(T.Abs(value), 1e-15f);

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
    private LaneBuffer<T> Batch(int index) => _batches.Row(index, BatchLength);

    private void MergePairs()
    {
        _count /= 2;
        for (int i = 0; i < _count; i++)
        {
            LaneSeries.Copy(Batch(2 * i), Batch(i), BatchLength);
            Block.Add(Batch(i), Batch((2 * i) + 1), BatchLength);
            _sizes[i] = _sizes[2 * i] + _sizes[(2 * i) + 1];
        }
    }

    /// <summary>
    /// Finds the means and their errors, and returns the largest and the sum of squares of the reported errors.
    /// With B batches of n_b sweeps and sums S_b, after any correction by the control,
    ///     mean = Σ S_b / N,  and  error² = B / (B − 1) · Σ (S_b − n_b · mean)² / N² + doubt · correction².
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private (float Largest, double Squares) Summarise()
    {
        using var arena = new Arena();
        var gradients = _control?.Gradients(arena, _count, (b, j) => Batch(b).From(_length).Floats[j]) ?? default;
        LaneBuffer<T> sums = arena.Take<T>(MostBatches), sizes = arena.Take<T>(_count), counted = arena.Take<T>(_length);
        for (int b = 0; b < _count; b++)
        {
            sizes[b] = _sizes[b];
        }

        T kept = Kept, inflation = _count / (_count - 1f), doubt = _control?.Doubt ?? 0, largest = 0f;
        for (int i = 0; i < _length; i++)
        {
            var (plain, sum) = SumBatches(i, gradients, sums);
            T mean = sum / kept, squares = 0f;
            for (nint b = 0; b < sizes.Length; b++)
            {
                T deviation = Floored(T.MulAdd(-mean, sizes[b], sums[b]));
                squares = T.MulAdd(deviation, deviation, squares);
            }

            // A correction is linear, and a probability is not. So it goes at most half of the way to 0 or 1.
            T half = T.Min(plain / kept, 1f) * 0.5f, correction = Floored(sum - plain);
            _means[i] = T.Min(T.Max(mean, half), half + 0.5f);
            _errors[i] = T.Sqrt((squares * inflation) + (correction * correction * doubt)) / kept;
            largest = T.Max(largest, counted[i] = _errors[i] * _isCounted[i]);
        }

        sums[0] = largest;
        return (sums.Slice(0, 1).Floats.Span.ToArray().Max(), Block.Dot(counted, counted, _length));
    }

    /// <summary>Lists one vector's S_b, and returns their total without and with the correction.</summary>
    [MethodImpl(Kernel.Inline)]
    private (T Plain, T Corrected) SumBatches(int vector, LaneMatrix gradients, LaneBuffer<T> sums)
    {
        if (_control is null)
        {
            sums.Clear();
        }

        _control?.Corrections(gradients, vector, sums);
        var batches = _batches.From(vector);
        T plain = 0f, corrected = 0f;
        for (nint b = 0, count = _count, row = BatchLength; b < count; b++)
        {
            T own = batches[b * row];
            plain += own;
            corrected += sums[b] += own;
        }

        return (plain, corrected);
    }
}
