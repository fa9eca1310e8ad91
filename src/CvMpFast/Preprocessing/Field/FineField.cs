using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// The part of a slice's field that a second-order polynomial cannot follow, as near the sinuses. It is the weighted
/// least-squares fit, in each scan, of a polynomial whose order the data choose. With orthonormal terms q,
///     c[j][t] = q[j] · angles[t],  field[t] = Σ c[j][t] q[j].
/// The order rises by two while the new terms' courses vary over four times as much as what is left in the other
/// directions. Only variation that the design does not explain counts, so a wide response does not raise the order.
/// </summary>
internal sealed class FineField<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>A term of this order swings within about 20 mm. Higher ones would take a vein's own field.</summary>
    private const int HighestOrder = 8;

    /// <summary>With this many, the fit takes an eighth of a lone voxel's response on average.</summary>
    private const int VoxelsPerTerm = 8;

    /// <summary>Noise gives 1. A fainter field does less harm than new terms do to a vein's own.</summary>
    private const double LeastVarianceRatio = 4;

    /// <summary>A term that keeps less of its square is no new one, as where the voxels lie on a few lines.</summary>
    private const float LeastOwnShare = 1e-5f;

    /// <summary>
    /// By chance, about a tenth of the voxels have more than this times the median variance in a hundred scans.
    /// </summary>
    private const float UsualVariance = 1.2f;

    private readonly SliceAngles<T> _angles;
    private readonly LaneBuffer<T> _terms, _across, _down, _partial;
    private readonly List<double[]> _courses = [];

    /// <param name="arena">Holds the terms.</param>
    /// <param name="angles">What the second-order field has left.</param>
    /// <param name="slice">The slice.</param>
    /// <param name="design">Its phase design.</param>
    public FineField(Arena arena, SliceAngles<T> angles, SliceField slice, DesignMatrix design)
    {
        _angles = angles;
        _terms = arena.Take<T>((long)(TermsOf(HighestOrder) + Block.Rows) * angles.Vectors);
        _across = slice.Across.As<T>().Slice(angles.FirstVector, angles.Vectors);
        _down = slice.Down.As<T>().Slice(angles.FirstVector, angles.Vectors);
        _partial = arena.Take<T>(Block.Rows);
        Order = FieldTerms.Order;
        double left = angles.ResidualSquares;
        for (int order = Order + 2; order <= HighestOrder && slice.Voxels >= VoxelsPerTerm * TermsOf(order); order += 2)
        {
            left -= _courses.Count == 0 ? AddTermsUpTo(Order, design) : 0;
            double gained = AddTermsUpTo(order, design);
            left -= gained;
            double perNewTerm = gained / (TermsOf(order) - TermsOf(Order));
            if (!(perNewTerm > LeastVarianceRatio * Math.Max(left / (slice.Voxels - TermsOf(order)), Rounding(design))))
            {
                break;
            }

            Order = order;
        }

        if (Order > FieldTerms.Order)
        {
            DiscountStrayVoxels(design);
            _courses.Clear();
            AddTermsUpTo(Order, design);
        }
    }

    /// <summary>The order that the slice needs, which is 2 if its field is simple.</summary>
    public int Order { get; }

    /// <summary>The weighted mean of the field's square over voxels and scans, in radians².</summary>
    public double MeanSquare => _courses.Take(TermsOf(Order)).Sum(course => Numbers.Dot(course, course))
        / Block.Dot(_angles.RootWeights, _angles.RootWeights, _angles.Vectors) / _angles.Scans;

    /// <summary>Takes the field out of the store's phase.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Subtract(VoxelStore store)
    {
        using var arena = new Arena();
        var courses = new LaneMatrix(arena, _angles.Scans, TermsOf(Order), (t, j) => _courses[j][t]);
        LaneBuffer<T> terms = arena.Take<T>(courses.Inputs), field = arena.Take<T>(LaneMatrix.Pad(_angles.Scans));
        for (int i = 0; i < _angles.Vectors; i++)
        {
            T unweighted = T.IfLess(0f, _angles.RootWeights[i], 1f / _angles.RootWeights[i], 0f);
            for (int j = 0; j < terms.Length; j++)
            {
                terms[j] = Term(j)[i] * unweighted;
            }

            courses.Multiply(terms, field);
            var phase = store.Phase<T>(_angles.FirstVector + i);
            for (nint t = 0, scans = _angles.Scans; t < scans; t++)
            {
                phase[t] -= field[t];
            }
        }
    }

    private static int TermsOf(int order) => (order + 1) * (order + 2) / 2;

    /// <summary>
    /// Data without noise leave only a float's rounding, which is far below this in the weights' unit.
    /// </summary>
    private static double Rounding(DesignMatrix design) => 1e-2 * design.DegreesOfFreedom;

    private LaneBuffer<T> Term(int j) => _terms.Row(j, _angles.Vectors);

    /// <summary>
    /// A response pulls the polynomial towards itself, which rings it with the opposite sign. Whatever its time course,
    /// it also leaves its voxels with more variance v around the field than most have. So their weights are multiplied
    /// by
    ///     min(1, 1.2 · median(v) / v)².
    /// What drift and motion explain is not counted, as that is field which the polynomial should go on following.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void DiscountStrayVoxels(DesignMatrix design)
    {
        using var arena = new Arena();
        var courses = new LaneMatrix(arena, _angles.Scans, TermsOf(Order), (t, j) => _courses[j][t]);
        LaneBuffer<T> terms = arena.Take<T>(courses.Inputs), field = arena.Take<T>(LaneMatrix.Pad(_angles.Scans));
        var nuisance = new LaneMatrix(arena, design.FirstTask, _angles.Scans, (j, t) => design.Basis[j][t]);
        LaneBuffer<T> squares = arena.Take<T>(_angles.Vectors), known = arena.Take<T>(LaneMatrix.Pad(design.FirstTask));
        for (int i = 0; i < _angles.Vectors; i++)
        {
            for (int j = 0; j < terms.Length; j++)
            {
                terms[j] = Term(j)[i];
            }

            courses.Multiply(terms, field);
            for (int t = 0; t < _angles.Scans; t++)
            {
                field[t] -= _angles[t][i];
            }

            nuisance.Multiply(field, known);
            squares[i] = LaneSeries.Dot(field, field, _angles.Scans) - LaneSeries.Dot(known, known, design.FirstTask);
        }

        float[] usable = [.. squares.Floats.Span.ToArray().Where(own => own > 0), 0];
        T usual = (UsualVariance * Numbers.Select<float>(usable, usable.Length / 2)) + 1e-20f;
        for (int i = 0; i < _angles.Vectors; i++)
        {
            squares[i] = usual / T.Max(squares[i], usual);
        }

        _angles.Reweigh(squares);
    }

    /// <summary>Returns the sum of squares of the new terms' courses that the design does not explain.</summary>
    private double AddTermsUpTo(int order, DesignMatrix design)
    {
        int first = _courses.Count;
        for (int degree = 0; degree <= order; degree++)
        {
            for (int j = Math.Max(TermsOf(degree - 1), first); j < TermsOf(degree); j++)
            {
                MakeTerm(j, degree);
                _courses.Add(new double[_angles.Scans]);
            }
        }

        for (int j = first; j < _courses.Count; j += Block.Rows)
        {
            for (int t = 0; t < _angles.Scans; t++)
            {
                Block.DotRows(_terms.From(j * _angles.Vectors), _angles[t], _partial.Floats);
                for (int k = j; k < Math.Min(j + Block.Rows, _courses.Count); k++)
                {
                    _courses[k][t] = _partial.Floats[k - j];
                }
            }
        }

        return _courses.Skip(first).Select(course => Numbers.Residual(course, design.Basis))
            .Sum(rest => Numbers.Dot(rest, rest));
    }

    /// <summary>
    /// A term is a coordinate times a term of the degree before, made orthogonal to all earlier ones. Unlike plain
    /// powers, such products stay well apart on a slice of any shape, even in single precision.
    /// </summary>
    private void MakeTerm(int j, int degree)
    {
        int vectors = _angles.Vectors;
        var term = Term(j);
        if (degree == 0)
        {
            LaneSeries.Copy(_angles.RootWeights, term, vectors);
        }
        else
        {
            bool isLast = j == TermsOf(degree) - 1;
            LaneSeries.Hadamard(isLast ? _down : _across, Term(j - degree - (isLast ? 1 : 0)), term, vectors);
        }

        float before = Block.Dot(term, term, vectors);
        for (int earlier = 0; earlier < j; earlier++)
        {
            LaneSeries.AddScaled(term, Term(earlier), -Block.Dot(term, Term(earlier), vectors), vectors);
        }

        float after = Block.Dot(term, term, vectors);
        LaneSeries.Scale(term, after > LeastOwnShare * before ? 1 / MathF.Sqrt(after) : 0f);
    }
}
