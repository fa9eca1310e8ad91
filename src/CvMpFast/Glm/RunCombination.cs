using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>
/// Joins a contrast's runs, and the q rows of an F contrast, in the voxels that all runs have. With each run's
/// estimates b and their precision matrix Λ,
///     β = (Σ Λ)⁻¹ Σ Λb,  T² = β'(Σ Λ)β.
/// Meier's (1953) factor allows for Λ being estimated: with each run's share w of the precision, the variance grows by
/// 1 + Σ 4w(1 − w)/df. An F contrast becomes q equal terms, each with a q-th of |β|² and of T², so that the order of
/// its rows changes nothing.
/// </summary>
internal static class RunCombination
{
    /// <summary>A term by mask index for each row, from each run's result by store index.</summary>
    public static Estimates[] Combine(List<(ContrastResult Result, int[] Voxels)> stored, VoxelMask mask)
    {
        var runs = stored.ConvertAll(run => run.Result.ByMaskIndex(run.Voxels, mask));
        int rows = runs[0].Rows.Length;
        if (runs.Count == 1 && rows == 1)
        {
            return runs[0].Rows;
        }

        var term = Estimates.Unwritten(mask.Count, runs.Sum(run => run.Rows[0].DegreesOfFreedom));
        double[] precision = new double[rows * rows], total = new double[rows * rows];
        double[] score = new double[rows], beta = new double[rows], weights = new double[runs.Count];
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            Array.Clear(total);
            Array.Clear(score);
            for (int run = 0; run < runs.Count; run++)
            {
                runs[run].Covariance(maskIndex, precision);
                weights[run] = Numbers.Invert(precision, rows);
                Numbers.AddScaled(total, precision, 1);
                for (int row = 0; row < rows; row++)
                {
                    Numbers.AddScaled(score, precision.AsSpan(row * rows), runs[run].Rows[row].Effect[maskIndex]);
                }
            }

            double allWeights = weights.Sum(), inflation = 1;
            for (int run = 0; run < runs.Count; run++)
            {
                double share = weights[run] / allWeights;
                inflation += 4 * share * (1 - share) / runs[run].Rows[0].DegreesOfFreedom;
            }

            Numbers.Invert(total, rows);
            for (int row = 0; row < rows; row++)
            {
                beta[row] = Numbers.Dot(score, total.AsSpan(row * rows));
            }

            double squaredLength = Numbers.Dot(beta, beta), squaredT = Numbers.Dot(beta, score);
            double variance = rows == 1 ? total[0] : squaredT > 0 ? squaredLength / squaredT : 0;
            term.Effect[maskIndex] = (float)(rows == 1 ? beta[0] : Math.Sqrt(squaredLength / rows));
            term.Error[maskIndex] = (float)Math.Sqrt(inflation * variance);
        }

        return [.. Enumerable.Repeat(term, rows)];
    }
}
