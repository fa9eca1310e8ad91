using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The regression across subjects, a voxel to a lane. For each of a contrast's responses,
///     y[i] = x[i]'β + e[i],   var e[i] = (s[i]² + τ²) / π[i] = 1 / w[i].
/// Given the subjects' errors s, the variance between subjects τ² is estimated by restricted maximum likelihood, as in
/// FLAME 1. Without them this is least squares. π is a precision that all voxels share. Each lane has its own weights
/// and gaps, so rows are multiplied by √w, and the columns are then made orthonormal by Gram-Schmidt.
/// </summary>
internal sealed class MixedModel<T>(Arena arena, GroupTerm term, SubjectStore<T> store)
    where T : unmanaged, ILanes<T>
{
    private const int MostSteps = 30;

    /// <summary>τ² has settled when a step changes the weights by less than this share.</summary>
    private const float Settled = 2e-3f;

    /// <summary>A column that keeps less than this share of its sum of squares depends on the others.</summary>
    private const float Rounding = 1e-7f;

    private readonly int _subjects = term.Subjects, _responses = term.Responses.Length;
    private readonly LaneBuffer<T> _basis = arena.Take<T>(term.Basis.Length * term.Subjects);
    private readonly LaneBuffer<T> _residuals = arena.Take<T>(term.Responses.Length * term.Subjects);
    private readonly LaneBuffer<T> _roots = arena.Take<T>(term.Subjects), _inverses = arena.Take<T>(term.Subjects);

    public SubjectRows<T> Rows { get; } = new(arena, term);

    /// <summary>π, for each subject.</summary>
    public float[] Precisions { get; init; } = [.. Enumerable.Repeat(1f, term.Subjects)];

    /// <summary>
    /// 1 less each subject's leverage, and 0 if it is missing. This and what follows are of the last fit.
    /// </summary>
    public LaneBuffer<T> ResidualShares { get; } = arena.Take<T>(term.Subjects);

    /// <summary>How many subjects have the voxel.</summary>
    public T Present { get; private set; }

    public T SumOfWeights { get; private set; }

    /// <summary>Those of one response, under the whole design.</summary>
    public T DegreesOfFreedom { get; private set; }

    /// <summary>Σ w r² over all responses.</summary>
    public T ResidualSquares { get; private set; }

    /// <summary>What the tested columns took from that, if they were fitted.</summary>
    public T TestedSquares { get; private set; }

    /// <summary>The coefficient of the last orthonormal column that was fitted.</summary>
    public T LastCoefficient { get; private set; }

    /// <summary>1 over the length that the last column kept. It is 0 if any tested column adds nothing.</summary>
    public T PerLength { get; private set; }

    /// <summary>
    /// The share of the variance that is the subjects' own, as a weighted mean: 0 if they have no errors.
    /// </summary>
    public T OwnShare()
    {
        T sum = 0f;
        for (int i = 0; store.HasErrors && i < _subjects; i++)
        {
            sum = T.MulAdd(_inverses[i] * _inverses[i], Rows.Variances[i], sum);
        }

        return sum / LaneSeries.Sum(_inverses, _subjects);
    }

    /// <summary>An orthonormal column. One that adds nothing is 0.</summary>
    public LaneBuffer<T> Column(int column) => _basis.Row(column, _subjects);

    /// <summary>√w r.</summary>
    public LaneBuffer<T> Residuals(int response) => _residuals.Row(response, _subjects);

    /// <summary>
    /// Fits so many of the columns to some voxels, and makes the others orthonormal under the same weights. With
    /// u = 1 / (s² + τ²) and the leverages h, τ² moves by Fisher's scoring,
    ///     τ² += Σ u (w r² − (1 − h)) / (Σ u² · df / n),
    /// whose approximate divisor sets only the steps' length. Each lane stops on its own, so none depends on its
    /// neighbours.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Fit(ReadOnlySpan<int> voxels, int columns)
    {
        Rows.Load(store, voxels);
        Present = LaneSeries.Sum(Rows.IsPresent, _subjects);
        T between = store.HasErrors ? 1f : 0f, isWanted = 1f, length = 1f, before = 0f;
        for (int step = 0; step < MostSteps; step++)
        {
            Weigh(between);
            for (int column = 0; column < columns; column++)
            {
                Orthonormalise(column);
                TakeOut(column);
            }

            if (!store.HasErrors)
            {
                break;
            }

            T sum = LaneSeries.Sum(_inverses, _subjects), squares = LaneSeries.Dot(_inverses, _inverses, _subjects);
            T curvature = squares * T.Max(DegreesOfFreedom, 1f) / Present;
            T change = T.Max(between + (Gradient() / curvature), 0f) - between;

            // A step that goes back on the one before has overshot.
            length = T.IfLess(change * before, 0f, 0.5f * length, length);
            before = change;
            isWanted = T.IfLess(Settled * sum, T.Abs(length * change) * squares, isWanted, 0f);
            if (!T.AnyLess(0f, isWanted))
            {
                break;
            }

            between = T.IfLess(0f, isWanted, between + (length * change), between);
        }

        for (int column = columns; column < term.Basis.Length; column++)
        {
            Orthonormalise(column);
        }

        ResidualSquares = LaneSeries.Dot(_residuals, _residuals, _responses * _subjects);
    }

    [MethodImpl(Kernel.Hot)]
    private void Weigh(T betweenVariance)
    {
        LaneBuffer<T> roots = _roots, inverses = _inverses, isPresent = Rows.IsPresent, variances = Rows.Variances;
        for (int i = 0; i < _subjects; i++)
        {
            inverses[i] = isPresent[i] / (variances[i] + betweenVariance);
            roots[i] = T.Sqrt(inverses[i] * Precisions[i]);
        }

        for (int response = 0; response < _responses; response++)
        {
            LaneSeries.Hadamard(roots, Rows.Values.Row(response, _subjects), Residuals(response), _subjects);
        }

        LaneSeries.Copy(isPresent, ResidualShares, _subjects);
        SumOfWeights = LaneSeries.Dot(roots, roots, _subjects);
        DegreesOfFreedom = Present;
        TestedSquares = 0f;
        PerLength = 1f;
    }

    [MethodImpl(Kernel.Hot)]
    private void Orthonormalise(int column)
    {
        LaneBuffer<T> vector = Column(column), roots = _roots;
        double[] entries = term.Basis[column];
        for (int i = 0; i < entries.Length; i++)
        {
            vector[i] = roots[i] * (float)entries[i];
        }

        for (int earlier = 0; earlier < column; earlier++)
        {
            T along = LaneSeries.Dot(Column(earlier), vector, _subjects);
            LaneSeries.AddScaled(vector, Column(earlier), -along, _subjects);
        }

        T squares = LaneSeries.Dot(vector, vector, _subjects);
        T perLength = T.IfLess(Rounding * SumOfWeights / _subjects, squares, 1f / T.Sqrt(squares), 0f);
        LaneSeries.Scale(vector, perLength);
        DegreesOfFreedom -= T.IfLess(0f, perLength, 1f, 0f);
        PerLength = column < term.UntestedColumns ? 1f : T.IfLess(0f, PerLength, perLength, 0f);
    }

    [MethodImpl(Kernel.Hot)]
    private void TakeOut(int column)
    {
        LaneBuffer<T> vector = Column(column), shares = ResidualShares;
        for (int response = 0; response < _responses; response++)
        {
            T coefficient = LastCoefficient = LaneSeries.Dot(vector, Residuals(response), _subjects);
            LaneSeries.AddScaled(Residuals(response), vector, -coefficient, _subjects);
            TestedSquares += column < term.UntestedColumns ? 0f : coefficient * coefficient;
        }

        for (nint i = 0; i < vector.Length; i++)
        {
            shares[i] -= vector[i] * vector[i];
        }
    }

    /// <summary>Σ u (w r² − (1 − h)), as a mean over the responses.</summary>
    [MethodImpl(Kernel.Hot)]
    private T Gradient()
    {
        LaneBuffer<T> inverses = _inverses;
        T sum = 0f;
        for (int response = 0; response < _responses; response++)
        {
            var residuals = Residuals(response);
            for (nint i = 0; i < residuals.Length; i++)
            {
                sum = T.MulAdd(inverses[i] * residuals[i], residuals[i], sum);
            }
        }

        return (sum / _responses) - LaneSeries.Dot(inverses, ResidualShares, _subjects);
    }
}
