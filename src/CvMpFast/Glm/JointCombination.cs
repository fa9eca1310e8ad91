namespace CvMpFast.Glm;

/// <summary>
/// Joins the rows of an F contrast, and its runs, in a way that no order of the rows changes. With each run's estimates
/// b and their precision matrix Λ,
///     β = (Σ Λ)⁻¹ Σ Λb,  T² = β'(Σ Λ)β.
/// Later stages see q terms that are all alike: each has a q-th of |β|² and of T².
/// </summary>
internal sealed class JointCombination
{
    /// <summary>
    /// A row keeps this share of its variance beyond the earlier ones, whatever the rounding of a float.
    /// </summary>
    private const double LeastOwnShare = 1e-6;

    private readonly int _rows;
    private readonly double[,] _factor, _precision;
    private readonly double[][] _whitened;
    private readonly double[] _score;

    private JointCombination(int rows)
    {
        _rows = rows;
        _factor = new double[rows, rows];
        _precision = new double[rows, rows];
        _whitened = [.. Enumerable.Range(0, rows + 1).Select(_ => new double[rows])];
        _score = new double[rows];
    }

    /// <summary>The terms, from each run's result by mask index.</summary>
    public static Estimates[] Of(List<ContrastResult> runs)
    {
        int rows = runs[0].Rows.Length, voxels = runs[0].Rows[0].Effect.Length;
        var joint = new JointCombination(rows);
        var term = Estimates.Unwritten(voxels, runs.Sum(run => run.Rows[0].DegreesOfFreedom));
        var sizes = new double[runs.Count];
        for (int maskIndex = 0; maskIndex < voxels; maskIndex++)
        {
            Array.Clear(joint._precision);
            Array.Clear(joint._score);
            for (int run = 0; run < sizes.Length; run++)
            {
                sizes[run] = joint.Add(runs[run], maskIndex);
            }

            // Meier's factor, as for one row.
            double total = sizes.Sum(), inflation = 1;
            for (int run = 0; run < sizes.Length; run++)
            {
                inflation += 4 * sizes[run] / total * (1 - (sizes[run] / total)) / runs[run].Rows[0].DegreesOfFreedom;
            }

            var (squaredLength, squaredT) = joint.Solve();
            term.Effect[maskIndex] = (float)Math.Sqrt(squaredLength / rows);
            term.Error[maskIndex] = squaredT > 0 ? (float)Math.Sqrt(inflation * squaredLength / squaredT) : 0;
        }

        return [.. Enumerable.Repeat(term, rows)];
    }

    /// <summary>
    /// Adds a run's Λ and Λb, and returns its precision as one number: the q-th root of Λ's determinant.
    /// </summary>
    private double Add(ContrastResult run, int maskIndex)
    {
        for (int row = 0, pair = 0; row < _rows; row++)
        {
            for (int column = 0; column <= row; column++)
            {
                double correlation = column == row ? 1 : run.Correlations[pair++][maskIndex];
                _factor[row, column] = correlation * Error(row) * Error(column);
            }

            Array.Clear(_whitened[row]);
            _whitened[row][row] = 1;
            _whitened[_rows][row] = run.Rows[row].Effect[maskIndex];
        }

        // With the covariance LL', Λ = (L⁻¹)'L⁻¹.
        double logDeterminant = Factor(_factor);
        Array.ForEach(_whitened, vector => SolveLower(_factor, vector));
        for (int row = 0; row < _rows; row++)
        {
            _score[row] += Numbers.Dot(_whitened[row], _whitened[_rows]);
            for (int column = 0; column <= row; column++)
            {
                _precision[row, column] += Numbers.Dot(_whitened[row], _whitened[column]);
            }
        }

        return Math.Exp(-logDeterminant / _rows);

        double Error(int row) => Math.Max(run.Rows[row].Error[maskIndex], float.Epsilon);
    }

    private (double SquaredLength, double SquaredT) Solve()
    {
        Factor(_precision);
        SolveLower(_precision, _score);
        double squaredT = Numbers.Dot(_score, _score);
        for (int row = _rows - 1; row >= 0; row--)
        {
            for (int later = row + 1; later < _rows; later++)
            {
                _score[row] -= _precision[later, row] * _score[later];
            }

            _score[row] /= _precision[row, row];
        }

        return (Numbers.Dot(_score, _score), squaredT);
    }

    /// <summary>Cholesky's factorisation of a lower triangle in place. Returns the log of the determinant.</summary>
    private double Factor(double[,] matrix)
    {
        double logDeterminant = 0;
        for (int row = 0; row < _rows; row++)
        {
            for (int column = 0; column <= row; column++)
            {
                double rest = matrix[row, column];
                for (int k = 0; k < column; k++)
                {
                    rest -= matrix[row, k] * matrix[column, k];
                }

                matrix[row, column] = column < row
                    ? rest / matrix[column, column]
                    : Math.Sqrt(Math.Max(rest, LeastOwnShare * matrix[row, row]));
            }

            logDeterminant += 2 * Math.Log(matrix[row, row]);
        }

        return logDeterminant;
    }

    private void SolveLower(double[,] factor, double[] vector)
    {
        for (int row = 0; row < _rows; row++)
        {
            for (int k = 0; k < row; k++)
            {
                vector[row] -= factor[row, k] * vector[k];
            }

            vector[row] /= factor[row, row];
        }
    }
}
