using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>Minimax polynomials for angles. The tests hold each to its stated error.</summary>
internal static class Trigonometry
{
    /// <summary>1.5 · 2²³. Adding it rounds a float to an integer, which is then in the low bits.</summary>
    public const float RoundingBias = 12582912f;

    // π in three parts. The first two have few bits, so their products with a count of half turns are exact.
    private const float PiHigh = 3.140625f;
    private const float PiMiddle = 9.67502593994140625e-4f;
    private const float PiLow = 1.509957990978376432e-7f;

    /// <summary>
    /// Absolute error below 2e-7 for |angle| ≤ 1000. Near 0 the sine's relative error is below 2e-7 too.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static void SinCos<T>(T angle, out T sine, out T cosine)
        where T : unmanaged, ILanes<T>
    {
        T biased = T.MulAdd(angle, 1 / MathF.PI, RoundingBias);
        T sign = T.ShiftLeft(biased, 31);
        SinCosNearZero(SubtractHalfTurns(angle, biased - RoundingBias), out sine, out cosine);
        sine ^= sign;
        cosine ^= sign;
    }

    /// <summary>As <see cref="SinCos"/>, for a caller that knows |angle| ≤ π/2.</summary>
    [MethodImpl(Kernel.Inline)]
    public static void SinCosNearZero<T>(T angle, out T sine, out T cosine)
        where T : unmanaged, ILanes<T>
    {
        T square = angle * angle;
        sine = T.MulAdd(SineSeries(square), square * angle, angle);
        cosine = T.MulAdd(CosineSeries(square), square, 1f);
    }

    /// <summary>
    /// The sine, and cos − 1 without the cancellation of subtracting 1: relative error below 3e-7 for |angle| ≤ π/2,
    /// and absolute error below 4e-7 up to 1000.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static void SinCosMinusOne<T>(T angle, out T sine, out T cosineMinusOne)
        where T : unmanaged, ILanes<T>
    {
        // The angles of a chain are nearly always small, and both ways give a small angle the same bits.
        T r = angle, sign = 0f;
        bool isFar = T.AnyLess(1.57f, T.Abs(angle));
        if (isFar)
        {
            T biased = T.MulAdd(angle, 1 / MathF.PI, RoundingBias);
            sign = T.ShiftLeft(biased, 31);
            r = SubtractHalfTurns(angle, biased - RoundingBias);
        }

        T square = r * r;
        sine = T.MulAdd(SineSeries(square), square * r, r);
        cosineMinusOne = CosineSeries(square) * square;
        if (isFar)
        {
            sine ^= sign;
            cosineMinusOne = T.IfLess(sign | 1f, 0f, -2f - cosineMinusOne, cosineMinusOne);
        }
    }

    /// <summary>The same angle within ±π. Absolute error below 3e-7 for |angle| ≤ 1000; exact within ±3.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Wrap<T>(T angle)
        where T : unmanaged, ILanes<T>
    {
        T turns = T.MulAdd(angle, 1 / MathF.Tau, RoundingBias) - RoundingBias;
        return SubtractHalfTurns(angle, turns + turns);
    }

    /// <summary>The angle of x + iy, and 0 at the origin. Absolute error below 4e-7.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Atan2<T>(T y, T x)
        where T : unmanaged, ILanes<T>
    {
        T absX = T.Abs(x), absY = T.Abs(y);
        T ratio = T.Min(absX, absY) / T.Max(T.Max(absX, absY), float.Epsilon);
        T square = ratio * ratio;
        T p = T.MulAdd(square, 0.00262224441f, -0.0151325345f);
        p = T.MulAdd(T.MulAdd(p, square, 0.041121855f), square, -0.0736670548f);
        p = T.MulAdd(T.MulAdd(p, square, 0.105739317f), square, -0.141859752f);
        p = T.MulAdd(T.MulAdd(p, square, 0.199903966f), square, -0.333329871f);

        T angle = T.MulAdd(p, square * ratio, ratio);
        angle = T.IfLess(absX, absY, (MathF.PI / 2) - angle, angle);
        angle = T.IfLess(x, 0f, MathF.PI - angle, angle);
        return angle ^ (y & -0f);
    }

    /// <summary>|x + iy| without overflow or underflow of the squares. Relative error below 3e-7.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Modulus<T>(T x, T y)
        where T : unmanaged, ILanes<T>
    {
        T larger = T.Max(T.Abs(x), T.Abs(y));
        T ratio = T.Min(T.Abs(x), T.Abs(y)) / T.Max(larger, float.Epsilon);
        return larger * T.Sqrt(T.MulAdd(ratio, ratio, 1f));
    }

    /// <summary>(sin r − r) / r³, from r².</summary>
    [MethodImpl(Kernel.Inline)]
    private static T SineSeries<T>(T square)
        where T : unmanaged, ILanes<T>
    {
        T p = T.MulAdd(square, 2.59812082e-06f, -0.000198057409f);
        return T.MulAdd(T.MulAdd(p, square, 0.0083330052f), square, -0.166666566f);
    }

    /// <summary>(cos r − 1) / r², from r².</summary>
    [MethodImpl(Kernel.Inline)]
    private static T CosineSeries<T>(T square)
        where T : unmanaged, ILanes<T>
    {
        T p = T.MulAdd(T.MulAdd(square, -2.6058688e-07f, 2.47608835e-05f), square, -0.00138883849f);
        return T.MulAdd(T.MulAdd(p, square, 0.0416666394f), square, -0.5f);
    }

    [MethodImpl(Kernel.Inline)]
    private static T SubtractHalfTurns<T>(T angle, T count)
        where T : unmanaged, ILanes<T> =>
            T.MulAdd(count, -PiLow, T.MulAdd(count, -PiMiddle, T.MulAdd(count, -PiHigh, angle)));
}
