using CvMpFast.Glm;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Inference;

/// <summary>
/// Splits the task of one component of a run into what a contrast tests and what it does not. With the contrast's rows
/// C, the task X β is X C⁺ · (Cβ) plus a part in the null space of C. The regressors are X C⁺, cleared of that part.
/// </summary>
internal sealed class ContrastRegressors
{
    public ContrastRegressors(Contrast contrast, RunBand band)
    {
        Band = band;
        var design = band.Design;
        double[][] rows = Array.ConvertAll(contrast.OnColumns(design), row => row[design.FirstTask..]);
        double[][] task = [.. design.Task.Select(column => column.Values)];
        var units = task.Select((_, j) => task.Select((_, i) => i == j ? 1.0 : 0).ToArray());
        var untested = Numbers.Orthonormal([.. rows, .. units]).Skip(Numbers.Orthonormal(rows).Count);
        double[][] others = [.. untested.Select(weights => Numbers.Combination(task, weights))];
        Others = Array.ConvertAll(others, band.Of);

        var inverse = Matrix<double>.Build.DenseOfRowArrays(rows).PseudoInverse();
        double[][] tested = Array.ConvertAll(inverse.ToColumnArrays(), weights => Numbers.Combination(task, weights));
        var loop = Loop.Of(tested);
        Rows = Array.ConvertAll(tested, regressor => new ShamSeries(Cleared(regressor), loop));

        // Least squares on what the nuisance leaves. A regressor keeps its own nuisance part, as each sham will lose
        // its own: cleared twice, a sham would have less slow power than the real one.
        double[] Cleared(double[] regressor)
        {
            if (others.Length > 0)
            {
                double[] own = band.Of(regressor);
                var gram = Matrix<double>.Build.Dense(
                    others.Length, others.Length, (i, j) => Numbers.Dot(Others[i], Others[j]));
                var slopes = gram.PseudoInverse().ToRowArrays().Select(row =>
                    Others.Select((other, j) => row[j] * Numbers.Dot(other, own)).Sum());
                Numbers.AddScaled(regressor, Numbers.Combination(others, [.. slopes]), -1);
            }

            return regressor;
        }
    }

    public RunBand Band { get; }

    /// <summary>The regressor of each of the contrast's rows, from which its shams are played.</summary>
    public ShamSeries[] Rows { get; }

    /// <summary>The coefficients, in the band, of columns that span the rest of the task.</summary>
    public double[][] Others { get; }
}
