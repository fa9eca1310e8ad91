using CvMpFast.Glm;

namespace CvMpFast.Group;

/// <summary>
/// One contrast of a group: a column of the design, with the others taken out of it. <paramref name="Basis"/> is an
/// orthonormal basis of the design, whose last vector is what only this column adds. <paramref name="PerUnit"/> is the
/// column's coefficient when that vector's is 1.
/// </summary>
internal sealed record GroupTerm(string Name, double[][] Basis, double PerUnit, bool IsMean)
{
    /// <summary>The least-squares estimate from one value of each subject, and its error. NaN is missing.</summary>
    public (double Estimate, double Error) Fit(double[] values)
    {
        int[] present = [.. Enumerable.Range(0, values.Length).Where(subject => !double.IsNaN(values[subject]))];
        var others = Numbers.Orthonormal(Basis[..^1].Select(Of));
        double[] tested = Numbers.Residual(Of(Basis[^1]), others), rest = Numbers.Residual(Of(values), others);
        double sumOfSquares = Numbers.Dot(tested, tested), slope = Numbers.Dot(tested, rest) / sumOfSquares;
        Numbers.AddScaled(rest, tested, -slope);
        int degrees = present.Length - others.Count - 1;
        return degrees < 1 || sumOfSquares < 1e-12
            ? (double.NaN, double.NaN)
            : (PerUnit * slope, PerUnit * Math.Sqrt(Numbers.Dot(rest, rest) / (degrees * sumOfSquares)));

        double[] Of(double[] column) => Array.ConvertAll(present, subject => column[subject]);
    }
}

/// <summary>The design across subjects: a constant, and centred covariates.</summary>
internal sealed class GroupDesign
{
    public const string MeanName = "mean";

    /// <summary>With fewer degrees of freedom, the variance between subjects cannot be estimated to any use.</summary>
    public const int LeastDegreesOfFreedom = 2;

    /// <summary>The covariates are not yet centred. Messages call their table <paramref name="source"/>.</summary>
    public GroupDesign(int subjects, IReadOnlyList<Column> covariates, string source)
    {
        Subjects = subjects;
        int least = 1 + covariates.Count + LeastDegreesOfFreedom;
        if (subjects < least)
        {
            throw new InputException(Invariant($"There are too few subjects: {subjects}, where this group model ")
                + Invariant($"needs at least {least}. It takes 6 or more to confirm anything."));
        }

        Columns = [new(MeanName, [.. Enumerable.Repeat(1.0, subjects)])];
        foreach (var column in covariates)
        {
            if (column.Values.All(value => value == column.Values[0]))
            {
                throw new InputException($"{source}: the covariate '{column.Name}' is constant. It is the same for "
                    + "every subject, so it can explain nothing. Leave it out.");
            }

            double mean = column.Values.Average();
            Columns.Add(column with { Values = Array.ConvertAll(column.Values, value => value - mean) });
            if (Numbers.Orthonormal(Columns.Select(one => one.Values)).Count < Columns.Count)
            {
                throw new InputException($"{source}: the covariate '{column.Name}' follows from those before it, so "
                    + "their effects cannot be told apart. Leave one out.");
            }
        }

        Terms = [.. Columns.Select((column, index) =>
        {
            var ordered = Columns.Where((_, other) => other != index).Append(column).Select(one => one.Values);
            double[][] basis = [.. Numbers.Orthonormal(ordered)];
            return new GroupTerm(column.Name, basis, 1 / Numbers.Dot(basis[^1], column.Values), IsMean: index == 0);
        })];
    }

    public int Subjects { get; }

    public List<Column> Columns { get; }

    public List<GroupTerm> Terms { get; }
}
