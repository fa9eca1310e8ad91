using CvMpFast.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Glm;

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

    /// <summary>From the distortion B for this order or a higher one.</summary>
    public ResidualBias(Arena arena, Matrix<double> distortion, int order)
    {
        Order = order;
        int lags = order + 1;
        var bias = distortion.SubMatrix(0, lags, 0, lags + FurtherLags);
        var square = bias.SubMatrix(0, lags, 0, lags);
        var inverse = order <= 1 ? square.Inverse() : CautiousInverse(square, terms: 24 / order);
        Unbias = new(arena, lags, lags, (j, k) => inverse[j, k]);
        var corrected = inverse * bias;
        Excess = new(arena, lags, bias.ColumnCount, (j, k) => corrected[j, k] - (j == k ? 1 : 0));
    }

    public int Order { get; }

    /// <summary>G, which is the inverse of B's square part, or a cautious stand-in for it.</summary>
    public LaneMatrix Unbias { get; }

    /// <summary>GB − I: what G leaves wrong, given the noise's autocovariance out to the further lags.</summary>
    public LaneMatrix Excess { get; }

    /// <summary>
    /// The first terms of B⁻¹ = Σ (I − B)ⁿ, which amplify nothing by more than their number. The higher the order, the
    /// better it resolves the frequencies that the drift columns have emptied. There B is nearly singular, and its
    /// inverse would turn chance into a negative spectrum. So order 12 gets two terms.
    /// </summary>
    private static Matrix<double> CautiousInverse(Matrix<double> square, int terms)
    {
        var identity = Matrix<double>.Build.DenseIdentity(square.RowCount);
        var sum = identity;
        for (int term = 1; term < terms; term++)
        {
            sum = identity + sum - (square * sum);
        }

        return sum;
    }

    /// <summary>B, from tr(R S_j R S_k) = tr(S_j S_k) + Σ (QQ'S_j q − 2 S_j q)'S_k q over Q's columns q.</summary>
    public static Matrix<double> Distortion(LaggedProducts products)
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
