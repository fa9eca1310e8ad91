using System.Runtime.CompilerServices;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>
/// Generalised least squares for a vector of voxels, as a correction to the first fit from its residuals. Each lane has
/// its own noise, so each factors its own Q'WQ = LL'. All contrasts share the factor.
/// </summary>
internal sealed unsafe class WhitenedFit<T>
    where T : unmanaged, ILanes<T>
{
    private readonly FirstFit _first;
    private readonly LaneDesign _design;
    private readonly int _scans, _columns, _firstTask;
    private readonly T* _residuals, _weighed, _scaled, _amplitude, _factor, _score, _row;
    private T _unit, _variance;

    public WhitenedFit(Arena arena, FirstFit first)
    {
        _first = first;
        _design = first.Design;
        (_scans, _columns, _firstTask) = (_design.Scans, _design.Columns, _design.Matrix.FirstTask);
        Noise = new(arena, _design);
        _residuals = arena.Take<T>(_scans);
        _weighed = arena.Take<T>(_scans);
        _scaled = arena.Take<T>(_scans);
        _amplitude = arena.Take<T>(LaneMatrix.Pad(_scans));
        _factor = arena.Take<T>(LaneMatrix.Pad(_design.Gram.Outputs));
        _score = arena.Take<T>(LaneMatrix.Pad(_columns));
        _row = arena.Take<T>(LaneMatrix.Pad(_columns));
    }

    public NoiseFilter<T> Noise { get; }

    /// <summary>Fits residuals that are linear in the design.</summary>
    public void Linear(LaneColumn<T> residuals)
    {
        Begin(residuals);
        _unit = 1f;
        Solve(_weighed, leastShare: 1e-4f);
    }

    /// <summary>
    /// Fits Im w ≈ ρ ⊙ Uγ, where ρ is the fitted magnitude. The task's rows of Q'WQ are weighted by ρ exactly. The
    /// nuisance block is not: Q's task columns are orthogonal to it, so that changes a standard error only in the third
    /// order of ρ's variation, and it saves a pass for each nuisance column.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Angular(LaneColumn<T> residuals, FirstFit magnitude, T coherence, int vector)
    {
        Begin(residuals);
        T fitted = FitAmplitude(magnitude, vector), power = T.Max(fitted * coherence * coherence, 1e-12f);

        // Noise alone is fitted with a baseline of a few σ/√T, and a phase that means nothing. Trust falls steeply from 1 to 0 there.
        T before = _variance / _design.DegreesOfFreedom, doubt = ((6f * _columns) + 16) * before / (power * _scans);
        doubt = T.Min(doubt * doubt, 1e6f);
        T trust = 1f / T.MulAdd(doubt, doubt, 1f), scale = trust / T.Sqrt(fitted);
        for (int t = 0; t < _scans; t++)
        {
            _amplitude[t] = T.Max(T.MulAdd(_amplitude[t], scale, 1f - trust), 0.05f);
        }

        for (int j = _firstTask; j < _columns; j++)
        {
            WeighColumn(j);
        }

        // Where ρ varies severalfold, the unweighted nuisance block could seem to explain a whole task column.
        LaneSeries.Hadamard(_amplitude, _weighed, _scaled, _scans);
        Solve(_scaled, leastShare: 0.05f);
        _variance = T.Max(_variance, before * 0.5f) / trust;
        _unit = 1f / T.Sqrt(power);
    }

    /// <summary>A contrast's estimate and standard error, from its weights on Q's coefficients.</summary>
    [MethodImpl(Kernel.Hot)]
    public (T Effect, T Error) Contrast(double[] weights, int vector)
    {
        T first = 0f, correction = 0f, spread = 0f;
        for (int j = _firstTask; j < _columns; j++)
        {
            T* row = Row(j);
            T solved = (float)weights[j];
            first = T.MulAdd(solved, _first.Coefficients.At<T>(j - _first.FirstKept, vector), first);
            for (int k = _firstTask; k < j; k++)
            {
                solved -= row[k] * _row[k];
            }

            _row[j] = solved *= row[j];
            correction = T.MulAdd(solved, _score[j], correction);
            spread = T.MulAdd(solved, solved, spread);
        }

        return (T.MulAdd(correction, _unit, first), T.Sqrt(spread) * T.Sqrt(_variance) * _unit);
    }

    private T* Row(int j) => _factor + (j * (j + 1) / 2);

    private void Begin(LaneColumn<T> residuals)
    {
        Noise.Estimate();
        Noise.Gram(_factor);
        residuals.CopyTo(_residuals, _scans);
        Noise.Weigh(_residuals, _weighed);
        _variance = LaneSeries.Dot(_residuals, _weighed, _scans);
    }

    /// <summary>Finds ρ, and returns its mean square.</summary>
    [MethodImpl(Kernel.Hot)]
    private T FitAmplitude(FirstFit magnitude, int vector)
    {
        for (int j = 0; j < _columns; j++)
        {
            _row[j] = magnitude.Coefficients.At<T>(j, vector);
        }

        _row[0] += MathF.Sqrt(_scans);
        magnitude.Design.Expand.Multiply(_row, _amplitude);
        return T.Max(LaneSeries.Dot(_row, _row, _columns) / _scans, 1e-12f);
    }

    [MethodImpl(Kernel.Hot)]
    private void WeighColumn(int j)
    {
        double[] column = _design.Matrix.Basis[j];
        for (int t = 0; t < column.Length; t++)
        {
            _scaled[t] = _amplitude[t] * (float)column[t];
        }

        Noise.Weigh(_scaled, _residuals);
        LaneSeries.Hadamard(_amplitude, _residuals, _scaled, _scans);
        _design.Project.Multiply(_scaled, _row);
        LaneSeries.Copy(_row, Row(j), j + 1);
    }

    /// <summary>Factors in place, with reciprocals on the diagonal, and turns the score Q'Wr into L⁻¹Q'Wr. Each task column keeps at least a share of its own.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Solve(T* weighed, float leastShare)
    {
        _design.Project.Multiply(weighed, _score);
        for (int j = 0; j < _columns; j++)
        {
            T* row = Row(j);
            for (int k = 0; k < j; k++)
            {
                row[k] = (row[k] - LaneSeries.Dot(row, Row(k), k)) * Row(k)[k];
            }

            row[j] = 1f / T.Sqrt(T.Max(row[j] - LaneSeries.Dot(row, row, j), T.Max(row[j] * (j < _firstTask ? 1e-4f : leastShare), 1e-9f)));
            _score[j] = (_score[j] - LaneSeries.Dot(row, _score, j)) * row[j];
        }

        // The floor is the rounding of a float: below it, data without noise would show effects that are only rounding.
        T squares = T.Max(_variance - LaneSeries.Dot(_score, _score, _columns), _variance * 1e-3f);
        _variance = T.Max(squares / _design.DegreesOfFreedom, 1e-12f);
    }
}
