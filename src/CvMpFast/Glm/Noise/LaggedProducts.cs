using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// The products Q'S_lQ of a design's basis with itself at each lag l up to the noise's order. S_0 is the identity, and
/// S_l has ones at a distance of l on both sides of its diagonal. Any voxel's Q'WQ is a weighted sum of these.
/// </summary>
internal sealed class LaggedProducts
{
    /// <summary>For each lag, the lower triangle row by row.</summary>
    private readonly double[][] _products;

    /// <summary>The products of a design with the same first nuisance columns are copied from it.</summary>
    public LaggedProducts(DesignMatrix design, int order, LaggedProducts? sameNuisance = null)
    {
        Design = design;
        var entries = LowerTriangle(design.Count);
        _products = [.. Enumerable.Range(0, order + 1).Select(lag => Array.ConvertAll(entries, entry =>
            lag == 0 ? (entry.Row == entry.Column ? 1 : 0)
            : entry.Row < sameNuisance?.Design.FirstTask ? sameNuisance[lag, entry.Row, entry.Column]
            : AtLag(design.Basis[entry.Row], design.Basis[entry.Column], lag)))];
    }

    public DesignMatrix Design { get; }

    public int Order => _products.Length - 1;

    public double this[int lag, int row, int column] =>
        row < column ? this[lag, column, row] : _products[lag][(row * (row + 1) / 2) + column];

    /// <summary>a'S_l b.</summary>
    public static double AtLag(double[] a, double[] b, int lag) =>
        lag == 0 ? Numbers.Dot(a, b)
        : lag >= a.Length ? 0
        : Numbers.Dot(a.AsSpan(lag), b) + Numbers.Dot(b.AsSpan(lag), a);

    /// <summary>From the products f_j·f_k of a whitening filter, for k ≤ j, to the lower triangle of Q'WQ.</summary>
    public LaneMatrix WhitenedGram(Arena arena, int order)
    {
        var entries = LowerTriangle(Design.Count);
        var lags = LowerTriangle(order + 1);
        return new(arena, entries.Length, lags.Length, (entry, pair) => Term(entries[entry], lags[pair]));
    }

    /// <summary>The terms of Wx, in the order of the products f_j·f_k that weight them.</summary>
    public static double[][] Terms(double[] x, int order) => Array.ConvertAll(LowerTriangle(order + 1), lags =>
    {
        int lag = lags.Row - lags.Column, first = lags.Column, count = x.Length - lag - (2 * first);
        var term = new double[x.Length];
        Numbers.AddScaled(term.AsSpan(first, count), x.AsSpan(first + lag), 1);
        Numbers.AddScaled(term.AsSpan(first + lag, count), x.AsSpan(first), lag > 0 ? 1 : 0);
        return term;
    });

    private static (int Row, int Column)[] LowerTriangle(int size)
    {
        var entries = new (int, int)[size * (size + 1) / 2];
        for (int row = 0, entry = 0; row < size; row++)
        {
            for (int column = 0; column <= row; column++)
            {
                entries[entry++] = (row, column);
            }
        }

        return entries;
    }

    /// <summary>
    /// The exact precision of stationary noise with the filter f is W = Σ f_j·f_k·S_(j−k) over k ≤ j, where each S
    /// lacks its first and its last k terms.
    /// </summary>
    private double Term((int Row, int Column) entry, (int Longer, int Shorter) lags)
    {
        int lag = lags.Longer - lags.Shorter;
        double[] a = Design.Basis[entry.Row], b = Design.Basis[entry.Column];
        double sum = this[lag, entry.Row, entry.Column];
        for (int i = 0; i < lags.Shorter; i++)
        {
            sum -= AtScan(i) + AtScan(Design.Scans - 1 - lag - i);
        }

        return sum;

        double AtScan(int t) => lag == 0 ? a[t] * b[t] : (a[t] * b[t + lag]) + (b[t] * a[t + lag]);
    }
}
