using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>What the finite values of an image look like.</summary>
internal readonly record struct ValueRange(
    double Min, double Max, double Sum, double Count, double Negatives, bool IsWhole)
{
    public static ValueRange Empty { get; } = new(double.PositiveInfinity, double.NegativeInfinity, 0, 0, 0, true);

    public double Mean => Sum / Count;

    public Extremes Extremes => new(Min, Max);

    [MethodImpl(Kernel.Hot)]
    public static ValueRange Of<T>(LaneBuffer<T> values)
        where T : unmanaged, ILanes<T>
    {
        T min = float.MaxValue, max = float.MinValue, sum = 0f, count = 0f, negatives = 0f, fraction = 0f;
        for (nint i = 0; i < values.Length; i++)
        {
            T size = T.Abs(values[i]), finite = T.IfLess(size, float.MaxValue, values[i], 0f);
            min = T.IfLess(size, float.MaxValue, T.Min(min, finite), min);
            max = T.IfLess(size, float.MaxValue, T.Max(max, finite), max);
            sum += finite;
            count += T.IfLess(size, float.MaxValue, 1f, 0f);
            negatives += T.IfLess(finite, 0f, 1f, 0f);
            T rounded = finite + Trigonometry.RoundingBias - Trigonometry.RoundingBias;
            fraction = T.Max(fraction, T.Abs(rounded - finite));
        }

        Span<T> totals = [min, max, sum, count, negatives, fraction];
        var range = Empty;
        for (int first = 0, n = T.Count; first < n; first++)
        {
            var lane = MemoryMarshal.Cast<T, float>(totals)[first..];
            range = range.With(new(lane[0], lane[n], lane[2 * n], lane[3 * n], lane[4 * n], lane[5 * n] == 0));
        }

        return range;
    }

    public static ValueRange Join(IEnumerable<ValueRange> ranges) =>
        ranges.Aggregate(Empty, (all, next) => all.With(next));

    public ValueRange With(ValueRange other) => new(
        Math.Min(Min, other.Min),
        Math.Max(Max, other.Max),
        Sum + other.Sum,
        Count + other.Count,
        Negatives + other.Negatives,
        IsWhole && other.IsWhole);

    public override string ToString() => Extremes.ToString();
}
