using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// What one run says about a contrast in one component: the estimates of each row, and the correlations of each row's
/// error with each earlier row's, in the order (1, 0), (2, 0), (2, 1) and so on.
/// </summary>
internal sealed record ContrastResult(Estimates[] Rows, float[][] Correlations)
{
    public static ContrastResult Unwritten(int rows, int count, int degreesOfFreedom) => new(
        [.. Enumerable.Range(0, rows).Select(_ => Estimates.Unwritten(count, degreesOfFreedom))],
        [.. Enumerable.Range(0, rows * (rows - 1) / 2).Select(_ => GC.AllocateUninitializedArray<float>(count))]);

    public ContrastResult ByMaskIndex(int[] voxels, VoxelMask mask) => new(
        Array.ConvertAll(Rows, row =>
            row with { Effect = mask.ByMaskIndex(row.Effect, voxels), Error = mask.ByMaskIndex(row.Error, voxels) }),
        Array.ConvertAll(Correlations, pair => mask.ByMaskIndex(pair, voxels)));

    /// <summary>Writes the covariance matrix of one voxel's estimates. An error of 0 counts as a tiny one.</summary>
    public void Covariance(int index, Span<double> matrix)
    {
        for (int row = 0, pair = 0; row < Rows.Length; row++)
        {
            for (int column = 0; column <= row; column++)
            {
                double correlation = column == row ? 1 : Correlations[pair++][index];
                double covariance = correlation * Error(row) * Error(column);
                matrix[(row * Rows.Length) + column] = matrix[(column * Rows.Length) + row] = covariance;
            }
        }

        double Error(int row) => Math.Max(Rows[row].Error[index], float.Epsilon);
    }
}

/// <summary>
/// Writes a contrast's estimates for the vector of voxels that a <see cref="WhitenedFit{T}"/> has just fitted. With a
/// row's weights c on Q's coefficients and v = L⁻¹c,
///     estimate = c'b + v'(L⁻¹Q'Wr),  error = σ·|v|,  and two rows' correlation is the cosine between their v.
/// </summary>
internal sealed class ContrastFit<T>(Arena arena, WhitenedFit<T> fit, double[][] rows, ContrastResult result)
    where T : unmanaged, ILanes<T>
{
    private readonly int _tasks = fit.Design.Matrix.TaskCount;
    private readonly float[][] _weights = Array.ConvertAll(rows, fit.Design.Matrix.OfTask);
    private readonly LaneBuffer<T> _directions = arena.Take<T>(rows.Length * fit.Design.Matrix.TaskCount);

    /// <summary>The unit converts the store's values to the estimates'.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Write(int vector, T unit)
    {
        for (int row = 0, pair = 0; row < _weights.Length; row++)
        {
            var direction = _directions.Row(row, _tasks);
            var (ordinary, correction) = fit.Estimate(_weights[row], direction);
            T effect = T.MulAdd(correction, fit.Unit, ordinary);
            T length = T.Sqrt(LaneSeries.Dot(direction, direction, _tasks));
            Lane.Vectors<T>(result.Rows[row].Effect)[vector] = effect * unit;
            Lane.Vectors<T>(result.Rows[row].Error)[vector] = length * fit.Sigma * fit.Unit * unit;
            LaneSeries.Scale(direction, 1f / length);
            for (int earlier = 0; earlier < row; earlier++)
            {
                Lane.Vectors<T>(result.Correlations[pair++])[vector] =
                    LaneSeries.Dot(direction, _directions.Row(earlier, _tasks), _tasks);
            }
        }
    }
}
