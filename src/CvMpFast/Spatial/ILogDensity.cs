using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>A density on a vector of coefficients: all that <see cref="Leapfrog{T}"/> knows of a model.</summary>
internal interface ILogDensity<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Finds the density and the statistics at a point's position.</summary>
    void Evaluate(Point<T> point);

    /// <summary>Finds the gradient of the log density at the point that was evaluated last.</summary>
    void Differentiate(Point<T> point);
}

/// <summary>A position of a chain, and what the density finds there.</summary>
internal sealed class Point<T>(Arena arena, int coefficients, int statistics)
    where T : unmanaged, ILanes<T>
{
    public LaneBuffer<T> Position { get; } = arena.Lanes<T>(coefficients);

    public LaneBuffer<T> Gradient { get; } = arena.Lanes<T>(coefficients);

    /// <summary>The values whose posterior means are wanted.</summary>
    public LaneBuffer<T> Statistics { get; } = arena.Lanes<T>(statistics);

    /// <summary>The density is Mantissa · 2^Exponent, up to a constant.</summary>
    public float Mantissa { get; set; }

    public int Exponent { get; set; }

    /// <summary>The density here over that at <paramref name="other"/>, times exp(logRest).</summary>
    public float RatioTo(Point<T> other, float logRest)
    {
        // A ratio of e⁶⁰ is accepted as surely as any larger one, and does not overflow.
        const float ln2 = 0.693147181f, largestLog = 60;
        float logRatio = ((Exponent - other.Exponent) * ln2) + logRest;
        return Mantissa / other.Mantissa * MathF.Exp(MathF.Min(logRatio, largestLog));
    }
}
