using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// The slow frequencies that a run's task and its shams can have, as the cosines
///     d_k(t) = √(2/T) · cos(πk(t + ½)/T),  k = 1 … K.
/// The test sees a series only through its coefficients on these, once the nuisance is projected out. So a sham costs K
/// products and not T, and the noise that a response must exceed is measured at the response's own frequencies.
/// </summary>
internal sealed class CosineBasis
{
    /// <summary>The cosines hold this share of each condition's variance.</summary>
    private const double HeldShare = 0.98;

    /// <summary>They then reach this much further, for the faster shams.</summary>
    private const double Headroom = 1.3;

    /// <summary>
    /// Fewer coefficients would measure the noise too roughly. The phase has twice as many. Where the field is
    /// unsteady, its fast noise is large too, and so counting that noise favours a vein over an artefact.
    /// </summary>
    private const int Fewest = 48, FewestInPhase = 96;

    /// <summary>For one component's design at the mean of the slices' times.</summary>
    public CosineBasis(Arena arena, DesignMatrix design, bool isPhase)
    {
        Design = design;
        Nuisance = design.Basis[..design.FirstTask];
        Project = new(arena, Nuisance.Count, design.Scans, (j, t) => Nuisance[j][t]);
        Expand = new(arena, design.Scans, Nuisance.Count, (t, j) => Nuisance[j][t]);
        Transform = new CosineTransform(design.Scans, CountFor(design, isPhase));
        double[][] taken = [.. Nuisance.Select(Transform.Of)];
        Kept = [.. Enumerable.Range(0, Count).Select(k => Math.Max(1 - taken.Sum(column => column[k] * column[k]), 0))];
    }

    public DesignMatrix Design { get; }

    /// <summary>The design's orthonormal nuisance columns.</summary>
    public List<double[]> Nuisance { get; }

    /// <summary>From a series to its slopes on those columns.</summary>
    public LaneMatrix Project { get; }

    /// <summary>From the slopes back to a series.</summary>
    public LaneMatrix Expand { get; }

    /// <summary>K.</summary>
    public int Count => Transform.Count;

    /// <summary>From series that are cleared of the nuisance to their coefficients.</summary>
    public CosineTransform Transform { get; }

    /// <summary>
    /// The share of each coefficient's noise that the nuisance leaves. The drift leaves the first few none.
    /// </summary>
    public double[] Kept { get; }

    public static int CountFor(DesignMatrix design, bool isPhase)
    {
        var whole = new CosineTransform(design.Scans, design.Scans - 1);
        double highest = design.Task.Max(column => HighestCosine(column.Values, whole));
        return (int)Math.Min(Math.Max(Headroom * highest, isPhase ? FewestInPhase : Fewest), design.Scans - 1);
    }

    /// <summary>The coefficients of a series that is sampled at the design's own times.</summary>
    public double[] Of(double[] series) => Transform.Of(Numbers.Residual(series, Nuisance));

    private static int HighestCosine(double[] column, CosineTransform whole)
    {
        double mean = column.Average();
        double[] coefficients = whole.Of(Array.ConvertAll(column, value => value - mean));
        int k = 0;
        for (double missing = HeldShare * Numbers.Dot(coefficients, coefficients); missing > 0; k++)
        {
            missing -= coefficients[k] * coefficients[k];
        }

        return k;
    }
}
