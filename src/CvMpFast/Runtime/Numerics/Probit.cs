using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>
/// The normal density and distribution in as few steps as a likelihood allows: relative errors below 2e-4, in the
/// lower tail too. They take x = <see cref="Unit"/> · η, in which the density is a multiple of 2^(−x²). Beyond
/// |η| = 11.5, where the tail is 7e-31, they stay as they are there.
/// </summary>
internal static class Probit
{
    /// <summary>√(1 / (2 ln 2)).</summary>
    public const float Unit = 0.8493218f;

    /// <summary>φ(η) is this times <see cref="Density"/>.</summary>
    public const float DensityUnit = 1.1756755f;

    private const float Limit = 9.77f;

    /// <summary>2^(−x²) = 2^(−n) · 2^(−r) for the whole number n nearest to x², with a minimax cubic in r.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Density<T>(T x)
        where T : unmanaged, ILanes<T>
    {
        T size = T.Min(T.Abs(x), Limit);
        T biased = T.MulAdd(size, size, Trigonometry.RoundingBias);
        T r = T.MulAdd(size, size, Trigonometry.RoundingBias - biased);
        T cubic = T.MulAdd(T.MulAdd(T.MulAdd(r, -0.0187216744f, 0.0823261406f), r, -0.235244471f), r, 0.339305813f);
        return T.SubtractBits(cubic, T.ShiftLeft(biased, 23));
    }

    /// <summary>Φ(η), given the density. The tail is the density times Mills' ratio, a minimax rational here.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Cdf<T>(T x, T density)
        where T : unmanaged, ILanes<T>
    {
        T size = T.Min(T.Abs(x), Limit);
        T above = T.MulAdd(size + 3.83354591f, size, 5.94561802f);
        T below = T.MulAdd(T.MulAdd(size + 3.87194215f, size, 6.39525515f), size, 4.03497707f);
        T tail = density * (above / below);
        return T.IfLess(x, 0f, tail, 1f - tail);
    }
}
