using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// Generalised least squares for a vector of voxels, as a correction to the first fit. With that fit's residuals r,
///     Δb = (Q'WQ)⁻¹ Q'Wr.
/// Each lane has its own noise, so each factors its own Q'WQ = LL'. All contrasts share the factor.
/// </summary>
internal sealed class WhitenedFit<T>(Arena arena, LaneDesign design, LaneMatrix gram, ResidualBias bias)
    where T : unmanaged, ILanes<T>
{
    /// <summary>The share of its diagonal entry that a column keeps in the factor, whatever the rounding.</summary>
    private const float LeastShare = 1e-4f;

    /// <summary>
    /// Where the largest (ρ − 1)², times the noise's gain at slow frequencies, is above this, the nuisance is weighted
    /// too.
    /// </summary>
    private const float LargeSwing = 0.04f;

    /// <summary>
    /// Weighting costs the square of the columns. With more conditions, and where no |ρ − 1| is above the small swing,
    /// each column is only scaled as a whole. That moves a standard error by 0.15% rms, and about 1% at most.
    /// </summary>
    private const int FewConditions = 16;
    private const float SmallSwing = 0.06f;

    /// <summary>No scan counts for less than this share of the usual magnitude, even if the fit says so.</summary>
    private const float LeastAmplitude = 0.05f;

    private readonly int _scans = design.Scans, _columns = design.Columns, _firstTask = design.Matrix.FirstTask;
    private readonly LaneBuffer<T> _whitened = arena.Take<T>(design.Scans);
    private readonly LaneBuffer<T> _scaled = arena.Take<T>(LaneMatrix.Pad(design.Scans));
    private readonly LaneBuffer<T> _amplitude = arena.Take<T>(LaneMatrix.Pad(design.Scans));
    private readonly LaneBuffer<T> _factor = arena.Take<T>(LaneMatrix.Pad(gram.Outputs));
    private readonly LaneBuffer<T> _row = arena.Take<T>(LaneMatrix.Pad(design.Columns));

    /// <summary>r'Wr, until <see cref="Solve"/> makes it the variance of the prewhitened noise.</summary>
    private T _variance;

    public NoiseFilter<T> Noise { get; } = new(arena, bias, design.Scans);

    public LaneDesign Design => design;

    /// <summary>Where the caller puts the residuals r before a fit.</summary>
    public LaneBuffer<T> Residuals { get; } = arena.Take<T>(design.Scans);

    /// <summary>Where the caller puts the first fit's coefficients b of the task, before an estimate.</summary>
    public LaneBuffer<T> TaskCoefficients { get; } = arena.Take<T>(design.Matrix.TaskCount);

    /// <summary>Wr.</summary>
    public LaneBuffer<T> Whitened => _whitened;

    /// <summary>L⁻¹Q'Wr.</summary>
    public LaneBuffer<T> Score { get; } = arena.Take<T>(LaneMatrix.Pad(design.Columns));

    /// <summary>The standard deviation of the prewhitened noise.</summary>
    public T Sigma => T.Sqrt(_variance);

    /// <summary>From the residuals' unit to the slope's: 1, or 1/ρ for an angle.</summary>
    public T Unit { get; private set; }

    /// <summary>
    /// What an estimate and its error are both multiplied by when they are reported. It is 1 unless a phase is mostly
    /// noise. Then it takes the estimate to 0, and leaves the error at about a radian.
    /// </summary>
    public T Shrinkage { get; private set; }

    public void FitLinear()
    {
        Prewhiten();
        Unit = Shrinkage = 1f;
        Solve(_whitened);
    }

    /// <summary>
    /// Fits Im w ≈ ρ ⊙ Qγ, where ρ is the fitted magnitude. The task's rows of Q'WQ are weighted by ρ exactly. While ρ
    /// varies little, the nuisance block is not: Q's task columns are orthogonal to it, so that changes a standard
    /// error only in the third order of ρ's variation, and it saves a pass for each nuisance column.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void FitAngle(OlsResults magnitude, LaneDesign magnitudeDesign, int vector)
    {
        Prewhiten();
        T meanSquare = ExpandAmplitude(magnitude, magnitudeDesign, vector);
        T coherence = T.Max(magnitude.Coherence.At<T>(0, vector), 0f);
        T power = T.Max(meanSquare * coherence * coherence, 1e-12f);
        T firstVariance = _variance / design.DegreesOfFreedom, slowGain = T.Max(Noise.SlowGain, 1f);
        T reversal = magnitude.Reversal.At<T>(0, vector);
        T powerOfNoise = PowerOfNoise(T.Max(firstVariance, reversal) * slowGain), trust = Trust(powerOfNoise / power);

        // ρ is scaled to a mean square of 1, and flattened where it is mostly noise.
        var amplitude = _amplitude;
        T scale = trust / T.Sqrt(meanSquare), flat = 1f - trust, swing = 0f;
        for (nint t = 0, scans = _scans; t < scans; t++)
        {
            amplitude[t] = T.Max(T.MulAdd(amplitude[t], scale, flat), LeastAmplitude);
            swing = T.Max(swing, T.Abs(amplitude[t] - 1f));
        }

        T swings = T.IfLess(LargeSwing, swing * swing * slowGain, 1f, 0f);
        T weightsTask = 1f;
        if (design.Matrix.TaskCount > FewConditions)
        {
            weightsTask = T.IfLess(SmallSwing, swing, 1f, swings);
            ScaleByAmplitude(weightsTask);
        }

        for (int j = 0; j < _columns; j++)
        {
            WeightRowByAmplitude(j, j < _firstTask ? swings : weightsTask);
        }

        LaneSeries.Hadamard(amplitude, _whitened, _scaled, _scans);

        // Noise of the phase itself grows with ρ, and is then largest in just the scans that count most. Even noise
        // gives a ratio within 3/√T of 1.
        T ratio = LaneSeries.Dot(_scaled, _scaled, _scans) / LaneSeries.Dot(_whitened, _whitened, _scans);
        T beyondChance = swings * (ratio - (3 / MathF.Sqrt(_scans)));
        T unevenness = T.IfLess(1f, beyondChance, beyondChance, 1f);
        Solve(_scaled);
        _variance = T.Max(T.Max(_variance, reversal), firstVariance * 0.5f) * unevenness / trust;
        Unit = 1f / T.Sqrt(T.Max(power, powerOfNoise));
        Shrinkage = T.Sqrt(trust);
    }

    /// <summary>
    /// For weights c on the task's coefficients: writes v = L⁻¹c, by forward substitution, and returns the ordinary
    /// fit's c'b and its correction v's.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public (T Ordinary, T Correction) Estimate(float[] weights, LaneBuffer<T> direction)
    {
        // A contrast has no weight before its first condition.
        int first = Math.Max(weights.AsSpan().IndexOfAnyExcept(0), 0);
        LaneBuffer<T> solved = direction.From(first), coefficients = TaskCoefficients, score = Score.From(_firstTask);
        T ordinary = 0f, correction = 0f;
        LaneSeries.Clear(direction, first);
        for (int j = first; j < weights.Length; j++)
        {
            var row = Row(_firstTask + j).From(_firstTask);
            T weight = weights[j];
            direction[j] = (weight - LaneSeries.Dot(row.From(first), solved, j - first)) * row[j];
            ordinary = T.MulAdd(weight, coefficients[j], ordinary);
            correction = T.MulAdd(direction[j], score[j], correction);
        }

        return (ordinary, correction);
    }

    /// <summary>Turns a matrix A, with a row of this length for each column of Q, into L⁻¹A.</summary>
    [MethodImpl(Kernel.Hot)]
    public void SolveRows(LaneBuffer<T> rows, int length)
    {
        for (int j = 0; j < _columns; j++)
        {
            for (int k = 0; k < j; k++)
            {
                LaneSeries.AddScaled(rows.Row(j, length), rows.Row(k, length), -Row(j)[k], length);
            }

            LaneSeries.Scale(rows.Row(j, length), Row(j)[j]);
        }
    }

    /// <summary>
    /// The weight 1/(1 + d⁴) of a voxel's fit, where d is the power that noise alone could give it over its power.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private static T Trust(T noiseShare)
    {
        T squared = T.Min(noiseShare * noiseShare, 1e6f);
        return 1f / T.MulAdd(squared, squared, 1f);
    }

    /// <summary>A row of the lower triangle of Q'WQ, and then of L.</summary>
    [MethodImpl(Kernel.Inline)]
    private LaneBuffer<T> Row(int j) => _factor.Slice(j * (j + 1) / 2, j + 1);

    /// <summary>Estimates the noise, and finds Q'WQ, Wr and r'Wr.</summary>
    private void Prewhiten()
    {
        Noise.Estimate();
        gram.Multiply(Noise.FilterProducts, _factor);
        Noise.ApplyPrecision(Residuals, _whitened);
        _variance = LaneSeries.Dot(Residuals, _whitened, _scans);
    }

    /// <summary>
    /// Noise alone is fitted with a baseline of a few σ/√T, and a phase that means nothing. That baseline's square
    /// stays under (6·columns + 16)·σ²/T, where σ² is the noise's power at slow frequencies.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private T PowerOfNoise(T variance) => ((6f * _columns) + 16) * variance / _scans;

    /// <summary>Finds ρ = 1 + Qb, and returns its mean square. Q's first column is 1/√T.</summary>
    [MethodImpl(Kernel.Hot)]
    private T ExpandAmplitude(OlsResults magnitude, LaneDesign magnitudeDesign, int vector)
    {
        for (int j = 0; j < magnitudeDesign.Columns; j++)
        {
            _row[j] = magnitude.Coefficients.At<T>(j, vector);
        }

        _row[0] += MathF.Sqrt(_scans);
        magnitudeDesign.Expand.Multiply(_row, _amplitude);
        return T.Max(LaneSeries.Dot(_row, _row, magnitudeDesign.Columns) / _scans, 1e-12f);
    }

    /// <summary>Multiplies each entry (j, k) of Q'WQ by |ρ ⊙ q_j|·|ρ ⊙ q_k|, in the lanes that are not marked.</summary>
    [MethodImpl(Kernel.Hot)]
    private void ScaleByAmplitude(T isMarked)
    {
        var lengths = _row;
        LaneSeries.Hadamard(_amplitude, _amplitude, _scaled, _scans);
        design.Squares.Value.Multiply(_scaled, lengths);
        for (int j = 0; j < _columns; j++)
        {
            lengths[j] = T.IfLess(0f, isMarked, 1f, T.Sqrt(lengths[j]));
            LaneSeries.Hadamard(Row(j), lengths, Row(j), j + 1);
            LaneSeries.Scale(Row(j), lengths[j]);
        }
    }

    /// <summary>Replaces row j of Q'WQ by Q'(ρ ⊙ W(ρ ⊙ q_j)), in the lanes that are marked with 1.</summary>
    [MethodImpl(Kernel.Hot)]
    private void WeightRowByAmplitude(int j, T isMarked)
    {
        if (!T.AnyLess(0f, isMarked))
        {
            return;
        }

        var amplitude = _amplitude;
        var scaled = _scaled;
        double[] column = design.Matrix.Basis[j];
        for (int t = 0; t < column.Length; t++)
        {
            scaled[t] = amplitude[t] * (float)column[t];
        }

        Noise.ApplyPrecision(scaled, Residuals);
        LaneSeries.Hadamard(amplitude, Residuals, Residuals, _scans);
        design.Project.MultiplyFirst(j + 1, Residuals, _row);
        var row = Row(j);
        for (int k = 0; k <= j; k++)
        {
            row[k] = T.IfLess(0f, isMarked, _row[k], row[k]);
        }
    }

    /// <summary>
    /// Cholesky's factorisation in place, with reciprocals on the diagonal. Along the way the score Q'Wr becomes
    /// s = L⁻¹Q'Wr, and then σ² = (r'Wr − s's) / df.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void Solve(LaneBuffer<T> whitened)
    {
        var score = Score;
        design.Project.Multiply(whitened, score);
        for (int j = 0; j < _columns; j++)
        {
            var row = Row(j);
            for (int k = 0; k < j; k++)
            {
                row[k] = (row[k] - LaneSeries.Dot(row, Row(k), k)) * Row(k)[k];
            }

            T least = T.Max(row[j] * LeastShare, 1e-9f);
            row[j] = 1f / T.Sqrt(T.Max(row[j] - LaneSeries.Dot(row, row, j), least));
            score[j] = (score[j] - LaneSeries.Dot(row, score, j)) * row[j];
        }

        // The floors are the rounding of a float: below them, data without noise would show effects.
        T sumOfSquares = T.Max(_variance - LaneSeries.Dot(score, score, _columns), _variance * 1e-3f);
        _variance = T.Max(sumOfSquares / design.DegreesOfFreedom, 1e-12f);
    }
}
