using CvMpFast.Simd;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Evidence;

/// <summary>
/// How a design distorts the autocovariance of noise: the residuals' is expected to be B times the noise's. With
/// R = I − QQ', B[j, k] is tr(R S_j R S_k) over the number of products at lag j (Worsley and others, 2002).
/// </summary>
internal sealed class ResidualBias
{
    /// <summary>
    /// Lags past the noise's order whose autocovariance counts towards the bias. At a correlation of 0.8 the rest
    /// moves the estimate by under 0.005.
    /// </summary>
    public const int FurtherLags = 16;

    public ResidualBias(Arena arena, LaggedProducts products)
    {
        Order = products.Order;
        int lags = Order + 1;
        var bias = Expected(products);
        var inverse = bias.SubMatrix(0, lags, 0, lags).Inverse();
        Unbias = new(arena, lags, lags, (j, k) => inverse[j, k]);
        UnbiasTail = new(
            arena, lags, FurtherLags, (j, k) => Enumerable.Range(0, lags).Sum(i => inverse[j, i] * bias[i, lags + k]));
    }

    public int Order { get; }

    /// <summary>From the residuals' autocovariance to the noise's, if that ended at the noise's order.</summary>
    public LaneMatrix Unbias { get; }

    /// <summary>From the noise's autocovariance at further lags to what must be taken off that.</summary>
    public LaneMatrix UnbiasTail { get; }

    /// <summary>B, from tr(R S_j R S_k) = tr(S_j S_k) + Σ (QQ'S_j q − 2 S_j q)'S_k q over Q's columns q.</summary>
    private static Matrix<double> Expected(LaggedProducts products)
    {
        var basis = products.Design.Basis;
        int scans = products.Design.Scans, lags = products.Order + 1;
        var bias = Matrix<double>.Build.Dense(lags, lags + FurtherLags);
        var combined = new double[scans];
        for (int j = 0; j < lags; j++)
        {
            bias[j, j] = (double)(scans - j) / scans;
            foreach (var (a, column) in basis.Index())
            {
                Array.Clear(combined);
                for (int b = 0; b < basis.Count; b++)
                {
                    if (products[j, a, b] != 0)
                    {
                        Numbers.AddScaled(combined, basis[b], products[j, a, b]);
                    }
                }

                Numbers.AddScaled(combined.AsSpan(j), column, j == 0 ? -1 : -2);
                Numbers.AddScaled(combined.AsSpan(0, scans - j), column.AsSpan(j), j == 0 ? -1 : -2);
                for (int k = 0; k < bias.ColumnCount; k++)
                {
                    bias[j, k] += LaggedProducts.AtLag(combined, column, k) / (j == 0 ? scans : 2 * scans);
                }
            }
        }

        return bias;
    }
}
