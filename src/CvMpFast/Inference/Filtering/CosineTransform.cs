using System.Numerics;
using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// The first K cosine coefficients of series of any length T, a series to a lane, in about T log T steps:
///     c[k] = √(2/T) · Σ y[t] · cos(πk(t + ½ + delay)/T),  k = 1 … K.
/// Since 2kt = k² + t² − (k − t)², that is a convolution (Bluestein, 1970). With the chirp w[n] = exp(−iπn²/2T),
///     c[k] = √(2/T) · Re(exp(−iπk(½ + delay)/T) · w[k] · Σ y[t] w[t] / w[k − t]).
/// Any number of threads may use it at once.
/// </summary>
internal sealed class CosineTransform
{
    private readonly CircularFilter _filter;

    /// <summary>The factors of each y[t], and of each sum.</summary>
    private readonly Vector2[] _before, _after;

    public CosineTransform(int scans, int count)
    {
        var kernel = new Complex[BitOperations.RoundUpToPowerOf2((uint)Math.Max(scans + count, 4))];
        for (int lag = 1 - scans; lag <= count; lag++)
        {
            kernel[lag & (kernel.Length - 1)] = Turn(-Chirp(lag, scans));
        }

        _filter = new(kernel);
        _before = [.. Enumerable.Range(0, scans).Select(t => Single(Turn(Chirp(t, scans))))];
        _after = Afterwards(scans, count, delay: 0);
    }

    private CosineTransform(CosineTransform original, double delay)
    {
        _filter = original._filter;
        _before = original._before;
        _after = Afterwards(Scans, original.Count, delay);
    }

    /// <summary>K.</summary>
    public int Count => _after.Length;

    private int Scans => _before.Length;

    /// <summary>The same transform, for series that are sampled so many scans later.</summary>
    public CosineTransform Delayed(double delay) => new(this, delay);

    /// <summary>The scratch space that one thread needs for <see cref="Apply"/>.</summary>
    public LaneBuffer<ComplexLanes<T>> Scratch<T>(Arena arena)
        where T : unmanaged, ILanes<T> => arena.Take<ComplexLanes<T>>(_filter.Length, zeroed: false);

    /// <summary>Writes c[k] to index k − 1 of the coefficients, which may be the series itself.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Apply<T>(LaneBuffer<T> series, LaneBuffer<T> coefficients, LaneBuffer<ComplexLanes<T>> scratch)
        where T : unmanaged, ILanes<T>
    {
        Vector2[] before = _before, after = _after;
        for (int t = 0; t < before.Length; t++)
        {
            scratch[t] = new(series[t] * before[t].X, series[t] * before[t].Y);
        }

        scratch.From(before.Length).Clear();
        _filter.Apply(scratch);
        for (int k = 0; k < after.Length; k++)
        {
            coefficients[k] = T.MulAdd(scratch[k + 1].Real, after[k].X, scratch[k + 1].Imaginary * -after[k].Y);
        }
    }

    /// <summary>The coefficients of one series in any unit, to a float's precision.</summary>
    public double[] Of(double[] series)
    {
        using var arena = new Arena();
        double size = Math.Max(Math.Sqrt(Numbers.Dot(series, series)), double.Epsilon);
        var values = arena.Take<Lanes128>(Math.Max(Scans, Count));
        for (int t = 0; t < Scans; t++)
        {
            values[t] = (float)(series[t] / size);
        }

        Apply(values, values, Scratch<Lanes128>(arena));
        return [.. Enumerable.Range(0, Count).Select(k => size * Lane.Floats(ref values[k])[0])];
    }

    private static Vector2[] Afterwards(int scans, int count, double delay) => [.. Enumerable.Range(1, count)
        .Select(k => Single(Math.Sqrt(2.0 / scans) * Turn(Chirp(k, scans) - (k * (0.5 + delay) / scans))))];

    /// <summary>The angle of w[n], in half turns.</summary>
    private static double Chirp(long n, int scans) => -(n * n % (4L * scans)) / (2.0 * scans);

    private static Complex Turn(double halfTurns) => new(double.CosPi(halfTurns), double.SinPi(halfTurns));

    private static Vector2 Single(Complex value) => new((float)value.Real, (float)value.Imaginary);
}
