using CvMpFast.Data;

namespace CvMpFast.Group;

/// <summary>
/// A design matrix with a row for each subject: a constant, and the centred columns of some terms. A hypothesis is
/// weights on its coefficients. Main effects are averaged evenly over the factors that they interact with, which makes
/// their tests those of type III.
/// </summary>
internal sealed class BetweenDesign
{
    /// <summary>
    /// Other terms that explain more than this share of a column make its error over four times as large.
    /// </summary>
    private const double CollinearShare = 0.95;

    private readonly List<TermColumn> _columns;

    /// <summary>For each column, the weights of the subjects that estimate its coefficient: X(X'X)⁻¹.</summary>
    private readonly double[][] _estimators;

    /// <summary>Messages call the terms' table <paramref name="source"/>.</summary>
    public BetweenDesign(int subjects, IReadOnlyList<Covariate[]> terms, string source)
    {
        RequireEnoughSubjects(subjects, terms);
        _columns = [new([], [], subjects)];
        _columns.AddRange(terms.SelectMany(Choices, (term, choice) => new TermColumn(term, choice, subjects)));
        foreach (var (index, column) in _columns.Index().Skip(1))
        {
            if (Numbers.Orthonormal(_columns[..(index + 1)].Select(one => one.Values)).Count <= index)
            {
                throw Dependent(column, _columns[..index], source);
            }
        }

        _estimators = [.. _columns.Select(column =>
        {
            double[] rest = column.Without(_columns.Where(other => other != column));
            double sumOfSquares = Numbers.Dot(rest, rest);
            return Array.ConvertAll(rest, value => value / sumOfSquares);
        })];
    }

    public IEnumerable<(string Name, double[] Values)> Columns => _columns.Select(one => (one.Name, one.Values));

    /// <summary>The subjects' mean.</summary>
    public double[] Mean => [.. _columns.Select(column => column.Term.Length == 0 ? 1.0 : 0)];

    /// <summary>Each of a term's coefficients.</summary>
    public double[][] Coefficients(Covariate[] term) => [.. _columns.Where(column => column.Term.SequenceEqual(term))
        .Select(column => _columns.Select(other => other == column ? 1.0 : 0).ToArray())];

    /// <summary>The fitted mean, evenly over each factor's levels but for one that may be given.</summary>
    public double[] MarginalMean(Covariate? factor = null, int level = 0) => [.. _columns.Select(column =>
        column.Term.Length == 0 ? 1
        : (column.Term is [var only] && only == factor ? only.Entry(column.Choice[0], level) : 0) - column.Mean)];

    /// <summary>
    /// An orthonormal basis of the design that ends with what only a hypothesis adds, and the size of its first row
    /// when the coefficient of that row's vector is 1.
    /// </summary>
    public (double[][] Basis, double PerUnit) BasisFor(double[][] hypothesis)
    {
        double[][] tested = Array.ConvertAll(hypothesis, weights => Numbers.Combination(_estimators, weights));
        var basis = Numbers.Orthonormal([.. tested, .. Numbers.Orthonormal(_columns.Select(one => one.Values))]);
        return ([.. basis[tested.Length.._columns.Count], .. basis[..tested.Length]], Numbers.Dot(basis[0], tested[0]));
    }

    /// <summary>Warns of terms that the others nearly explain.</summary>
    public IEnumerable<Diagnostic> Diagnose()
    {
        var collinear = _columns.Skip(1).Where(column =>
            column.Unexplained(_columns.Where(other => other.Term != column.Term)) < 1 - CollinearShare);
        return collinear.Select(column => column.TermName).Distinct().ToArray() is [_, ..] names
            ? [Diagnostic.CovariatesAreCollinear(names)]
            : [];
    }

    private static void RequireEnoughSubjects(int subjects, IReadOnlyList<Covariate[]> terms)
    {
        double columns = 1 + terms.Sum(term => term.Aggregate(1.0, (width, covariate) => width * covariate.Width));
        double least = columns + GroupDesign.LeastDegreesOfFreedom;
        if (subjects < least)
        {
            string names = Listing.Some(terms.Select(term => Formula.NameOf(term.Select(covariate => covariate.Name))));
            throw new InputException(Invariant($"There are too few subjects: {subjects}, where this group model ")
                + Invariant($"needs at least {least}")
                + (terms.Count > 0 ? Invariant($" for the {columns} columns of the mean and {names}") : "")
                + ". It takes 6 or more to confirm anything.");
        }
    }

    /// <summary>Each way to take one column of every covariate.</summary>
    private static IEnumerable<int[]> Choices(Covariate[] term) => term.Aggregate(
        (IEnumerable<int[]>)[[]],
        (choices, covariate) =>
            choices.SelectMany(_ => Enumerable.Range(0, covariate.Width), (before, next) => (int[])[.. before, next]));

    /// <summary>Names the earlier terms without which a column would not follow from the rest.</summary>
    private static InputException Dependent(TermColumn column, List<TermColumn> earlier, string source)
    {
        const double Rounding = 1e-12;
        var partners = earlier.Skip(1).Where(one => column.Unexplained(earlier.Where(other => other != one)) > Rounding)
            .Select(one => one.TermName).Distinct().Where(name => name != column.TermName).DefaultIfEmpty("mean");
        string advice = column.Term.Length > 1
            ? "An interaction needs subjects in every combination of its levels."
            : "Leave one out.";
        return new($"{source}: the covariate '{column.TermName}' follows from "
            + $"{Listing.Some(partners.Select(name => $"'{name}'"))}, so their effects cannot be told apart. {advice}");
    }

    /// <summary>
    /// The product of one column of each of a term's covariates. With no covariate, it is the constant.
    /// </summary>
    private sealed class TermColumn
    {
        public TermColumn(Covariate[] term, int[] choice, int subjects)
        {
            Term = term;
            Choice = choice;
            double[] products = [.. Enumerable.Range(0, subjects).Select(subject => term.Zip(choice)
                .Aggregate(1.0, (product, one) => product * one.First.Entry(one.Second, one.First.Values[subject])))];
            Mean = term.Length == 0 ? 0 : products.Average();
            Values = Array.ConvertAll(products, product => product - Mean);
        }

        public Covariate[] Term { get; }

        public int[] Choice { get; }

        /// <summary>What centring took away.</summary>
        public double Mean { get; }

        public double[] Values { get; }

        public string TermName => Formula.NameOf(Term.Select(covariate => covariate.Name));

        public string Name => Term.Length == 0
            ? GroupDesign.MeanName
            : Formula.NameOf(Term.Zip(Choice, (covariate, column) => covariate.ColumnName(column)));

        public double[] Without(IEnumerable<TermColumn> others) =>
            Numbers.Residual(Values, Numbers.Orthonormal(others.Select(other => other.Values)));

        /// <summary>1 − R².</summary>
        public double Unexplained(IEnumerable<TermColumn> others)
        {
            double[] rest = Without(others);
            return Numbers.Dot(rest, rest) / Numbers.Dot(Values, Values);
        }
    }
}
