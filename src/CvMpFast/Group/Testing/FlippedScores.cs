using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The test's z under each pattern of signs s, in a tile of voxels. The model without the tested columns gives the
/// weights, and residuals e of unit length. With q the orthonormal columns, refitting s ⊙ e takes one product for each:
///     tested = Σ[tested q] (s'(q ⊙ e))²,   residual = 1 − Σ[all q] (s'(q ⊙ e))².
/// Their ratio gives a t or an F, and that a z. For least squares and the real signs, it is the usual one. Since τ² is
/// never negative, the residual is at least what the subjects' own errors give it.
/// </summary>
internal sealed class FlippedScores<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>What rounding leaves of a residual sum of squares.</summary>
    private const float LeastResidual = 1e-6f;

    /// <summary>Flips already show part of the long tail that skewness gives a small group. This is the rest.</summary>
    private const float AmongSubjects = 0.6f;

    /// <summary>The series for skewness holds only near 0, so it may take no more than this share of z².</summary>
    private const float MostSkewShare = 0.6f;

    private readonly GroupTerm _term;
    private readonly double[] _skewness;
    private readonly MixedModel<T> _model;
    private readonly SignFlips _flips;
    private readonly int _subjects, _testedDegrees;

    /// <summary>q ⊙ e as [column][response], so that the tested columns come last.</summary>
    private readonly SignedSums<T>[] _products;

    private readonly LaneBuffer<VoxelTerms> _terms;

    /// <summary>For each vector, under one pattern: what <see cref="Refit"/> has found.</summary>
    private readonly LaneBuffer<T> _last, _tested, _untested;

    private readonly LaneBuffer<T> _scratch;

    public FlippedScores(Arena arena, GroupTerm term, SubjectStore<T> store, ResidualShape shape, SignFlips flips)
    {
        _term = term;
        _flips = flips;
        _skewness = shape.Skewness;
        _model = new(arena, term, store) { Precisions = shape.Precisions };
        _subjects = term.Subjects;
        _testedDegrees = term.DegreesOfFreedom.Tested;
        _products = [.. Enumerable.Range(0, term.Basis.Length * term.Responses.Length)
            .Select(_ => new SignedSums<T>(arena, flips))];
        _terms = arena.Take<VoxelTerms>(Tile<T>.Vectors);
        _last = arena.Take<T>(Tile<T>.Vectors);
        _tested = arena.Take<T>(Tile<T>.Vectors);
        _untested = arena.Take<T>(Tile<T>.Vectors);
        _scratch = arena.Take<T>(_subjects);
    }

    public static int TileVoxels => Tile<T>.Vectors * T.Count;

    /// <summary>Loads a tile. A voxel whose error is 0 cannot be tested, and its z is 0 under every pattern.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Load(ReadOnlySpan<int> voxels, ReadOnlySpan<float> errors)
    {
        int responses = _term.Responses.Length;
        for (int vector = 0; vector < Tile<T>.Vectors; vector++)
        {
            // Vectors beyond the voxels repeat the last one.
            int first = Math.Min(vector * T.Count, voxels.Length - 1), count = Math.Min(T.Count, voxels.Length - first);
            T error = 0f;
            errors.Slice(first, count).CopyTo(Lane.Floats(ref error));
            _model.Fit(voxels.Slice(first, count), _term.UntestedColumns);
            T scale = T.IfLess(0f, error, 1f / T.Sqrt(T.Max(_model.ResidualSquares, 1e-30f)), 0f);
            ref var terms = ref _terms[vector];
            terms.Degrees = T.Max(_model.DegreesOfFreedom, 1f) * responses;
            terms.RealFloor = T.Max(terms.Degrees * _model.OwnShare() * scale * scale, LeastResidual);
            terms.FlippedFloor = T.Max(terms.RealFloor * KeptShare(), LeastResidual);
            terms.SkewShift = 0f;
            for (int response = 0; response < responses; response++)
            {
                var residuals = _model.Residuals(response);
                LaneSeries.Scale(residuals, scale);
                float skewness = (float)_skewness[response];
                terms.SkewShift += skewness == 0 ? 0f : skewness * SkewShift(residuals);
                for (int column = 0; column < _term.Basis.Length; column++)
                {
                    var product = _products[(column * responses) + response].Values.As<T>().From(vector);
                    for (int subject = 0; subject < _subjects; subject++)
                    {
                        product[subject * Tile<T>.Vectors] = _model.Column(column)[subject] * residuals[subject];
                    }
                }
            }
        }

        Array.ForEach(_products, product => product.Tabulate());
    }

    /// <summary>Writes the tile's z under a pattern. The real one's is less what skewness may have added to it.</summary>
    [MethodImpl(Kernel.Hot)]
    public void WriteZ(int pattern, LaneBuffer<T> target)
    {
        Keep(Refit(pattern));
        for (int vector = 0; vector < Tile<T>.Vectors; vector++)
        {
            target[vector] = pattern == 0 ? RealZ(vector) : Z(vector, _terms[vector].FlippedFloor);
        }
    }

    /// <summary>
    /// Raises each flipped pattern's largest |z|. With B = residual df + tested df / 2,
    ///     z² ≤ B log(1 + tested / residual),
    /// so few ratios are high enough to be worked out. The least is eˣ − 1 at x = z² / B, which is above its series.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void RaiseLargest(Span<float> largest)
    {
        float perBound = 1 / (_term.DegreesOfFreedom.Residual + (0.5f * _testedDegrees));
        for (int pattern = 1; pattern < largest.Length; pattern++)
        {
            var sums = Refit(pattern);
            var (_, tested, untested) = sums;
            float x = largest[pattern] * largest[pattern] * perBound;
            T least = x + (x * x * (0.5f + (x * (1f / 6)))), weight = 1f + least;
            T reach = T.Max(
                T.Max(T.MulAdd(tested.A, weight, untested.A * least), T.MulAdd(tested.B, weight, untested.B * least)),
                T.Max(T.MulAdd(tested.C, weight, untested.C * least), T.MulAdd(tested.D, weight, untested.D * least)));
            if (T.AnyLess(least, reach))
            {
                Keep(sums);
                largest[pattern] = Math.Max(largest[pattern], LargestZ());
            }
        }
    }

    /// <summary>The last product, and the sums of the squares of the tested products and of the others.</summary>
    [MethodImpl(Kernel.Inline)]
    private (Tile<T> Last, Tile<T> Tested, Tile<T> Untested) Refit(int pattern)
    {
        var codes = _flips.Codes.AsSpan(pattern * _flips.Sets, _flips.Sets);
        Tile<T> last = default, tested = default, untested = default;
        var products = _products;
        for (int index = 0; index < products.Length - _testedDegrees; index++)
        {
            untested = untested.PlusSquares(products[index].Under(codes));
        }

        for (int index = products.Length - _testedDegrees; index < products.Length; index++)
        {
            last = products[index].Under(codes);
            tested = tested.PlusSquares(last);
        }

        return (last, tested, untested);
    }

    [MethodImpl(Kernel.Inline)]
    private void Keep((Tile<T> Last, Tile<T> Tested, Tile<T> Untested) sums) =>
        (_last.As<Tile<T>>()[0], _tested.As<Tile<T>>()[0], _untested.As<Tile<T>>()[0]) = sums;

    [MethodImpl(Kernel.Hot)]
    private float LargestZ()
    {
        T largest = 0f;
        for (int vector = 0; vector < Tile<T>.Vectors; vector++)
        {
            largest = T.Max(largest, T.Abs(Z(vector, _terms[vector].FlippedFloor)));
        }

        return TensorPrimitives.Max<float>(Lane.Floats(ref largest));
    }

    private T RealZ(int vector)
    {
        T z = Z(vector, _terms[vector].RealFloor), square = z * z;
        T shift = T.Min(T.Max(_terms[vector].SkewShift, 0f), MostSkewShare * square);
        return T.Sqrt(square - shift) ^ (z & -0f);
    }

    [MethodImpl(Kernel.Inline)]
    private T Z(int vector, T floor)
    {
        T ratio = _tested[vector] / T.Max(1f - _untested[vector] - _tested[vector], floor);
        T z = Gaussian.FromSquares(ratio, _testedDegrees, _terms[vector].Degrees);
        return _testedDegrees == 1 ? z ^ (_last[vector] & -0f) : T.Max(z, 0f);
    }

    /// <summary>
    /// Residuals are smaller than errors. Flipped ones give the tested columns Σ q² (1 − h) of the errors' variance.
    /// </summary>
    private T KeptShare()
    {
        T sum = 0f;
        for (int column = _term.UntestedColumns; column < _term.Basis.Length; column++)
        {
            LaneSeries.Hadamard(_model.Column(column), _model.Column(column), _scratch, _subjects);
            sum += LaneSeries.Dot(_scratch, _model.ResidualShares, _subjects);
        }

        return sum / _term.TestedColumns;
    }

    /// <summary>
    /// Flipped residuals are symmetric, but skewed ones make one sign of t more likely. For a skewness of 1, the first
    /// term of Cramér's series puts that at
    ///     z² − z₀² = (Σ (f − f̄)³ − 2 n f̄³) / 3,
    /// where f is what the tested columns fit, in units of the residuals' root mean square.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private T SkewShift(LaneBuffer<T> residuals)
    {
        LaneBuffer<T> fitted = _scratch, isPresent = _model.Rows.IsPresent;
        T unit = T.Sqrt(_model.Present * _term.Responses.Length);
        fitted.Clear();
        for (int column = _term.UntestedColumns; column < _term.Basis.Length; column++)
        {
            var vector = _model.Column(column);
            LaneSeries.AddScaled(fitted, vector, unit * LaneSeries.Dot(vector, residuals, _subjects), _subjects);
        }

        T mean = LaneSeries.Sum(fitted, _subjects) / _model.Present, cubes = 0f;
        for (nint i = 0; i < fitted.Length; i++)
        {
            T deviation = (fitted[i] - mean) * isPresent[i];
            cubes = T.MulAdd(deviation * deviation, deviation, cubes);
        }

        return ((AmongSubjects * cubes) - (2f * _model.Present * mean * mean * mean)) / 3f;
    }

    /// <summary>What a vector of voxels has beside its products.</summary>
    private struct VoxelTerms
    {
        /// <summary>The residual's degrees of freedom, and its least sum of squares.</summary>
        public T Degrees, RealFloor, FlippedFloor;

        /// <summary>What skewness adds to the real z².</summary>
        public T SkewShift;
    }
}
