using CvMpFast.Glm;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Inference;

/// <summary>
/// Splits the task of one component of a run into what a contrast tests and what it does not. With the contrast's rows
/// C, the task X β is X C⁺ · (Cβ) plus a part in the null space of C. The regressors are X C⁺, cleared of that part.
/// </summary>
internal sealed class ContrastRegressors
{
    public ContrastRegressors(Contrast contrast, CosineBasis basis)
    {
        Basis = basis;
        var design = basis.Design;
        double[][] rows = Array.ConvertAll(contrast.OnColumns(design), row => row[design.FirstTask..]);
        double[][] task = [.. design.Task.Select(column => column.Values)];
        var units = task.Select((_, j) => task.Select((_, i) => i == j ? 1.0 : 0).ToArray());
        var nullSpace = Numbers.Orthonormal([.. rows, .. units]).Skip(Numbers.Orthonormal(rows).Count);
        double[][] untested = [.. nullSpace.Select(weights => Numbers.Combination(task, weights))];
        Untested = Array.ConvertAll(untested, basis.Of);

        var inverse = Matrix<double>.Build.DenseOfRowArrays(rows).PseudoInverse();
        double[][] tested = Array.ConvertAll(inverse.ToColumnArrays(), weights => Numbers.Combination(task, weights));
        var extension = PeriodicExtension.Of(tested);
        if (untested.Length > 0)
        {
            // Least squares on what the nuisance leaves. A regressor keeps its own nuisance part, as each sham will
            // lose its own: cleared twice, a sham would have less slow power than the real one.
            var inverseGram = Numbers.Products(Untested, Untested).PseudoInverse();
            foreach (double[] regressor in tested)
            {
                var slopes = inverseGram * Numbers.Products(Untested, [basis.Of(regressor)]).Column(0);
                Numbers.AddScaled(regressor, Numbers.Combination(untested, slopes.ToArray()), -1);
            }
        }

        Rows = Array.ConvertAll(tested, regressor => new WarpedRegressor(regressor, extension));
    }

    public CosineBasis Basis { get; }

    /// <summary>The regressor of each of the contrast's rows, from which its shams are made.</summary>
    public WarpedRegressor[] Rows { get; }

    /// <summary>The DCT coefficients of columns that span the rest of the task.</summary>
    public double[][] Untested { get; }
}
