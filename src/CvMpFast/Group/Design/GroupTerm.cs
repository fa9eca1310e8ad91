namespace CvMpFast.Group;

/// <summary>
/// One contrast of a group. Each subject's maps are first combined into responses: their mean, or differences among
/// them. Those are regressed on a design, of which some columns are tested.
/// </summary>
internal sealed class GroupTerm
{
    /// <summary>
    /// The responses are weights of a subject's maps, and the hypothesis of the design's coefficients.
    /// </summary>
    public GroupTerm(string name, double[][] responses, BetweenDesign design, params double[][] hypothesis)
    {
        Name = name;
        Responses = responses;
        TestedColumns = hypothesis.Length;
        (Basis, PerUnit) = design.BasisFor(hypothesis);
    }

    public string Name { get; }

    /// <summary>What it compares, in words.</summary>
    public required string Definition { get; init; }

    /// <summary>The covariates that it is about, and whether it is about the repeated measure.</summary>
    public (Covariate[] Between, bool IsWithin) Variables { get; init; } = ([], false);

    public double[][] Responses { get; }

    /// <summary>An orthonormal basis of the design, whose last vectors are the tested ones.</summary>
    public double[][] Basis { get; }

    public int TestedColumns { get; }

    /// <summary>A t contrast's estimate when the coefficient of the last vector is 1.</summary>
    public double PerUnit { get; }

    public int Subjects => Basis[0].Length;

    public int UntestedColumns => Basis.Length - TestedColumns;

    /// <summary>Those of its F's numerator, and of the denominator where no subject is missing.</summary>
    public (int Tested, int Residual) DegreesOfFreedom =>
        (TestedColumns * Responses.Length, (Subjects - Basis.Length) * Responses.Length);

    /// <summary>True for a t test, and false for an F test.</summary>
    public bool HasSign => TestedColumns * Responses.Length == 1;

    /// <summary>
    /// The least-squares estimate and its error, from a value for each subject's every map. NaN is missing, and an F
    /// test has no estimate.
    /// </summary>
    public (double Estimate, double Error) Fit(double[][] maps)
    {
        double[] values = Array.ConvertAll(maps, levels => Numbers.Dot(Responses[0], levels));
        int[] present = [.. Enumerable.Range(0, values.Length).Where(subject => !double.IsNaN(values[subject]))];
        var others = Numbers.Orthonormal(Basis[..^1].Select(Of));
        double[] tested = Numbers.Residual(Of(Basis[^1]), others), rest = Numbers.Residual(Of(values), others);
        double sumOfSquares = Numbers.Dot(tested, tested), slope = Numbers.Dot(tested, rest) / sumOfSquares;
        Numbers.AddScaled(rest, tested, -slope);
        int degrees = present.Length - others.Count - 1;
        return !HasSign || degrees < 1 || sumOfSquares < 1e-12
            ? (double.NaN, double.NaN)
            : (PerUnit * slope, PerUnit * Math.Sqrt(Numbers.Dot(rest, rest) / (degrees * sumOfSquares)));

        double[] Of(double[] column) => Array.ConvertAll(present, subject => column[subject]);
    }
}
