using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// The part of a slice's field that a second-order polynomial cannot follow, as near the sinuses. It is the weighted
/// least-squares fit, in each scan, of a polynomial whose order the data choose. With orthonormal terms q,
///     c[j][t] = q[j] · residuals[t],  field[t] = Σ c[j][t] q[j].
/// The order rises by two while the new terms vary through time over four times as much as what is left in the other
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
    private const float LeastNewShare = 1e-5f;

    private readonly ResidualPhase<T> _residuals;
    private readonly LaneBuffer<T> _terms, _across, _down, _partial;
    private readonly List<double[]> _timeCourses = [];

    public FineField(Arena arena, FieldSlice slice, ResidualPhase<T> residuals)
    {
        var design = slice.Design;
        _residuals = residuals;
        _terms = arena.Take<T>((long)(TermsOf(HighestOrder) + Block.Rows) * residuals.Vectors);
        _across = slice.Terms[1].As<T>().Slice(residuals.FirstVector, residuals.Vectors);
        _down = slice.Terms[2].As<T>().Slice(residuals.FirstVector, residuals.Vectors);
        _partial = arena.Take<T>(Block.Rows);
        Order = FieldTerms.Order;

        // Data without noise leave only a float's rounding, which is far below this in the weights' unit.
        double floor = 1e-2 * design.DegreesOfFreedom;
        double left = residuals.SumOfSquares;
        for (int order = Order + 2; order <= HighestOrder && slice.Voxels >= VoxelsPerTerm * TermsOf(order); order += 2)
        {
            left -= _timeCourses.Count == 0 ? AddTermsUpTo(Order, design) : 0;
            double gained = AddTermsUpTo(order, design);
            left -= gained;
            double perNewTerm = gained / (TermsOf(order) - TermsOf(Order));
            if (!(perNewTerm > LeastVarianceRatio * Math.Max(left / (slice.Voxels - TermsOf(order)), floor)))
            {
                break;
            }

            Order = order;
        }
    }

    /// <summary>The order that the slice needs, which is 2 if its field is simple.</summary>
    public int Order { get; }

    /// <summary>The weighted mean of the field's square over voxels and scans, in radians².</summary>
    public double MeanSquare => _timeCourses.Take(TermsOf(Order)).Sum(term => Numbers.Dot(term, term))
        / Block.Dot(_residuals.RootWeights, _residuals.RootWeights, _residuals.Vectors) / _residuals.Scans;

    /// <summary>
    /// A response pulls the polynomial towards itself, which takes much of it and rings it with the opposite sign. But
    /// its time course is one that regions still share around the field. So the field is fitted again along each of
    /// those, by a <see cref="RobustFineField{T}"/>. This uses up the residuals.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void LeaveOutResponses(FieldSlice slice)
    {
        using var arena = new Arena();
        var timeCourses = TimeCourses(arena);
        int count = timeCourses.Inputs, scans = _residuals.Scans;
        LaneBuffer<T> terms = arena.Take<T>(count), field = arena.Take<T>(LaneMatrix.Pad(scans));
        for (int i = 0; i < _residuals.Vectors; i++)
        {
            CopyTerms(i, 1f, terms);
            timeCourses.Multiply(terms, field);
            for (int t = 0; t < scans; t++)
            {
                _residuals[t][i] -= field[t];
            }
        }

        var robust = new RobustFineField<T>(arena, _residuals, _terms);
        var nuisance = slice.Design.Basis[..slice.Design.FirstTask];
        foreach (double[] shared in PrincipalTimeCourses.Of(BinnedSlice.Of(slice, _residuals).Series, nuisance))
        {
            float[] before = [.. _timeCourses.Take(count).Select(term => (float)Numbers.Dot(term, shared))];
            float[] after = robust.Refit(before, shared);
            for (int j = 0; j < count; j++)
            {
                Numbers.AddScaled(_timeCourses[j], shared, after[j] - before[j]);
            }
        }
    }

    [MethodImpl(Kernel.Hot)]
    public void Subtract(VoxelStore store)
    {
        using var arena = new Arena();
        var timeCourses = TimeCourses(arena);
        var terms = arena.Take<T>(timeCourses.Inputs);
        var field = arena.Take<T>(LaneMatrix.Pad(store.Scans));
        for (int i = 0; i < _residuals.Vectors; i++)
        {
            CopyTerms(i, T.IfLess(0f, _residuals.RootWeights[i], 1f / _residuals.RootWeights[i], 0f), terms);
            timeCourses.Multiply(terms, field);
            var phase = store.Phase<T>(_residuals.FirstVector + i);
            for (nint t = 0, scans = store.Scans; t < scans; t++)
            {
                phase[t] -= field[t];
            }
        }
    }

    private static int TermsOf(int order) => (order + 1) * (order + 2) / 2;

    private LaneBuffer<T> Term(int j) => _terms.Row(j, _residuals.Vectors);

    private LaneMatrix TimeCourses(Arena arena) =>
        new(arena, _residuals.Scans, TermsOf(Order), (t, j) => _timeCourses[j][t]);

    private void CopyTerms(int vector, T factor, LaneBuffer<T> target)
    {
        for (int j = 0; j < target.Length; j++)
        {
            target[j] = Term(j)[vector] * factor;
        }
    }

    /// <summary>Returns the sum of squares of the new terms' time courses around the design.</summary>
    private double AddTermsUpTo(int order, DesignMatrix design)
    {
        int first = _timeCourses.Count;
        for (int degree = 0; degree <= order; degree++)
        {
            for (int j = Math.Max(TermsOf(degree - 1), first); j < TermsOf(degree); j++)
            {
                MakeTerm(j, degree);
                _timeCourses.Add(new double[_residuals.Scans]);
            }
        }

        for (int j = first; j < _timeCourses.Count; j += Block.Rows)
        {
            for (int t = 0; t < _residuals.Scans; t++)
            {
                Block.DotRows(_terms.From(j * _residuals.Vectors), _residuals[t], _partial.Floats);
                for (int k = j; k < Math.Min(j + Block.Rows, _timeCourses.Count); k++)
                {
                    _timeCourses[k][t] = _partial.Floats[k - j];
                }
            }
        }

        return _timeCourses.Skip(first).Select(timeCourse => Numbers.Residual(timeCourse, design.Basis))
            .Sum(rest => Numbers.Dot(rest, rest));
    }

    /// <summary>
    /// A term is a coordinate times a term of the degree before, made orthogonal to all earlier ones. Unlike plain
    /// powers, such products stay well apart on a slice of any shape, even in single precision.
    /// </summary>
    private void MakeTerm(int j, int degree)
    {
        int vectors = _residuals.Vectors;
        var term = Term(j);
        if (degree == 0)
        {
            LaneSeries.Copy(_residuals.RootWeights, term, vectors);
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
        LaneSeries.Scale(term, after > LeastNewShare * before ? 1 / MathF.Sqrt(after) : 0f);
    }
}
