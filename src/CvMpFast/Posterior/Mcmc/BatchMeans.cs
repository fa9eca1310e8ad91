using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>The largest of the errors that count, and the sum of their squares.</summary>
internal readonly record struct ChainErrors(double Largest, double Squares);

/// <summary>
/// A chain's sums in batches of sweeps, and from those each probability's mean and Monte Carlo error. As the chain runs
/// on, pairs of batches merge, so batches grow with the run and memory does not.
/// </summary>
internal sealed class BatchMeans<T>
    where T : unmanaged, ILanes<T>
{
    public const int FewestBatches = 16;
    private const int MostBatches = 2 * FewestBatches;

    private readonly GradientControl<T>? _control;
    private readonly int _length, _batchLength;

    /// <summary>Each batch's sums: those of the probabilities, and then those of the control's gradient.</summary>
    private readonly LaneBuffer<T> _batches;
    private readonly LaneBuffer<T> _isCounted;
    private readonly List<int> _sizes = [];

    /// <param name="arena">Holds the sums.</param>
    /// <param name="isCounted">1 for each probability that must converge, and 0 for the others.</param>
    /// <param name="control">The chain's, if it has one.</param>
    public BatchMeans(Arena arena, LaneBuffer<T> isCounted, GradientControl<T>? control)
    {
        _control = control;
        _isCounted = isCounted;
        _length = (int)isCounted.Length;
        _batchLength = _length + (control?.GradientVectors ?? 0);
        _batches = arena.Take<T>((long)MostBatches * _batchLength, zeroed: false);
        Means = arena.Take<T>(_length);
        Errors = arena.Take<T>(_length);
    }

    /// <summary>As of the last <see cref="Summarise"/>.</summary>
    public LaneBuffer<T> Means { get; }

    public LaneBuffer<T> Errors { get; }

    /// <summary>How many batches there are.</summary>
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
    ///     mean = Σ S_b / N,  and  error² = B / (B − 1) · Σ (S_b − n_b · mean)² / N² + doubt · correction².
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public ChainErrors Summarise()
    {
        using var arena = new Arena();
        var gradients =
            new LaneMatrix(arena, Count, _control?.Dimensions ?? 0, (b, j) => Batch(b).From(_length).Floats[j]);
        LaneBuffer<T> sums = arena.Take<T>(MostBatches), sizes = arena.Take<T>(Count), counted = arena.Take<T>(_length);
        for (int b = 0; b < Count; b++)
        {
            sizes[b] = _sizes[b];
        }

        T kept = _sizes.Sum(), inflation = Count / (Count - 1f), doubt = _control?.Doubt ?? 0;
        var largest = arena.Take<T>(1);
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
            Means[i] = T.Min(T.Max(mean, half), half + 0.5f);
            Errors[i] = T.Sqrt((squares * inflation) + (correction * correction * doubt)) / kept;
            counted[i] = Errors[i] * _isCounted[i];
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
        if (_control is null)
        {
            sums.Clear();
        }
        else
        {
            _control.Corrections(gradients, vector, sums);
        }

        var batches = _batches.From(vector);
        T plain = 0f, corrected = 0f;
        for (nint b = 0, count = Count, row = _batchLength; b < count; b++)
        {
            T own = batches[b * row];
            sums[b] += own;
            plain += own;
            corrected += sums[b];
        }

        return (plain, corrected);
    }
}
