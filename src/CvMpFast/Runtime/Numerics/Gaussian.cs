using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>The standard normal distribution. The tests hold each function to its stated error.</summary>
internal static class Gaussian
{
    /// <summary>
    /// Arguments beyond this count as this. The tail there is 7e-31, far from the slow subnormal floats.
    /// </summary>
    public const float Limit = 11.5f;

    /// <summary>φ(x). Relative error below 1e-5 for |x| ≤ <see cref="Limit"/>.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Density<T>(T x)
        where T : unmanaged, ILanes<T> =>
            Exponential.PowerOfTwo(T.MulAdd(T.Min(x * x, Limit * Limit), -0.721347520f, -1.32574806f));

    /// <summary>
    /// Φ(x), given φ(x). Relative error below 1e-5 for x ≥ −<see cref="Limit"/>, and absolute error below 2e-6. Kernels
    /// find the density in a loop of its own: a processor overlaps more turns of two short loops than of one long one.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static T Cdf<T>(T x, T density)
        where T : unmanaged, ILanes<T>
    {
        // Mills' ratio, as a minimax polynomial in t.
        T t = 4f / (T.Min(T.Abs(x), Limit) + 4f), square = t * t;
        T high = T.MulAdd(square, -0.195030252f, T.MulAdd(t, 0.724548971f, -0.467374581f));
        T middle = T.MulAdd(high, square, T.MulAdd(t, 0.546352932f, 0.128868353f));
        T ratio = T.MulAdd(middle, square, T.MulAdd(t, 0.267081797f, 0.24886982f));
        T tail = ratio * (t * density);
        return T.IfLess(x, 0f, tail, 1f - tail);
    }

    /// <summary>
    /// log(Φ(x) / (1 − Φ(x))), as a minimax ratio of polynomials. Absolute error below 1e-4 for |x| ≤
    /// <see cref="Limit"/>.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static T LogOdds<T>(T x)
        where T : unmanaged, ILanes<T>
    {
        T a = T.Min(T.Abs(x), Limit);
        T above = T.MulAdd(a, 0.00802350204f, 0.0217558713f);
        above = T.MulAdd(T.MulAdd(above, a, 0.0902663402f), a, 0.214190685f);
        above = T.MulAdd(T.MulAdd(above, a, 0.369873963f), a, 1.596407f);
        T below = T.MulAdd(a, 0.0161059464f, 0.0402175727f);
        below = T.MulAdd(T.MulAdd(below, a, 0.0896854826f), a, 0.232971136f);
        below = T.MulAdd(below, a, 1f);
        return (a ^ (x & -0f)) * above / below;
    }

    /// <summary>Φ⁻¹(p) for 1e-37 ≤ p &lt; 1. Relative error below 2e-6.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Quantile<T>(T p)
        where T : unmanaged, ILanes<T>
    {
        // Φ⁻¹(p) / (2p − 1) is smooth in w near the centre, and near √(2w) in the tails.
        T w = -Exponential.Log(4f * p * (1f - p));
        T c = w - 3f;
        T centre = T.MulAdd(c, -4.74034508e-09f, 4.66791327e-07f);
        centre = T.MulAdd(T.MulAdd(centre, c, -2.70835069e-06f), c, -1.67674339e-05f);
        centre = T.MulAdd(T.MulAdd(centre, c, 0.000276794262f), c, -0.00118575562f);
        centre = T.MulAdd(T.MulAdd(centre, c, -0.00811644065f), c, 0.341719262f);
        centre = T.MulAdd(centre, c, 2.29603555f);

        T root = T.Sqrt(T.Max(w, 6.25f));
        T r = (1f / root) - 0.25f;
        T tails = T.MulAdd(r, -51.2480109f, 15.3577487f);
        tails = T.MulAdd(T.MulAdd(tails, r, 10.6331604f), r, -0.381325765f);
        tails = T.MulAdd(tails, r, 0.784980562f);
        tails = T.MulAdd(T.MulAdd(T.MulAdd(tails, r, 0.112377871f), r, -0.280252011f), r, 1.35756958f) * root;
        return T.MulAdd(p, 2f, -1f) * T.IfLess(w, 6.25f, centre, tails);
    }

    /// <summary>
    /// The z score with the tail area of Student's t, by Hill's (1970) series. The error is below 5e-3 for
    /// |z| ≤ 6 and 5 or more degrees of freedom, and below 3e-4 for |z| ≤ 10 and 20 or more.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static T FromStudent<T>(T t, T degreesOfFreedom)
        where T : unmanaged, ILanes<T>
    {
        T a = degreesOfFreedom - 0.5f;
        T b = 48f * a * a;
        T y = a * Exponential.LogOnePlus(T.Min(t * t, 1e30f) / degreesOfFreedom);
        T higher = T.MulAdd(T.MulAdd(T.MulAdd(y, 0.4f, 3.3f), y, 24f), y, 85.5f) / T.MulAdd(0.8f * y, y, b + 100f);
        return ((((y + 3f - higher) / b) + 1f) * T.Sqrt(y)) ^ (t & -0f);
    }

    /// <summary>
    /// The z score of a tested sum of squares over the residual one, given their degrees of freedom k and d. For k = 1
    /// it is that of |t|. Otherwise it has F's upper tail: Bartlett's (d + k/2 − 1) log(1 + ratio) is nearly χ², which
    /// Canal's (2005) sum of roots makes normal. The error is then below 0.1 for 1 ≤ z ≤ 5 and d ≥ 3k + 4.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static T FromSquares<T>(T ratio, int tested, T residual)
        where T : unmanaged, ILanes<T>
    {
        if (tested == 1)
        {
            return FromStudent(T.Sqrt(ratio * residual), residual);
        }

        float inverse = 1f / tested;
        T chiSquare = (residual + ((0.5f * tested) - 1)) * Exponential.LogOnePlus(T.Min(ratio, 1e30f));
        T root = Exponential.PowerOfTwo(Exponential.Log(T.Max(chiSquare * inverse, 1e-12f)) * (1 / (6 * 0.6931472f)));
        T roots = T.MulAdd(T.MulAdd(root, 1f / 3, -0.5f), root, 1f) * root;
        float mean = (5f / 6) - (inverse / 9) - (7 * inverse * inverse / 648);
        return (roots - mean) * (1 / MathF.Sqrt((inverse / 18) + (inverse * inverse / 162)));
    }
}
