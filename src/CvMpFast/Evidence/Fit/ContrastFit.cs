using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Evidence.Fit;

/// <summary>
/// A contrast's estimates for the vector of voxels that a <see cref="WhitenedFit{T}"/> has just fitted. With a row's
/// weights c on Q's coefficients and v = L⁻¹c,
///     estimate = c'b + v'(L⁻¹Q'Wr),  error = σ·|v|.
/// Each later row of an F contrast is taken less its regression on the earlier ones, which makes the v orthogonal. The
/// rows' estimates are then independent, and F is the mean of their t².
/// </summary>
internal sealed class ContrastFit<T>(Arena arena, WhitenedFit<T> fit, double[][] rows)
    where T : unmanaged, ILanes<T>
{
    private readonly int _firstTask = fit.Design.Matrix.FirstTask, _tasks = fit.Design.Matrix.TaskCount;
    private readonly LaneBuffer<T> _directions = arena.Take<T>(rows.Length * fit.Design.Matrix.TaskCount);

    public int Rows => rows.Length;

    /// <summary>Each row's estimate.</summary>
    public LaneBuffer<T> Effects { get; } = arena.Take<T>(rows.Length);

    /// <summary>Each row's |v|, which is its standard error where the prewhitened noise has a variance of 1.</summary>
    public LaneBuffer<T> Lengths { get; } = arena.Take<T>(rows.Length);

    [MethodImpl(Kernel.Inline)]
    public T Error(int row) => Lengths[row] * fit.Sigma * fit.Unit;

    /// <param name="ordinary">The task's coefficients b of the fit that left the residuals.</param>
    [MethodImpl(Kernel.Hot)]
    public void Estimate(LaneBuffer<T> ordinary)
    {
        for (int row = 0; row < rows.Length; row++)
        {
            var direction = _directions.Row(row, _tasks);
            T effect = 0f;
            for (int j = 0; j < _tasks; j++)
            {
                direction[j] = (float)rows[row][_firstTask + j];
                effect = T.MulAdd(direction[j], ordinary[j], effect);
            }

            fit.SolveTask(direction);
            effect = T.MulAdd(LaneSeries.Dot(direction, fit.Score.From(_firstTask), _tasks), fit.Unit, effect);
            for (int earlier = 0; earlier < row; earlier++)
            {
                var other = _directions.Row(earlier, _tasks);
                T slope = LaneSeries.Dot(direction, other, _tasks) / (Lengths[earlier] * Lengths[earlier]);
                LaneSeries.AddScaled(direction, other, -slope, _tasks);
                effect = T.MulAdd(-slope, Effects[earlier], effect);
            }

            Effects[row] = effect;
            Lengths[row] = T.Sqrt(LaneSeries.Dot(direction, direction, _tasks));
        }
    }
}
