using CvMpFast.Glm;

namespace CvMpFast.Preprocessing;

/// <summary>A slice's field through time: the course c[j] of each of the <see cref="FieldTerms"/>.</summary>
/// <param name="gram">P'WP, where the weights are the voxels' precisions. So sums of squares are in units of
/// noise.</param>
/// <param name="courses">[term][scan], in radians.</param>
internal sealed class FieldCourses(double[] gram, double[][] courses)
{
    /// <summary>A shift of all of a slice's squared z scores by less than this leads to no calls.</summary>
    private const double HarmlessSquaredZ = 0.5;

    /// <summary>Noise alone gives a task column a χ² on six degrees of freedom, which stays far below this.</summary>
    private const double ChanceSquares = 60;

    /// <summary>The field at the slice's centre.</summary>
    public double[] Central => courses[0];

    /// <summary>The weighted mean of its square over voxels and scans, in radians².</summary>
    public double MeanSquare => SumOfSquares / gram[0] / Scans;

    private double[][] Courses => courses;

    private int Scans => courses[0].Length;

    /// <summary>Σ c[t]' P'WP c[t].</summary>
    private double SumOfSquares => gram.Select((entry, i) =>
        entry * Numbers.Dot(courses[i / FieldTerms.Count], courses[i % FieldTerms.Count])).Sum();

    /// <summary>
    /// Whether it varies more than fitting <paramref name="terms"/> terms to noise would, apart from the task.
    /// </summary>
    public bool ExceedsNoise(DesignMatrix design, int terms)
    {
        // Under independent noise this ratio is about 1. Twice that is still harmless, and covers correlated noise.
        var taskAlone = new DesignMatrix([], [.. design.Task], "");
        double freedom = (double)terms * (Scans - taskAlone.Count);
        return Without(taskAlone.Basis).SumOfSquares / freedom > 2 + (4 * Math.Sqrt(2 / freedom));
    }

    /// <summary>
    /// Whether the task explains most of what drift, confounds and noise do not, and by enough to matter.
    /// </summary>
    public bool FollowsTask(DesignMatrix design, SliceField slice)
    {
        double rest = Without(design.Basis).SumOfSquares;
        double task = Without(design.Basis[..design.FirstTask]).SumOfSquares - rest;
        double least = design.TaskCount * (ChanceSquares + (HarmlessSquaredZ * slice.Voxels));
        return task > least && task > rest - (slice.Terms * (Scans - design.Count));
    }

    /// <summary>The polynomial along a course of unit length.</summary>
    public double[] Along(double[] course) => Array.ConvertAll(courses, own => Numbers.Dot(own, course));

    /// <summary>This field and a polynomial that follows a course.</summary>
    public FieldCourses Plus(double[] polynomial, double[] course) => Plus(
        new FieldCourses(gram, Array.ConvertAll(polynomial, size => Array.ConvertAll(course, value => size * value))));

    /// <summary>
    /// This field and a phase for each scan that the whole slice shares, which is followed through its wraps.
    /// </summary>
    public FieldCourses Plus(IEnumerable<float>? shared)
    {
        double[] central = [.. Central];
        double followed = 0;
        foreach (var (t, phase) in (shared ?? []).Index())
        {
            central[t] += followed += Math.IEEERemainder(phase - followed, Math.Tau);
        }

        return new(gram, [central, .. courses[1..]]);
    }

    public FieldCourses Plus(FieldCourses? other) => other is null
        ? this
        : new(gram, [.. courses.Zip(other.Courses, (own, more) => own.Zip(more, (a, b) => a + b).ToArray())]);

    public FieldCourses Centred() => Without([[.. Enumerable.Repeat(1 / Math.Sqrt(Scans), Scans)]]);

    /// <summary>Writes the courses as [scan][term].</summary>
    public void WriteTo(float[] coefficients)
    {
        for (int i = 0; i < coefficients.Length; i++)
        {
            coefficients[i] = (float)courses[i % FieldTerms.Count][i / FieldTerms.Count];
        }
    }

    private FieldCourses Without(List<double[]> orthonormal) =>
        new(gram, Array.ConvertAll(courses, course => Numbers.Residual(course, orthonormal)));
}
