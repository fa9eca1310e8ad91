using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

internal readonly record struct ChainErrors(double Largest, double SumOfSquares);

/// <summary>
/// A chain's sums in batches of sweeps, and from those each probability's mean and Monte Carlo error. As the chain runs
/// on, pairs of batches merge, so batches grow with the run and memory does not. A probability that must converge is
/// counted with 1, and the others with 0.
/// </summary>
internal sealed class BatchMeans<T>(Arena arena, LaneBuffer<T> isCounted, GradientControl<T>? control)
    where T : unmanaged, ILanes<T>
{
    public const int FewestBatches = 16;
    private const int MostBatches = 2 * FewestBatches;

    private readonly int _length = (int)isCounted.Length;
    private readonly int _batchLength = (int)isCounted.Length + (control?.GradientVectors ?? 0);

    /// <summary>Each batch's sums: those of the probabilities, and then those of the control's gradient.</summary>
    private readonly LaneBuffer<T> _batches =
        arena.Take<T>(MostBatches * (isCounted.Length + (control?.GradientVectors ?? 0)), zeroed: false);
    private readonly List<int> _sizes = [];

    /// <summary>As of the last <see cref="Summarise"/>.</summary>
    public LaneBuffer<T> Means { get; } = arena.Take<T>(isCounted.Length);

    public LaneBuffer<T> Errors { get; } = arena.Take<T>(isCounted.Length);

    public int Count => _sizes.Count;

    /// <summary>The sweeps that the next batch should have.</summary>
    public int UsualSize => Count == MostBatches ? _sizes[0] + _sizes[1] : _sizes[0];

    /// <summary>Adds a batch, and returns its zeroed sums for so many sweeps to be added to.</summary>
    public LaneBuffer<T> Add(int sweeps)
    {
        if (Count == MostBatches)
        {
            MergePairs();
        }

        var sums = Batch(Count);
        sums.Clear();
        _sizes.Add(sweeps);
        return sums;
    }

    /// <summary>
    /// Finds the means and their errors. With B batches of n_b sweeps, whose sums S_b the control has corrected,
    ///     mean = Σ S_b / N,  and  error² = B / (B − 1) · Σ (S_b − n_b · mean)² / N² + allowance · correction².
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public ChainErrors Summarise()
    {
        using var scratch = new Arena();
        var gradients =
            new LaneMatrix(scratch, Count, control?.Dimensions ?? 0, (b, j) => Batch(b).From(_length).Floats[j]);
        LaneBuffer<T> sums = scratch.Take<T>(MostBatches), sizes = scratch.Take<T>(Count);
        var counted = scratch.Take<T>(_length);
        for (int b = 0; b < Count; b++)
        {
            sizes[b] = _sizes[b];
        }

        T kept = _sizes.Sum(), inflation = Count / (Count - 1f), allowance = control?.Allowance ?? 0;
        var largest = scratch.Take<T>(1);
        for (int i = 0; i < _length; i++)
        {
            var (plain, sum) = SumBatches(i, gradients, sums);
            T mean = sum / kept, sumOfSquares = 0f;
            for (nint b = 0; b < sizes.Length; b++)
            {
                T deviation = Floored(T.MulAdd(-mean, sizes[b], sums[b]));
                sumOfSquares = T.MulAdd(deviation, deviation, sumOfSquares);
            }

            // A correction is linear, and a probability is not. So it goes at most half of the way to 0 or 1.
            T half = T.Min(plain / kept, 1f) * 0.5f, correction = Floored(sum - plain);
            Means[i] = T.Min(T.Max(mean, half), half + 0.5f);
            Errors[i] = T.Sqrt((sumOfSquares * inflation) + (correction * correction * allowance)) / kept;
            counted[i] = Errors[i] * isCounted[i];
            largest[0] = T.Max(largest[0], counted[i]);
        }

        return new(largest.Floats.Span.ToArray().Max(), Block.Dot(counted, counted, _length));
    }

    /// <summary>The floor keeps the squares of probabilities near 0 out of the slow subnormal range.</summary>
    [MethodImpl(Kernel.Inline)]
    private static T Floored(T value) => T.Max(T.Abs(value), 1e-15f);

    [MethodImpl(Kernel.Inline)]
    private LaneBuffer<T> Batch(int index) => _batches.Row(index, _batchLength);

    private void MergePairs()
    {
        for (int i = 0; i < FewestBatches; i++)
        {
            LaneSeries.Copy(Batch(2 * i), Batch(i), _batchLength);
            Block.Add(Batch(i), Batch((2 * i) + 1), _batchLength);
            _sizes[i] = _sizes[2 * i] + _sizes[(2 * i) + 1];
        }

        _sizes.RemoveRange(FewestBatches, FewestBatches);
    }

    /// <summary>Lists one vector's S_b, and returns their total without and with the correction.</summary>
    [MethodImpl(Kernel.Inline)]
    private (T Plain, T Corrected) SumBatches(int vector, LaneMatrix gradients, LaneBuffer<T> sums)
    {
        if (control is null)
        {
            sums.Clear();
        }
        else
        {
            control.Corrections(gradients, vector, sums);
        }

        var batches = _batches.From(vector);
        T plain = 0f, corrected = 0f;
        for (nint b = 0, count = Count, row = _batchLength; b < count; b++)
        {
            T batch = batches[b * row];
            sums[b] += batch;
            plain += batch;
            corrected += sums[b];
        }

        return (plain, corrected);
    }
}
