namespace CvMpFast.Preprocessing;

/// <summary>
/// Finds the time courses that some regions of a slice share, beyond its field: the leading principal components of its
/// bins. A response is one of them, but they are found without the task, so a sham's chance is the real design's.
/// </summary>
internal static class PrincipalTimeCourses
{
    /// <summary>Few designs have more conditions with a wide response in one slice.</summary>
    private const int Most = 6;

    /// <summary>Each step gains the ratio of two eigenvalues, so nearly equal components may stay mixed.</summary>
    private const int PowerSteps = 12;

    /// <summary>A component's eigenvalue must be this many times the largest that white noise makes.</summary>
    private const double BeyondNoise = 1.2;

    /// <summary>Orthonormal time courses, the strongest first.</summary>
    /// <param name="series">Each bin's series, in units of its noise.</param>
    /// <param name="nuisance">Orthonormal columns that no time course is to follow.</param>
    public static IEnumerable<double[]> Of(double[][] series, List<double[]> nuisance)
    {
        double[][] residuals = Array.ConvertAll(series, bin => Numbers.Residual(bin, nuisance));
        int degreesOfFreedom = series[0].Length - nuisance.Count;

        // The largest eigenvalue of noise is at the edge of Marchenko and Pastur's law.
        double least = BeyondNoise * Math.Pow(Math.Sqrt(series.Length) + Math.Sqrt(degreesOfFreedom), 2);
        for (int found = 0; found < Most && Leading(residuals) is var (vector, value) && value > least; found++)
        {
            yield return vector;
            Array.ForEach(residuals, bin => Numbers.AddScaled(bin, vector, -Numbers.Dot(bin, vector)));
        }
    }

    /// <summary>
    /// The leading eigenvector of Σ bin · bin' and its eigenvalue, by power iteration. A full decomposition would cost
    /// the cube of the scans, where most slices have no component at all.
    /// </summary>
    private static (double[] Vector, double Value) Leading(double[][] series)
    {
        double[] vector = series.MaxBy(bin => Numbers.Dot(bin, bin))!;
        double eigenvalue = 0;
        for (int step = 0; step < PowerSteps; step++)
        {
            double[] product = Numbers.Combination(series, Array.ConvertAll(series, bin => Numbers.Dot(bin, vector)));
            eigenvalue = Math.Sqrt(Numbers.Dot(product, product));
            vector = Array.ConvertAll(product, value => value / eigenvalue);
        }

        return (vector, eigenvalue);
    }
}
