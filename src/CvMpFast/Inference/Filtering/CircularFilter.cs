using System.Numerics;
using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

internal struct ComplexLanes<T>(T real, T imaginary)
    where T : unmanaged, ILanes<T>
{
    public T Real = real, Imaginary = imaginary;
}

/// <summary>
/// The circular convolution of complex series with one kernel, a series to a lane, by the fast Fourier transform:
///     out[k] = Σ in[t] · kernel[(k − t) mod N],  where N is a power of two.
/// The forward transform leaves the frequencies in bit-reversed order, and the inverse takes them in that order. Each
/// half is finished before the other is begun, so a long series is mostly worked on in the first cache.
/// </summary>
internal sealed class CircularFilter
{
    /// <summary>exp(−2πi · j / n) is at n/2 + j, for each power of two n and each j below n/2.</summary>
    private readonly Vector2[] _turns;

    /// <summary>The kernel's transform over N.</summary>
    private readonly Vector2[] _spectrum;

    /// <summary>The kernel's length is N, which is at least 4.</summary>
    public CircularFilter(Complex[] kernel)
    {
        Length = kernel.Length;
        _turns = new Vector2[Length];
        for (int half = 1; half < Length; half *= 2)
        {
            for (int j = 0; j < half; j++)
            {
                var (sine, cosine) = double.SinCosPi(-(double)j / half);
                _turns[half + j] = new((float)cosine, (float)sine);
            }
        }

        using var arena = new Arena();
        var values = arena.Take<ComplexLanes<Lanes128>>(Length);
        for (int i = 0; i < Length; i++)
        {
            values[i] = new((float)(kernel[i].Real / Length), (float)(kernel[i].Imaginary / Length));
        }

        for (int length = Length; length > 1; length /= 2)
        {
            for (int part = 0; part < Length / length; part++)
            {
                Split(values.Row(part, length));
            }
        }

        _spectrum = [.. Enumerable.Range(0, Length).Select(i =>
            new Vector2(Lane.Floats(ref values[i].Real)[0], Lane.Floats(ref values[i].Imaginary)[0]))];
    }

    /// <summary>N.</summary>
    public int Length { get; }

    /// <summary>Filters N values in place.</summary>
    public void Apply<T>(LaneBuffer<ComplexLanes<T>> values)
        where T : unmanaged, ILanes<T> => Apply(values, firstFrequency: 0);

    /// <summary>(x + iy) · by.</summary>
    [MethodImpl(Kernel.Inline)]
    private static ComplexLanes<T> Times<T>(T x, T y, T byReal, T byImaginary)
        where T : unmanaged, ILanes<T> =>
        new(T.MulAdd(x, byReal, -(y * byImaginary)), T.MulAdd(y, byReal, x * byImaginary));

    [MethodImpl(Kernel.Hot)]
    private void Apply<T>(LaneBuffer<ComplexLanes<T>> values, int firstFrequency)
        where T : unmanaged, ILanes<T>
    {
        if (values.Length == 4)
        {
            ApplyToFour(values, _spectrum.AsSpan(firstFrequency, 4));
            return;
        }

        int half = (int)values.Length / 2;
        Split(values);
        Apply(values.Slice(0, half), firstFrequency);
        Apply(values.From(half), firstFrequency + half);
        Join(values);
    }

    /// <summary>The innermost two splits, the product and two joins. Their only turn is a quarter.</summary>
    [MethodImpl(Kernel.Inline)]
    private static void ApplyToFour<T>(LaneBuffer<ComplexLanes<T>> v, ReadOnlySpan<Vector2> spectrum)
        where T : unmanaged, ILanes<T>
    {
        T evenX = v[0].Real + v[2].Real, evenY = v[0].Imaginary + v[2].Imaginary;
        T oddX = v[1].Real + v[3].Real, oddY = v[1].Imaginary + v[3].Imaginary;
        T restX = v[0].Real - v[2].Real, restY = v[0].Imaginary - v[2].Imaginary;
        T turnedX = v[1].Imaginary - v[3].Imaginary, turnedY = v[3].Real - v[1].Real;
        var a = Times<T>(evenX + oddX, evenY + oddY, spectrum[0].X, spectrum[0].Y);
        var b = Times<T>(evenX - oddX, evenY - oddY, spectrum[1].X, spectrum[1].Y);
        var c = Times<T>(restX + turnedX, restY + turnedY, spectrum[2].X, spectrum[2].Y);
        var d = Times<T>(restX - turnedX, restY - turnedY, spectrum[3].X, spectrum[3].Y);
        evenX = a.Real + b.Real;
        evenY = a.Imaginary + b.Imaginary;
        oddX = a.Real - b.Real;
        oddY = a.Imaginary - b.Imaginary;
        restX = c.Real + d.Real;
        restY = c.Imaginary + d.Imaginary;
        turnedX = d.Imaginary - c.Imaginary;
        turnedY = c.Real - d.Real;
        v[0] = new(evenX + restX, evenY + restY);
        v[1] = new(oddX + turnedX, oddY + turnedY);
        v[2] = new(evenX - restX, evenY - restY);
        v[3] = new(oddX - turnedX, oddY - turnedY);
    }

    /// <summary>With a and b in the two halves, (a, b) ← (a + b, (a − b) · turn).</summary>
    [MethodImpl(Kernel.Inline)]
    private void Split<T>(LaneBuffer<ComplexLanes<T>> values)
        where T : unmanaged, ILanes<T>
    {
        int half = (int)values.Length / 2;
        var turns = _turns.AsSpan(half, half);
        var upper = values.From(half);
        for (int j = 0; j < turns.Length; j++)
        {
            ref ComplexLanes<T> a = ref values[j], b = ref upper[j];
            T x = a.Real, y = a.Imaginary, otherX = b.Real, otherY = b.Imaginary;
            a = new(x + otherX, y + otherY);
            b = Times<T>(x - otherX, y - otherY, turns[j].X, turns[j].Y);
        }
    }

    /// <summary>(a, b) ← (a + b / turn, a − b / turn), which is twice the inverse of a split.</summary>
    [MethodImpl(Kernel.Inline)]
    private void Join<T>(LaneBuffer<ComplexLanes<T>> values)
        where T : unmanaged, ILanes<T>
    {
        int half = (int)values.Length / 2;
        var turns = _turns.AsSpan(half, half);
        var upper = values.From(half);
        for (int j = 0; j < turns.Length; j++)
        {
            ref ComplexLanes<T> a = ref values[j], b = ref upper[j];
            var back = Times<T>(b.Real, b.Imaginary, turns[j].X, -turns[j].Y);
            T x = a.Real, y = a.Imaginary;
            a = new(x + back.Real, y + back.Imaginary);
            b = new(x - back.Real, y - back.Imaginary);
        }
    }
}
