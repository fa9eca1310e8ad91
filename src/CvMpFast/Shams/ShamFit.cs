using System.Runtime.CompilerServices;
using CvMpFast.Evidence.Fit;
using CvMpFast.Simd;

namespace CvMpFast.Shams;

/// <summary>
/// Scores all the shams of a contrast on a vector of voxels, in one matrix product for each row.
/// <para>
/// A sham stands in for the contrast's regressor in the design. Let P be the precision W with the design projected
/// out. Prewhitened and cleared of the nuisance, a sham has a part a along the real regressors, and a part s outside
/// the design. Scaled so that |a|² + s'Ps = 1, its score is
///     u = a't + s'Pr / σ,
/// where t holds the real rows' t values. The first term gives back the noise that the residuals r have lost to the
/// real regressors. So the real contrast is just the sham with a = 1, and without an effect the two are exchangeable.
/// </para>
/// <para>
/// a and s'Ps are found once, for a typical voxel's noise. A sham has the real regressor's spectrum, so in another
/// voxel its s'Ps changes as the real row's precision 1/|v|² does.
/// </para>
/// </summary>
internal sealed class ShamFit<T>
    where T : unmanaged, ILanes<T>
{
    private readonly WhitenedFit<T> _fit;
    private readonly ContrastFit<T> _contrast;
    private readonly int _scans, _rows;

    /// <summary>For each row, from [Pr·|v|/σ, t] to the shams' scores.</summary>
    private readonly LaneMatrix[] _matrices;
    private readonly LaneBuffer<T> _inputs, _scores;

    /// <param name="arena">Holds the matrices.</param>
    /// <param name="shams">The made-up regressors.</param>
    /// <param name="delay">The slice's delay in scans.</param>
    /// <param name="fit">The slice's fit, whose noise has the typical voxel's correlations at this call.</param>
    /// <param name="contrast">The real contrast on that fit.</param>
    public ShamFit(Arena arena, ShamDesigns shams, double delay, WhitenedFit<T> fit, ContrastFit<T> contrast)
    {
        _fit = fit;
        _contrast = contrast;
        _scans = fit.Design.Scans;
        _rows = contrast.Rows;
        int width = _scans + _rows, vectors = (shams.Count + T.Count - 1) / T.Count;
        _inputs = arena.Take<T>(width);
        _scores = arena.Take<T>(LaneMatrix.Pad(shams.Count));

        using var scratch = new Arena();
        var weights = scratch.Take<T>((long)vectors * _rows * width, zeroed: false);
        var duals = scratch.Take<T>(_rows * width);
        var coefficients = scratch.Take<T>(LaneMatrix.Pad(fit.Design.Columns));
        var fitted = scratch.Take<T>(LaneMatrix.Pad(_scans));
        for (int vector = 0; vector < vectors; vector++)
        {
            var rows = weights.Row(vector, _rows * width);
            for (int row = 0; row < _rows; row++)
            {
                shams.Sample(row, vector, delay, rows.Row(row, width).Slice(0, _scans));
                Split(rows.Row(row, width), duals.Row(row, width), coefficients, fitted);
            }

            Orthonormalise(rows, duals, width);
        }

        var floats = weights.Floats;
        _matrices = new LaneMatrix[_rows];
        for (int row = 0; row < _rows; row++)
        {
            nint first = row * width;
            _matrices[row] = new(arena, shams.Count, width, (sham, input) =>
                floats[((((nint)(sham / T.Count) * _rows * width) + first + input) * T.Count) + (sham % T.Count)]);
        }
    }

    /// <summary>The shams' scores u for one row, once the contrast is estimated.</summary>
    /// <param name="row">The row.</param>
    /// <param name="projected">Pr, from <see cref="WhitenedFit{T}.ProjectedResiduals"/>.</param>
    [MethodImpl(Kernel.Hot)]
    public LaneBuffer<T> Scores(int row, LaneBuffer<T> projected)
    {
        var inputs = _inputs;
        T scale = _contrast.Lengths[row] / _fit.Sigma;
        for (nint t = 0, scans = _scans; t < scans; t++)
        {
            inputs[t] = projected[t] * scale;
        }

        for (int j = 0; j < _rows; j++)
        {
            inputs[_scans + j] = _contrast.Effects[j] / _contrast.Error(j);
        }

        _matrices[row].Multiply(inputs, _scores);
        return _scores;
    }

    /// <summary>Fits a sham as if it were a voxel. It becomes [s, a], and its dual [Ps, a].</summary>
    private void Split(LaneBuffer<T> sham, LaneBuffer<T> dual, LaneBuffer<T> coefficients, LaneBuffer<T> fitted)
    {
        var design = _fit.Design;
        design.Project.Multiply(sham, coefficients);
        design.Expand.Multiply(coefficients, fitted);
        LaneSeries.AddScaled(sham, fitted, -1f, _scans);
        LaneSeries.Copy(sham, _fit.Residuals, _scans);
        _fit.FitLinear();
        _contrast.Estimate(coefficients.From(design.Matrix.FirstTask));
        LaneSeries.Copy(_fit.ProjectedResiduals(), dual, _scans);
        for (int j = 0; j < _rows; j++)
        {
            sham[_scans + j] = dual[_scans + j] = _contrast.Effects[j] / _contrast.Lengths[j];
        }
    }

    /// <summary>
    /// Gram-Schmidt on a sham's rows, whose inner product is s'Ps + a'a, so that their scores are independent as the
    /// real rows' are. Last, s is divided by the typical voxel's |v|.
    /// </summary>
    private void Orthonormalise(LaneBuffer<T> rows, LaneBuffer<T> duals, int width)
    {
        for (int row = 0; row < _rows; row++)
        {
            LaneBuffer<T> sham = rows.Row(row, width), dual = duals.Row(row, width);
            for (int earlier = 0; earlier < row; earlier++)
            {
                T along = LaneSeries.Dot(sham, duals.Row(earlier, width), width);
                LaneSeries.AddScaled(sham, rows.Row(earlier, width), -along, width);
                LaneSeries.AddScaled(dual, duals.Row(earlier, width), -along, width);
            }

            T scale = 1f / T.Sqrt(T.Max(LaneSeries.Dot(sham, dual, width), 1e-12f));
            LaneSeries.Scale(sham, scale);
            LaneSeries.Scale(dual, scale);
        }

        for (int row = 0; row < _rows; row++)
        {
            LaneSeries.Scale(rows.Row(row, width).Slice(0, _scans), 1f / _contrast.Lengths[row]);
        }
    }
}
