namespace CvMpFast.Design;

/// <summary>
/// A design X = [1, nuisance, task] and its factors X = QR. With the task last, a contrast involves only Q's last
/// columns, and least squares is one product with Q'.
/// </summary>
internal sealed class DesignMatrix
{
    public const int MostColumns = 1000;

    /// <summary>A column whose own share is below this is a combination of the others, to the precision of a text file.</summary>
    private const double Collinear = 1e-5;

    /// <summary>A task column with less of its own than this has a variance over 400 times what it could be.</summary>
    private const double NearlyCollinear = 0.05;

    private readonly List<double[]> _triangle = [];

    public DesignMatrix(IReadOnlyList<Column> nuisance, IReadOnlyList<Column> task, string source, FitLog log)
    {
        TaskCount = task.Count;
        TryAdd(new("constant", [.. Enumerable.Repeat(1.0, task[0].Values.Length)]), out _);
        var redundant = nuisance.Where(column => TryAdd(column, out _) <= Collinear).Select(column => column.Name).ToList();
        if (redundant.Count > 0)
        {
            log.Warn($"These confounds are constant or combinations of other columns, and are dropped: {FitLog.Some(redundant)}.");
        }

        foreach (var column in task)
        {
            double share = TryAdd(column, out double[] overlap);
            if (share <= Collinear)
            {
                throw new InputException($"{source}: the design's column '{column.Name}' is {Partners(overlap)}, so its effect cannot be estimated.");
            }

            if (share < NearlyCollinear)
            {
                log.Warn($"{source}: the design's column '{column.Name}' is nearly {Partners(overlap)}, so its effect is poorly estimated.");
            }
        }
    }

    public List<Column> Columns { get; } = [];

    /// <summary>Q, column by column.</summary>
    public List<double[]> Basis { get; } = [];

    public int TaskCount { get; }

    public int Count => Columns.Count;

    public int FirstTask => Count - TaskCount;

    public int Scans => Basis[0].Length;

    public IEnumerable<Column> Task => Columns.Skip(FirstTask);

    /// <summary>The weights on Q's coefficients that give <paramref name="weights"/> on X's: R⁻ᵀ weights.</summary>
    public double[] OnBasis(ReadOnlySpan<double> weights)
    {
        var result = new double[Count];
        for (int j = 0; j < Count; j++)
        {
            result[j] = (weights[j] - Numbers.Dot(result.AsSpan(0, j), _triangle[j])) / _triangle[j][j];
        }

        return result;
    }

    /// <summary>The weights on Q's coefficients of the baseline: the fit with no task and with each nuisance column at its mean.</summary>
    public double[] Baseline() => OnBasis([.. Columns.Select((column, j) => j < FirstTask ? column.Values.Average() : 0)]);

    /// <summary>Gram-Schmidt, twice over for accuracy. Returns the share of the column's variation that is its own.</summary>
    private double TryAdd(Column column, out double[] overlap)
    {
        double[] rest = [.. column.Values];
        overlap = new double[Count + 1];
        for (int pass = 0; pass < 2; pass++)
        {
            for (int j = 0; j < Count; j++)
            {
                double along = Numbers.Dot(rest, Basis[j]);
                Numbers.AddScaled(rest, Basis[j], -along);
                overlap[j] += along;
            }
        }

        double own = overlap[Count] = Math.Sqrt(Numbers.Dot(rest, rest));
        var varying = overlap.AsSpan(Math.Min(Count, 1));
        double share = own > 1e-7 * Math.Abs(overlap[0]) ? own / Math.Sqrt(Numbers.Dot(varying, varying)) : 0;
        if (share > Collinear)
        {
            Columns.Add(column);
            Basis.Add(Array.ConvertAll(rest, value => value / own));
            _triangle.Add(overlap);
        }

        return double.IsNaN(share) ? 0 : share;
    }

    /// <summary>Names the earlier columns that make up most of a column, by solving R · weights = overlap.</summary>
    private string Partners(double[] overlap)
    {
        double[] rest = overlap[..^1];
        double size = Math.Max(Math.Sqrt(Numbers.Dot(rest.AsSpan(1), rest.AsSpan(1))), 1e-4 * Math.Abs(rest[0]));
        var names = new List<string>();
        for (int j = rest.Length - 1; j > 0; j--)
        {
            double weight = rest[j] / _triangle[j][j];
            Numbers.AddScaled(rest.AsSpan(0, j), _triangle[j], -weight);
            if (Math.Abs(weight) * Math.Sqrt(Numbers.Dot(_triangle[j].AsSpan(1), _triangle[j].AsSpan(1))) > 0.1 * size)
            {
                names.Insert(0, $"'{Columns[j].Name}'");
            }
        }

        return names.Count == 0 ? "constant" : "collinear with " + FitLog.Some(names);
    }
}
