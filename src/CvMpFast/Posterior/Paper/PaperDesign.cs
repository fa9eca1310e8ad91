using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>The paper's one magnitude regressor (x) and one phase regressor (u), centred.</summary>
internal sealed class PaperDesign
{
    /// <summary>The highest power in the expansion.</summary>
    public const int Order = 8;

    public PaperDesign(Arena arena, RunDesign design)
    {
        double[] x = design.Magnitude.Columns[^1].Values, u = design.Phase.Columns[^1].Values;
        double meanX = x.Average(), meanU = u.Average();
        (x, u) = (Array.ConvertAll(x, value => value - meanX), Array.ConvertAll(u, value => value - meanU));
        double span = u.Max(Math.Abs);
        MeanX = (float)meanX;
        MeanU = (float)meanU;
        SpanU = (float)span;
        Sxx = (float)Numbers.Dot(x, x);
        Suu = (float)Numbers.Dot(u, u);
        X = Array.ConvertAll(x, value => (float)value);
        U = Array.ConvertAll(u, value => (float)value);

        var terms = new double[2 * (Order + 1)][];
        terms[0] = Array.ConvertAll(x, _ => 1.0);
        terms[1] = x;
        for (int row = 2; row < terms.Length; row++)
        {
            int power = row / 2;
            terms[row] = [.. terms[row - 2].Select((term, t) => term * u[t] / span / power)];
        }

        Moments = new(arena, terms.Length, x.Length, (row, t) => terms[row][t]);
        MomentsOfOne = Array.ConvertAll(terms, row => (float)row.Sum());
    }

    public float[] X { get; }

    public float[] U { get; }

    public int Scans => X.Length;

    public float MeanX { get; }

    public float MeanU { get; }

    /// <summary>Σ(x − x̄)², and likewise for u.</summary>
    public float Sxx { get; }

    public float Suu { get; }

    /// <summary>The largest |u − ū|.</summary>
    public float SpanU { get; }

    /// <summary>Row 2n + k is (x − x̄)ᵏ ((u − ū) / span)ⁿ / n!.</summary>
    public LaneMatrix Moments { get; }

    public float[] MomentsOfOne { get; }
}
