using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// One vector of voxels, with a row for each subject. <paramref name="IsPresent"/> is 1 or 0. A missing value is 0, and
/// a variance that is missing or not known is 1.
/// </summary>
internal readonly record struct SubjectRows<T>(LaneBuffer<T> Values, LaneBuffer<T> Variances, LaneBuffer<T> IsPresent)
    where T : unmanaged, ILanes<T>;

/// <summary>
/// The regression across subjects, a voxel to a lane:
///     y[i] = x[i]'β + e[i],   var e[i] = s[i]² + τ².
/// Given the subjects' errors s, the variance between subjects τ² is estimated by restricted maximum likelihood, as in
/// FLAME 1. Without them this is ordinary least squares. Each lane has its own weights and gaps, so the columns are
/// made orthogonal under those, by Gram-Schmidt.
/// </summary>
internal sealed class MixedModel<T>(Arena arena, int subjects, int mostColumns, bool hasErrors)
    where T : unmanaged, ILanes<T>
{
    private const int MostSteps = 30;

    /// <summary>τ² has settled when a step changes the weights by less than this share.</summary>
    private const float Settled = 2e-3f;

    /// <summary>A column that keeps less than this share of its length depends on the others.</summary>
    private const float Rounding = 1e-7f;

    private readonly LaneBuffer<T> _basis = arena.Take<T>(subjects * mostColumns);
    private readonly LaneBuffer<T> _weighted = arena.Take<T>(subjects * mostColumns);
    private readonly LaneBuffer<T> _inverses = arena.Take<T>(mostColumns);

    /// <summary>These and the other properties are those of the last fit.</summary>
    public LaneBuffer<T> Weights { get; } = arena.Take<T>(subjects);

    public LaneBuffer<T> Residuals { get; } = arena.Take<T>(subjects);

    /// <summary>The last column's coefficient.</summary>
    public T Estimate { get; private set; }

    /// <summary>Its standard error, which is 0 where it cannot be tested.</summary>
    public T Error { get; private set; }

    public T DegreesOfFreedom { get; private set; }

    /// <summary>τ².</summary>
    public T BetweenVariance { get; private set; }

    /// <summary>The z with the tail of <see cref="Estimate"/>'s t.</summary>
    public T Z => T.IfLess(0f, Error, Gaussian.FromStudent(Estimate / Error, T.Max(DegreesOfFreedom, 1f)), 0f);

    /// <summary>
    /// Fits the columns, which follow one another and have unit length. τ² moves by Fisher's scoring,
    ///     τ² += (Σ w² r² − tr P) / tr P²,   tr P = Σ w − Σ[columns] Σ w² q² / Σ w q²,   tr P² ≈ Σ w² · df / n.
    /// The approximation sets only the steps' length. Each lane stops on its own, so none depends on its neighbours.
    /// τ² starts at <paramref name="betweenVariance"/>, and must settle where <paramref name="isWanted"/> is 1.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Fit(in SubjectRows<T> rows, LaneBuffer<float> columns, T betweenVariance, T isWanted)
    {
        BetweenVariance = hasErrors ? betweenVariance : 0f;
        T inverse = default, sumOfSquares = default, length = 1f, before = 0f;
        for (int step = 0; step < MostSteps; step++)
        {
            var sums = Weigh(rows);
            T trace = sums.Weights;
            DegreesOfFreedom = sums.Present;
            for (int column = 0; column * subjects < columns.Length; column++)
            {
                inverse = TakeOut(columns.Row(column, subjects), column, Rounding * sums.Weights / subjects, ref trace);
            }

            (sumOfSquares, T twiceWeighted) = SumsOfSquares();
            T curvature = sums.SquaredWeights * T.Max(DegreesOfFreedom, 1f) / sums.Present;
            T change = T.Max(BetweenVariance + ((twiceWeighted - trace) / curvature), 0f) - BetweenVariance;

            // A step that goes back on the one before has overshot.
            length = T.IfLess(change * before, 0f, 0.5f * length, length);
            before = change;
            isWanted = T.IfLess(Settled * sums.Weights, T.Abs(length * change) * sums.SquaredWeights, isWanted, 0f);
            if (!hasErrors || !T.AnyLess(0f, isWanted) || step == MostSteps - 1)
            {
                break;
            }

            BetweenVariance = T.IfLess(0f, isWanted, BetweenVariance + (length * change), BetweenVariance);
        }

        // Subjects that all have one value, to rounding, show no variance to test against.
        T leastSquares = T.IfLess(1e-11f, sumOfSquares, inverse * sumOfSquares / T.Max(DegreesOfFreedom, 1f), 0f);
        T variance = hasErrors ? inverse : leastSquares;
        Error = T.IfLess(DegreesOfFreedom, GroupDesign.LeastDegreesOfFreedom, 0f, T.Sqrt(variance));
    }

    [MethodImpl(Kernel.Inline)]
    private (T Present, T Weights, T SquaredWeights) Weigh(in SubjectRows<T> rows)
    {
        LaneBuffer<T> weights = Weights, residuals = Residuals;
        T present = 0f, sum = 0f, sumOfSquares = 0f, between = BetweenVariance;
        for (nint i = 0; i < weights.Length; i++)
        {
            T weight = weights[i] = hasErrors ? rows.IsPresent[i] / (rows.Variances[i] + between) : rows.IsPresent[i];
            residuals[i] = rows.Values[i];
            present += rows.IsPresent[i];
            sum += weight;
            sumOfSquares = T.MulAdd(weight, weight, sumOfSquares);
        }

        return (present, sum, sumOfSquares);
    }

    /// <summary>Takes a column out of the residuals, and returns 1 / Σ w q², which is 0 if it adds nothing.</summary>
    [MethodImpl(Kernel.Inline)]
    private T TakeOut(LaneBuffer<float> entries, int column, T leastNorm, ref T trace)
    {
        LaneBuffer<T> vector = _basis.Row(column, subjects), weighted = _weighted.Row(column, subjects);
        LaneBuffer<T> weights = Weights, residuals = Residuals;
        for (nint i = 0; i < vector.Length; i++)
        {
            vector[i] = entries[i];
        }

        for (int earlier = 0; earlier < column; earlier++)
        {
            T share = LaneSeries.Dot(_weighted.Row(earlier, subjects), vector, subjects) * _inverses[earlier];
            LaneSeries.AddScaled(vector, _basis.Row(earlier, subjects), -share, subjects);
        }

        T norm = 0f, along = 0f, leverage = 0f;
        for (nint i = 0; i < vector.Length; i++)
        {
            T product = weighted[i] = weights[i] * vector[i];
            norm = T.MulAdd(product, vector[i], norm);
            along = T.MulAdd(product, residuals[i], along);
            leverage = T.MulAdd(product, product, leverage);
        }

        T inverse = _inverses[column] = T.IfLess(leastNorm, norm, 1f / norm, 0f);
        Estimate = along * inverse;
        LaneSeries.AddScaled(residuals, vector, -Estimate, subjects);
        trace -= leverage * inverse;
        DegreesOfFreedom -= T.IfLess(0f, inverse, 1f, 0f);
        return inverse;
    }

    /// <summary>Σ w r² and Σ w² r².</summary>
    [MethodImpl(Kernel.Inline)]
    private (T Once, T Twice) SumsOfSquares()
    {
        LaneBuffer<T> weights = Weights, residuals = Residuals;
        T once = 0f, twice = 0f;
        for (nint i = 0; i < weights.Length; i++)
        {
            T product = weights[i] * residuals[i];
            once = T.MulAdd(product, residuals[i], once);
            twice = T.MulAdd(product, product, twice);
        }

        return (once, twice);
    }
}
