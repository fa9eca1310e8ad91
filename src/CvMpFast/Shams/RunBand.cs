using CvMpFast.Design;
using CvMpFast.Simd;

namespace CvMpFast.Shams;

/// <summary>
/// The slow frequencies that a run's task and its shams can have, as the cosines
///     d_k(t) = √(2/T) · cos(πk(t + ½)/T),  k = 1 … K.
/// The test sees a series only through its coefficients on these, once the nuisance is projected out. So a sham costs K
/// products and not T, and the noise that a response must exceed is measured at the response's own frequencies.
/// </summary>
internal sealed class RunBand
{
    /// <summary>The band holds this share of each condition's variance.</summary>
    private const double HeldShare = 0.98;

    /// <summary>It then reaches this much further, for the faster shams.</summary>
    private const double Headroom = 1.3;

    /// <summary>
    /// Fewer coefficients would measure the noise too roughly. The phase has twice as many. Where the field is
    /// unsteady, its fast noise is large too, and so counting that noise favours a vein over an artefact.
    /// </summary>
    private const int Fewest = 48, FewestInPhase = 96;

    /// <summary>The cosines less their projection on the nuisance.</summary>
    private readonly double[][] _cleared;

    /// <param name="design">One component's design at the mean of the slices' times.</param>
    /// <param name="isPhase">Which component.</param>
    public RunBand(DesignMatrix design, bool isPhase)
    {
        Design = design;
        Nuisance = design.Basis[..design.FirstTask];
        Count = CountFor(design, isPhase);
        _cleared = [.. Enumerable.Range(1, Count).Select(k => Numbers.Residual(Cosine(k, design.Scans, 0), Nuisance))];
        Kept = Array.ConvertAll(_cleared, cosine => Numbers.Dot(cosine, cosine));
    }

    public DesignMatrix Design { get; }

    /// <summary>The design's orthonormal nuisance columns.</summary>
    public List<double[]> Nuisance { get; }

    /// <summary>K.</summary>
    public int Count { get; }

    /// <summary>
    /// The share of each coefficient's noise that the nuisance leaves. The drift leaves the first few none.
    /// </summary>
    public double[] Kept { get; }

    /// <summary>The <see cref="Count"/> that a design's band has.</summary>
    public static int CountFor(DesignMatrix design, bool isPhase)
    {
        double highest = design.Task.Max(column => HighestCosine(column.Values));
        return (int)Math.Min(Math.Max(Headroom * highest, isPhase ? FewestInPhase : Fewest), design.Scans - 1);
    }

    /// <summary>The coefficients of a series that is sampled at the design's own times.</summary>
    public double[] Of(double[] series) => Array.ConvertAll(_cleared, cosine => Numbers.Dot(cosine, series));

    /// <summary>The same for a vector of series.</summary>
    public LaneMatrix Transform(Arena arena) => new(arena, Count, Design.Scans, (k, t) => _cleared[k][t]);

    /// <summary>
    /// From the residuals of a slice that is taken <paramref name="delay"/> scans later to their coefficients. The
    /// cosines are sampled at that slice's times, so all slices' coefficients stand for the same moments.
    /// </summary>
    public LaneMatrix DelayedTransform(Arena arena, double delay)
    {
        double[][] cosines = [.. Enumerable.Range(1, Count).Select(k => Cosine(k, Design.Scans, delay))];
        return new(arena, Count, Design.Scans, (k, t) => cosines[k][t]);
    }

    /// <summary>By the recurrence cos(x + h) = 2 cos h · cos x − cos(x − h).</summary>
    private static double[] Cosine(int k, int scans, double delay)
    {
        var values = new double[scans];
        double step = Math.PI * k / values.Length, height = Math.Sqrt(2.0 / values.Length), twice = 2 * Math.Cos(step);
        double before = height * Math.Cos(step * (delay - 0.5));
        values[0] = height * Math.Cos(step * (delay + 0.5));
        for (int t = 1; t < values.Length; t++)
        {
            values[t] = (twice * values[t - 1]) - before;
            before = values[t - 1];
        }

        return values;
    }

    private static int HighestCosine(double[] column)
    {
        int k = 0;
        double squares = Numbers.Dot(column, column) - (Math.Pow(column.Sum(), 2) / column.Length);
        for (double missing = HeldShare * squares; missing > 0 && k < column.Length - 1;)
        {
            missing -= Math.Pow(Numbers.Dot(Cosine(++k, column.Length, delay: 0), column), 2);
        }

        return k;
    }
}
