using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>Minimax polynomials for exp and log. The tests hold each to its stated error.</summary>
internal static class Exponential
{
    // ln 2 in two parts. The first has few bits, so its product with an exponent is exact.
    private const float Ln2High = 0.693359375f;
    private const float Ln2Low = -2.12194440e-4f;
    private const uint RootHalfBits = 0x3F3504F3;

    /// <summary>
    /// Relative error below 3e-7. The argument is clamped to ±86, so the result is always a normal float.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static T Exp<T>(T x)
        where T : unmanaged, ILanes<T>
    {
        x = T.Min(T.Max(x, -86f), 86f);
        T biased = T.MulAdd(x, 1.44269504f, Trigonometry.RoundingBias);
        T exponent = biased - Trigonometry.RoundingBias;
        T r = T.MulAdd(exponent, -Ln2Low, T.MulAdd(exponent, -Ln2High, x));
        T p = T.MulAdd(T.MulAdd(T.MulAdd(r, 0.00829028335f, 0.0418980965f), r, 0.166676376f), r, 0.499991483f);
        return T.AddBits(T.MulAdd(T.MulAdd(p, r, 0.999999707f), r, 1f), T.ShiftLeft(biased, 23));
    }

    /// <summary>2^x for |x| ≤ 124, in fewer steps than <see cref="Exp"/>. Relative error below 3e-7.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T PowerOfTwo<T>(T x)
        where T : unmanaged, ILanes<T>
    {
        T biased = x + Trigonometry.RoundingBias, r = x - (biased - Trigonometry.RoundingBias);
        T p = T.MulAdd(T.MulAdd(T.MulAdd(r, 0.00132647253f, 0.00967151263f), r, 0.0555073375f), r, 0.240222421f);
        return T.AddBits(T.MulAdd(T.MulAdd(p, r, 0.693146978f), r, 1f), T.ShiftLeft(biased, 23));
    }

    /// <summary>Relative error below 3e-7 for positive normal floats.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Log<T>(T x)
        where T : unmanaged, ILanes<T>
    {
        // x = 2^exponent · mantissa with the mantissa between √½ and √2, and log mantissa = 2 atanh s.
        T exponentBits = T.SubtractBits(x, T.FromBits(RootHalfBits)) & T.FromBits(0xFF800000);
        T mantissa = T.SubtractBits(x, exponentBits);
        T s = (mantissa - 1f) / (mantissa + 1f);
        T square = s * s;
        T p = T.MulAdd(T.MulAdd(T.MulAdd(square, 0.298721516f, 0.399775271f), square, 0.666667765f), square, 2f);
        return T.MulAdd(T.IntegerToFloat(exponentBits), 0.693147181f / (1 << 23), p * s);
    }

    /// <summary>log(1 + x) for x ≥ 0. Relative error below 5e-7.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T LogOnePlus<T>(T x)
        where T : unmanaged, ILanes<T>
    {
        T rounded = x + 1f;
        return Log(rounded) + ((x - (rounded - 1f)) / rounded);
    }
}
