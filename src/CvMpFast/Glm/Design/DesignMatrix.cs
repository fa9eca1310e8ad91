using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>A named column of the design, over the scans that are kept.</summary>
internal sealed record Column(string Name, double[] Values)
{
    public bool IsDerivative { get; init; }
}

/// <summary>
/// A condition whose column is, exactly or nearly, a combination of earlier columns with these weights. Its partners
/// are the columns that give much of it. With none, it is constant.
/// </summary>
internal sealed record Dependence(string Condition, double[] Weights, IReadOnlyList<string> Partners)
{
    /// <summary>Ends the sentence "the column is …".</summary>
    public string Relation => Diagnostic.Relation(Partners);
}

/// <summary>
/// A design X = [1, nuisance, task] and its factors X = QR, where Q has orthonormal columns and R is upper triangular.
/// With the task last, a contrast involves only Q's last columns, and least squares is one product with Q'.
/// </summary>
internal sealed class DesignMatrix
{
    public const int MostColumns = 1000;

    /// <summary>If earlier columns leave a smaller share of a task column, its variance grows over 400-fold.</summary>
    public const double NearlyCollinear = 0.05;

    /// <summary>If they leave less than this, it is a combination of them, to a text file's precision.</summary>
    private const double Collinear = 1e-5;

    /// <summary>R, column by column, each down to the diagonal.</summary>
    private readonly List<double[]> _triangle = [];

    public DesignMatrix(IReadOnlyList<Column> nuisance, IReadOnlyList<Column> task, string source)
    {
        TryAdd(new("constant", [.. Enumerable.Repeat(1.0, task[0].Values.Length)]), out _);
        Redundant = [.. nuisance.Where(column => TryAdd(column, out _) <= Collinear).Select(column => column.Name)];

        FirstTask = Count;
        foreach (var column in task)
        {
            double share = TryAdd(column, out double[] overlap);
            if (share < NearlyCollinear)
            {
                (share <= Collinear ? Aliased : NearlyAliased).Add(DependenceOf(column, overlap));
            }
        }

        if (TaskCount == 0)
        {
            throw new InputException(
                $"{source}: the design's column '{Aliased[0].Condition}' is {Aliased[0].Relation}, "
                + "so its effect cannot be estimated.");
        }
    }

    /// <summary>Starts with the nuisance part of another design, which is not factored again.</summary>
    private DesignMatrix(DesignMatrix other)
    {
        FirstTask = other.FirstTask;
        Columns = other.Columns[..FirstTask];
        Basis = other.Basis[..FirstTask];
        _triangle = other._triangle[..FirstTask];
    }

    /// <summary>X, column by column.</summary>
    public List<Column> Columns { get; } = [];

    /// <summary>Q, column by column.</summary>
    public List<double[]> Basis { get; } = [];

    /// <summary>Nuisance columns that are left out of X, as those before them span them.</summary>
    public IReadOnlyList<string> Redundant { get; } = [];

    /// <summary>Conditions that are left out of X, as its columns span them: rest beside a task, for one.</summary>
    public List<Dependence> Aliased { get; } = [];

    /// <summary>Conditions in X that the columns before them nearly span.</summary>
    public List<Dependence> NearlyAliased { get; } = [];

    public int Count => Columns.Count;

    public int FirstTask { get; }

    public int TaskCount => Count - FirstTask;

    public int Scans => Basis[0].Length;

    public int DegreesOfFreedom => Scans - Count;

    public IEnumerable<Column> Task => Columns.Skip(FirstTask);

    /// <summary>The same nuisance with other task columns, or null where these are not independent.</summary>
    public DesignMatrix? WithTask(IEnumerable<Column> task)
    {
        var design = new DesignMatrix(this);
        return task.All(column => design.TryAdd(column, out _) > Collinear) ? design : null;
    }

    /// <summary>The task's part of some weights, as the kernels read it.</summary>
    public float[] OfTask(double[] weights) => Array.ConvertAll(weights[FirstTask..], weight => (float)weight);

    /// <summary>The weights on Q's coefficients that give the weights c on X's: R⁻ᵀc.</summary>
    public double[] OnBasis(ReadOnlySpan<double> weights)
    {
        var result = new double[Count];
        for (int j = 0; j < Count; j++)
        {
            result[j] = (weights[j] - Numbers.Dot(result.AsSpan(0, j), _triangle[j])) / _triangle[j][j];
        }

        return result;
    }

    /// <summary>The weights on Q's coefficients of the baseline: no task, and each nuisance at its mean.</summary>
    public double[] Baseline() =>
        OnBasis([.. Columns.Select((column, j) => j < FirstTask ? column.Values.Average() : 0)]);

    /// <summary>Whether the nuisance fits this scan exactly, so that its values do not matter.</summary>
    public bool LeavesOut(int scan) => Basis.Take(FirstTask).Sum(column => column[scan] * column[scan]) > 1 - Collinear;

    /// <summary>The length of a column of X once its mean is removed.</summary>
    public double Variation(int column) => Length(_triangle[column].AsSpan(1));

    private static double Length(ReadOnlySpan<double> values) => Math.Sqrt(Numbers.Dot(values, values));

    /// <summary>
    /// Gram-Schmidt, twice over for accuracy. Returns the share of the column's variation that earlier ones leave,
    /// and adds it unless that is too small. <paramref name="overlap"/> is its column of R.
    /// </summary>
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

        // A column that varies by under 1e-7 of its mean is a constant with rounding errors.
        double length = overlap[Count] = Length(rest);
        double share = length > 1e-7 * Math.Abs(overlap[0]) ? length / Length(overlap.AsSpan(Math.Min(Count, 1))) : 0;
        if (share > Collinear)
        {
            Columns.Add(column);
            Basis.Add(Array.ConvertAll(rest, value => value / length));
            _triangle.Add(overlap);
        }

        return double.IsNaN(share) ? 0 : share;
    }

    /// <summary>Solves R · weights = overlap, and names the columns that give over a tenth of this one.</summary>
    private Dependence DependenceOf(Column column, double[] overlap)
    {
        double[] weights = overlap[..^1];
        double size = Math.Max(Length(weights.AsSpan(1)), 1e-4 * Math.Abs(weights[0]));
        var names = new List<string>();
        for (int j = weights.Length - 1; j >= 0; j--)
        {
            weights[j] /= _triangle[j][j];
            Numbers.AddScaled(weights.AsSpan(0, j), _triangle[j], -weights[j]);
            if (Math.Abs(weights[j]) * Variation(j) > 0.1 * size)
            {
                names.Insert(0, Columns[j].Name);
            }
        }

        return new(column.Name, weights, names);
    }
}
