using CvMpFast.Design;
using CvMpFast.Simd;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Evidence;

/// <summary>Everything about a design that all voxels share, in the form that the kernels read.</summary>
internal sealed class LaneDesign
{
    /// <summary>Lags past the noise's order whose autocovariance counts towards the bias. At a correlation of 0.8 the rest moves the estimate by under 0.005.</summary>
    private const int FurtherLags = 16;

    public LaneDesign(Arena arena, DesignMatrix design, int noiseOrder)
    {
        Matrix = design;
        NoiseOrder = noiseOrder;
        var basis = design.Basis;
        Project = new(arena, Columns, Scans, (j, t) => basis[j][t]);
        Expand = new(arena, Scans, Columns, (t, j) => basis[j][t]);
        BaselineWeights = design.Baseline();

        double[][,] lagged = [.. Enumerable.Range(0, noiseOrder + 1).Select(LaggedProducts)];
        var entries = Pairs(Columns);
        var lags = Pairs(noiseOrder + 1);
        Gram = new(arena, entries.Length, lags.Length, (entry, pair) => WhitenedProduct(lagged, entries[entry], lags[pair]));

        var bias = ResidualAutocovariance(lagged);
        var inverse = bias.SubMatrix(0, noiseOrder + 1, 0, noiseOrder + 1).Inverse();
        Unbias = new(arena, noiseOrder + 1, noiseOrder + 1, (j, k) => inverse[j, k]);
        UnbiasTail = new(arena, noiseOrder + 1, FurtherLags, (j, k) => Enumerable.Range(0, noiseOrder + 1).Sum(i => inverse[j, i] * bias[i, noiseOrder + 1 + k]));
    }

    public DesignMatrix Matrix { get; }

    public int NoiseOrder { get; }

    public int Scans => Matrix.Scans;

    public int Columns => Matrix.Count;

    public int DegreesOfFreedom => Scans - Columns;

    /// <summary>Q': from a series to its coefficients.</summary>
    public LaneMatrix Project { get; }

    /// <summary>Q: from coefficients to the fitted series.</summary>
    public LaneMatrix Expand { get; }

    public double[] BaselineWeights { get; }

    /// <summary>From the products of a voxel's whitening filter to the lower triangle of Q'WQ, row by row.</summary>
    public LaneMatrix Gram { get; }

    /// <summary>From the residuals' autocovariance to the noise's, if it ended at the noise's order.</summary>
    public LaneMatrix Unbias { get; }

    /// <summary>From the noise's autocovariance at further lags to what must be taken off that.</summary>
    public LaneMatrix UnbiasTail { get; }

    /// <summary>The rows and columns of a lower triangle, row by row.</summary>
    private static (int Row, int Column)[] Pairs(int size) =>
        [.. Enumerable.Range(0, size).SelectMany(row => Enumerable.Range(0, row + 1).Select(column => (row, column)))];

    /// <summary>a'Sb, where S has ones at this lag on both sides of its diagonal.</summary>
    private static double AtLag(double[] a, double[] b, int lag) =>
        lag == 0 ? Numbers.Dot(a, b) : lag >= a.Length ? 0 : Numbers.Dot(a.AsSpan(lag), b) + Numbers.Dot(b.AsSpan(lag), a);

    private double[,] LaggedProducts(int lag)
    {
        var products = new double[Columns, Columns];
        foreach (var (a, b) in Pairs(Columns))
        {
            products[a, b] = products[b, a] = lag == 0 ? (a == b ? 1 : 0) : AtLag(Matrix.Basis[a], Matrix.Basis[b], lag);
        }

        return products;
    }

    /// <summary>The exact precision of stationary AR noise is Σ filter[j] · filter[k] · (the lag-|j − k| products, less min(j, k) at each end).</summary>
    private double WhitenedProduct(double[][,] lagged, (int Row, int Column) entry, (int Longer, int Shorter) lags)
    {
        int lag = lags.Longer - lags.Shorter;
        double[] a = Matrix.Basis[entry.Row], b = Matrix.Basis[entry.Column];
        double sum = lagged[lag][entry.Row, entry.Column];
        for (int i = 0; i < lags.Shorter; i++)
        {
            sum -= Term(i) + Term(Scans - 1 - lag - i);
        }

        return sum;

        double Term(int t) => lag == 0 ? a[t] * b[t] : (a[t] * b[t + lag]) + (b[t] * a[t + lag]);
    }

    /// <summary>
    /// What the noise's autocovariance at lag k adds to the residuals' expected one at lag j: tr(R S_j R S_k) with
    /// R = I − QQ' (Worsley and others, 2002), divided by the scans.
    /// </summary>
    private Matrix<double> ResidualAutocovariance(double[][,] lagged)
    {
        var expected = Matrix<double>.Build.Dense(NoiseOrder + 1, NoiseOrder + 1 + FurtherLags);
        var combined = new double[Scans];
        for (int j = 0; j <= NoiseOrder; j++)
        {
            expected[j, j] = (double)(Scans - j) / Scans;
            foreach (var (a, column) in Matrix.Basis.Index())
            {
                Array.Clear(combined);
                for (int b = 0; b < Columns; b++)
                {
                    if (lagged[j][a, b] != 0)
                    {
                        Numbers.AddScaled(combined, Matrix.Basis[b], lagged[j][a, b]);
                    }
                }

                Numbers.AddScaled(combined.AsSpan(j), column, j == 0 ? -1 : -2);
                Numbers.AddScaled(combined.AsSpan(0, Scans - j), column.AsSpan(j), j == 0 ? -1 : -2);
                for (int k = 0; k < expected.ColumnCount; k++)
                {
                    expected[j, k] += AtLag(combined, column, k) / (j == 0 ? Scans : 2 * Scans);
                }
            }
        }

        return expected;
    }
}
