using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Evidence;

/// <summary>
/// Generalised least squares for a vector of voxels, as a correction to the first fit. With that fit's residuals r,
///     Δb = (Q'WQ)⁻¹ Q'Wr.
/// Each lane has its own noise, so each factors its own Q'WQ = LL'. All contrasts share the factor.
/// </summary>
internal sealed class WhitenedFit<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The share of its diagonal entry that a column keeps in the factor, whatever the rounding.</summary>
    private const float LeastShare = 1e-4f;

    /// <summary>
    /// The same for a task column of the phase. Where ρ varies severalfold, the unweighted nuisance block could seem
    /// to explain the whole of it.
    /// </summary>
    private const float LeastAngularShare = 0.05f;

    private readonly LaneDesign _design;
    private readonly LaneMatrix _gram;
    private readonly int _scans, _columns, _firstTask;
    private readonly LaneBuffer<T> _residuals, _whitened, _scaled, _amplitude, _factor, _score, _row;

    /// <summary>From the residuals' unit to the slope's: 1, or 1/ρ for an angle.</summary>
    private T _unit;

    /// <summary>r'Wr, until <see cref="Solve"/> makes it the variance of the prewhitened noise.</summary>
    private T _variance;

    public WhitenedFit(Arena arena, LaneDesign design, LaneMatrix gram, ResidualBias bias)
    {
        (_design, _gram) = (design, gram);
        (_scans, _columns, _firstTask) = (design.Scans, design.Columns, design.Matrix.FirstTask);
        Noise = new(arena, bias);
        _residuals = arena.Take<T>(_scans);
        _whitened = arena.Take<T>(_scans);
        _scaled = arena.Take<T>(_scans);
        _amplitude = arena.Take<T>(LaneMatrix.Pad(_scans));
        _factor = arena.Take<T>(LaneMatrix.Pad(gram.Outputs));
        _score = arena.Take<T>(LaneMatrix.Pad(_columns));
        _row = arena.Take<T>(LaneMatrix.Pad(_columns));
    }

    public NoiseFilter<T> Noise { get; }

    /// <summary>Fits residuals that are linear in the design.</summary>
    public void FitLinear(LaneColumn<T> residuals)
    {
        Prewhiten(residuals);
        _unit = 1f;
        Solve(_whitened, LeastShare);
    }

    /// <summary>
    /// Fits Im w ≈ ρ ⊙ Qγ, where ρ is the fitted magnitude. The task's rows of Q'WQ are weighted by ρ exactly. The
    /// nuisance block is not: Q's task columns are orthogonal to it, so that changes a standard error only in the third
    /// order of ρ's variation, and it saves a pass for each nuisance column.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void FitAngle(LaneColumn<T> residuals, FirstFit magnitude, LaneDesign magnitudeDesign, int vector)
    {
        Prewhiten(residuals);
        T meanSquare = ExpandAmplitude(magnitude, magnitudeDesign, vector);
        T coherence = magnitude.Coherence.At<T>(0, vector);
        T power = T.Max(meanSquare * coherence * coherence, 1e-12f);
        T firstVariance = _variance / _design.DegreesOfFreedom;
        T trust = TrustInPhase(power, firstVariance);

        // ρ is scaled to a mean square of 1, and flattened where it is mostly noise.
        var amplitude = _amplitude;
        T scale = trust / T.Sqrt(meanSquare), flat = 1f - trust;
        for (nint t = 0, scans = _scans; t < scans; t++)
        {
            amplitude[t] = T.Max(T.MulAdd(amplitude[t], scale, flat), 0.05f);
        }

        for (int j = _firstTask; j < _columns; j++)
        {
            WeightRowByAmplitude(j);
        }

        LaneSeries.Hadamard(amplitude, _whitened, _scaled, _scans);
        Solve(_scaled, LeastAngularShare);
        _variance = T.Max(_variance, firstVariance * 0.5f) / trust;
        _unit = 1f / T.Sqrt(power);
    }

    /// <summary>
    /// A contrast's estimate and standard error, from its weights c on Q's coefficients. With v = L⁻¹c,
    ///     estimate = c'b + v'(L⁻¹Q'Wr),  error = σ·|v|.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public (T Effect, T Error) Contrast(double[] weights, FirstFit first, int vector)
    {
        T ordinary = 0f, correction = 0f, squaredLength = 0f;
        for (int j = _firstTask; j < _columns; j++)
        {
            var row = Row(j);
            T solved = (float)weights[j];
            ordinary = T.MulAdd(solved, first.Coefficients.At<T>(j - first.FirstKept, vector), ordinary);
            for (int k = _firstTask; k < j; k++)
            {
                solved -= row[k] * _row[k];
            }

            _row[j] = solved *= row[j];
            correction = T.MulAdd(solved, _score[j], correction);
            squaredLength = T.MulAdd(solved, solved, squaredLength);
        }

        return (T.MulAdd(correction, _unit, ordinary), T.Sqrt(squaredLength) * T.Sqrt(_variance) * _unit);
    }

    /// <summary>A row of the lower triangle of Q'WQ, and then of L.</summary>
    [MethodImpl(Kernel.Inline)]
    private LaneBuffer<T> Row(int j) => _factor.Slice(j * (j + 1) / 2, j + 1);

    /// <summary>Estimates the noise, and finds Q'WQ, Wr and r'Wr.</summary>
    private void Prewhiten(LaneColumn<T> residuals)
    {
        Noise.Estimate();
        _gram.Multiply(Noise.FilterProducts, _factor);
        residuals.CopyTo(_residuals, _scans);
        Noise.ApplyPrecision(_residuals, _whitened, _scans);
        _variance = LaneSeries.Dot(_residuals, _whitened, _scans);
    }

    /// <summary>
    /// Noise alone is fitted with a baseline of a few σ/√T, and a phase that means nothing. That baseline's square
    /// stays under (6·columns + 16)·σ²/T. With d the ratio of this bound to ρ², trust is 1/(1 + d⁴).
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private T TrustInPhase(T power, T variance)
    {
        T doubt = ((6f * _columns) + 16) * variance / (power * _scans);
        doubt = T.Min(doubt * doubt, 1e6f);
        return 1f / T.MulAdd(doubt, doubt, 1f);
    }

    /// <summary>Finds ρ = 1 + Qb, and returns its mean square. Q's first column is 1/√T.</summary>
    [MethodImpl(Kernel.Hot)]
    private T ExpandAmplitude(FirstFit magnitude, LaneDesign magnitudeDesign, int vector)
    {
        for (int j = 0; j < _columns; j++)
        {
            _row[j] = magnitude.Coefficients.At<T>(j, vector);
        }

        _row[0] += MathF.Sqrt(_scans);
        magnitudeDesign.Expand.Multiply(_row, _amplitude);
        return T.Max(LaneSeries.Dot(_row, _row, _columns) / _scans, 1e-12f);
    }

    /// <summary>Replaces row j of Q'WQ by Q'(ρ ⊙ W(ρ ⊙ q_j)).</summary>
    [MethodImpl(Kernel.Hot)]
    private void WeightRowByAmplitude(int j)
    {
        var (amplitude, scaled) = (_amplitude, _scaled);
        double[] column = _design.Matrix.Basis[j];
        for (int t = 0; t < column.Length; t++)
        {
            scaled[t] = amplitude[t] * (float)column[t];
        }

        Noise.ApplyPrecision(scaled, _residuals, _scans);
        LaneSeries.Hadamard(amplitude, _residuals, scaled, _scans);
        _design.Project.Multiply(scaled, _row);
        LaneSeries.Copy(_row, Row(j), j + 1);
    }

    /// <summary>
    /// Cholesky's factorisation in place, with reciprocals on the diagonal. Along the way the score Q'Wr becomes
    /// s = L⁻¹Q'Wr, and then σ² = (r'Wr − s's) / freedom.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void Solve(LaneBuffer<T> whitened, float leastTaskShare)
    {
        var score = _score;
        _design.Project.Multiply(whitened, score);
        for (int j = 0; j < _columns; j++)
        {
            var row = Row(j);
            for (int k = 0; k < j; k++)
            {
                row[k] = (row[k] - LaneSeries.Dot(row, Row(k), k)) * Row(k)[k];
            }

            T least = T.Max(row[j] * (j < _firstTask ? LeastShare : leastTaskShare), 1e-9f);
            row[j] = 1f / T.Sqrt(T.Max(row[j] - LaneSeries.Dot(row, row, j), least));
            score[j] = (score[j] - LaneSeries.Dot(row, score, j)) * row[j];
        }

        // The floors are the rounding of a float: below them, data without noise would show effects.
        T squares = T.Max(_variance - LaneSeries.Dot(score, score, _columns), _variance * 1e-3f);
        _variance = T.Max(squares / _design.DegreesOfFreedom, 1e-12f);
    }
}
