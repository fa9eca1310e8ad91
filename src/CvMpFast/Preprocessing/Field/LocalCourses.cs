namespace CvMpFast.Preprocessing;

/// <summary>
/// Finds the time courses that some places of a slice share, beyond its field: the leading principal components of its
/// cells. A response is one of them, but they are found without the task, so a sham's chance is the real design's.
/// </summary>
internal static class LocalCourses
{
    /// <summary>Few designs have more conditions with a wide response in one slice.</summary>
    private const int Most = 6;

    /// <summary>
    /// Each step gains the ratio of two eigenvalues. Courses that are nearly as strong may stay mixed.
    /// </summary>
    private const int PowerSteps = 12;

    /// <summary>A course must be this many times as strong as the strongest that white noise makes.</summary>
    private const double BeyondNoise = 1.2;

    /// <summary>Orthonormal courses, the strongest first.</summary>
    /// <param name="cells">Each cell's series, in units of its noise.</param>
    /// <param name="nuisance">Orthonormal columns that no course is to follow.</param>
    public static List<double[]> Of(double[][] cells, List<double[]> nuisance)
    {
        double[][] rest = Array.ConvertAll(cells, cell => Numbers.Residual(cell, nuisance));
        int freedom = cells[0].Length - nuisance.Count;

        // The largest eigenvalue of noise is at the edge of Marchenko and Pastur's law.
        double edge = Math.Pow(Math.Sqrt(cells.Length) + Math.Sqrt(freedom), 2);
        var courses = new List<double[]>();
        while (courses.Count < Most)
        {
            var (course, strength) = Leading(rest);
            if (!(strength > BeyondNoise * edge))
            {
                break;
            }

            courses.Add(course);
            Array.ForEach(rest, cell => Numbers.AddScaled(cell, course, -Numbers.Dot(cell, course)));
        }

        return courses;
    }

    /// <summary>The leading eigenvector of Σ cell · cell' and its eigenvalue, by power iteration.</summary>
    private static (double[] Course, double Strength) Leading(double[][] cells)
    {
        double[] course = cells.MaxBy(cell => Numbers.Dot(cell, cell))!;
        double strength = 0;
        for (int step = 0; step < PowerSteps; step++)
        {
            var next = new double[course.Length];
            foreach (double[] cell in cells)
            {
                Numbers.AddScaled(next, cell, Numbers.Dot(cell, course));
            }

            strength = Math.Sqrt(Numbers.Dot(next, next));
            course = Array.ConvertAll(next, value => value / strength);
        }

        return (course, strength);
    }
}
