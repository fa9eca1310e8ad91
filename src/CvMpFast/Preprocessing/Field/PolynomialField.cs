using CvMpFast.Glm;

namespace CvMpFast.Preprocessing;

/// <summary>The phase that the field adds to a slice: in scan t, Σ c[j][t] · term j.</summary>
/// <param name="Gram">
/// P'WP, for the <see cref="FieldTerms"/> P and the voxels' precisions W. So sums of squares are in units of noise.
/// </param>
/// <param name="TimeCourses">c, in radians. The first is the field at the slice's centre.</param>
internal sealed record PolynomialField(double[][] Gram, double[][] TimeCourses)
{
    /// <summary>A shift of all of a slice's squared z scores by less than this leads to no calls.</summary>
    private const double HarmlessSquaredZ = 0.5;

    /// <summary>Noise alone gives a task column a χ² on six degrees of freedom, which stays far below this.</summary>
    private const double ChanceChiSquare = 60;

    /// <summary>The weighted mean of its square over voxels and scans, in radians².</summary>
    public double MeanSquare => SumOfSquares / Gram[0][0] / Scans;

    private int Scans => TimeCourses[0].Length;

    /// <summary>Σ c[t]' P'WP c[t].</summary>
    private double SumOfSquares =>
        TimeCourses.Zip(Gram, (term, row) => Numbers.Dot(term, Numbers.Combination(TimeCourses, row))).Sum();

    /// <summary>c as [scan][term], which is how <see cref="FieldSlice.Subtract"/> reads it.</summary>
    public float[] ByScan()
    {
        var coefficients = new float[Scans * FieldTerms.Count];
        for (int i = 0; i < coefficients.Length; i++)
        {
            coefficients[i] = (float)TimeCourses[i % FieldTerms.Count][i / FieldTerms.Count];
        }

        return coefficients;
    }

    /// <summary>Whether it varies more, apart from the task, than a fit of the slice's terms to noise would.</summary>
    public bool ExceedsNoise(FieldSlice slice)
    {
        // Under independent noise this ratio is about 1. Twice that is still harmless, and covers correlated noise.
        var taskAlone = new DesignMatrix([], [.. slice.Design.Task], "");
        double degreesOfFreedom = (double)slice.TermsInUse * taskAlone.DegreesOfFreedom;
        return Without(taskAlone.Basis).SumOfSquares / degreesOfFreedom > 2 + (4 * Math.Sqrt(2 / degreesOfFreedom));
    }

    /// <summary>Whether the task explains most of what drift, confounds and noise leave, and enough to harm.</summary>
    public bool FollowsTask(FieldSlice slice)
    {
        var design = slice.Design;
        double unexplained = Without(design.Basis).SumOfSquares;
        double byTask = Without(design.Basis[..design.FirstTask]).SumOfSquares - unexplained;
        double least = design.TaskCount * (ChanceChiSquare + (HarmlessSquaredZ * slice.Voxels));
        return byTask > least && byTask > unexplained - (slice.TermsInUse * design.DegreesOfFreedom);
    }

    /// <summary>The polynomial that it has along a time course of unit length.</summary>
    public double[] Along(double[] timeCourse) => Array.ConvertAll(TimeCourses, term => Numbers.Dot(term, timeCourse));

    /// <summary>This field and a polynomial that follows a time course. The terms that it lacks are 0.</summary>
    public PolynomialField Plus(double[] polynomial, double[] timeCourse) =>
        Map((term, j) => Numbers.Combination([term, timeCourse], [1, polynomial.ElementAtOrDefault(j)]));

    public PolynomialField Plus(PolynomialField other) =>
        Map((term, j) => Numbers.Combination([term, other.TimeCourses[j]], [1, 1]));

    /// <summary>Its weighted mean over the slice.</summary>
    public PolynomialField Uniform() => Map((_, j) =>
        j > 0 ? new double[Scans] : Numbers.Combination(TimeCourses, [.. Gram[0].Select(sum => sum / Gram[0][0])]));

    public PolynomialField Centred() => Without([[.. Enumerable.Repeat(1 / Math.Sqrt(Scans), Scans)]]);

    /// <summary>The running sum over the scans, rounded to the floats that are subtracted.</summary>
    public PolynomialField Accumulated() => Map((steps, _) =>
    {
        double sum = 0;
        return Array.ConvertAll(steps, step => (double)(float)(sum += step));
    });

    private PolynomialField Without(List<double[]> orthonormal) =>
        Map((term, _) => Numbers.Residual(term, orthonormal));

    private PolynomialField Map(Func<double[], int, double[]> change) => new(Gram, [.. TimeCourses.Select(change)]);
}
