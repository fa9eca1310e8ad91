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
    /// <summary>A tile's products stay in the cache while all the patterns pass.</summary>
    public const int TileVoxels = 128;

    /// <summary>What rounding leaves of a residual sum of squares.</summary>
    private const float LeastResidual = 1e-6f;

    /// <summary>Flips already show part of the long tail that skewness gives a small group. This is the rest.</summary>
    private const float AmongSubjects = 0.6f;

    /// <summary>The series for skewness holds only near 0, so it may take no more than this share of z².</summary>
    private const float MostSkewShare = 0.6f;

    private readonly GroupTerm _term;
    private readonly double[] _skewness;
    private readonly MixedModel<T> _model;
    private readonly int _subjects, _testedDegrees, _productsPerVector;

    /// <summary>q ⊙ e as [vector][column][response][subject], so that the tested columns come last.</summary>
    private readonly LaneBuffer<T> _products;

    private readonly LaneBuffer<VoxelTerms> _terms;

    /// <summary>
    /// For each pattern of a batch: the last product, and the sums of squares of the columns before it.
    /// </summary>
    private readonly LaneBuffer<T> _last, _tested, _untested;

    private readonly LaneBuffer<T> _scratch;

    public FlippedScores(Arena arena, GroupTerm term, SubjectStore<T> store, ResidualShape shape)
    {
        _term = term;
        _skewness = shape.Skewness;
        _model = new(arena, term, store) { Precisions = shape.Precisions };
        _subjects = term.Subjects;
        _testedDegrees = term.DegreesOfFreedom.Tested;
        _productsPerVector = term.Basis.Length * term.Responses.Length;
        _products = arena.Take<T>((long)TileVoxels / T.Count * _productsPerVector * _subjects);
        _terms = arena.Take<VoxelTerms>(TileVoxels / T.Count);
        _last = arena.Take<T>(SignFlips.Batch);
        _tested = arena.Take<T>(SignFlips.Batch);
        _untested = arena.Take<T>(SignFlips.Batch);
        _scratch = arena.Take<T>(_subjects);
    }

    /// <summary>Those of the tile that is loaded.</summary>
    public int Vectors { get; private set; }

    /// <summary>Loads a tile. A voxel whose error is 0 cannot be tested, and its z is 0 under every pattern.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Load(ReadOnlySpan<int> voxels, ReadOnlySpan<float> errors)
    {
        Vectors = (voxels.Length + T.Count - 1) / T.Count;
        int responses = _term.Responses.Length;
        for (int vector = 0, first = 0; vector < Vectors; vector++, first += T.Count)
        {
            int count = Math.Min(T.Count, voxels.Length - first);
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
                    var product = Product(vector, (column * responses) + response);
                    LaneSeries.Hadamard(_model.Column(column), residuals, product, _subjects);
                }
            }
        }
    }

    /// <summary>Refits one vector under a batch of patterns. The methods below then tell of it.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Apply(LaneMatrix signs, int vector)
    {
        LaneBuffer<T> last = _last;
        int untested = _productsPerVector - _testedDegrees;
        for (int index = 0; index < _productsPerVector - 1; index++)
        {
            signs.Multiply(Product(vector, index), last);
            var sums = index < untested ? _untested : _tested;
            bool isFirst = index == 0 || index == untested;
            for (nint i = 0; i < SignFlips.Batch; i++)
            {
                sums[i] = T.MulAdd(last[i], last[i], isFirst ? 0f : sums[i]);
            }
        }

        signs.Multiply(Product(vector, _productsPerVector - 1), last);
    }

    /// <summary>Writes each pattern's z to its row of a table, at the vector's place in it.</summary>
    [MethodImpl(Kernel.Hot)]
    public void WriteZ(int vector, int patterns, LaneBuffer<T> target, nint rowLength)
    {
        var terms = _terms[vector];
        for (int i = 0; i < patterns; i++)
        {
            target[i * rowLength] = Z(i, terms.Degrees, terms.FlippedFloor);
        }
    }

    /// <summary>
    /// Raises each pattern's largest |z|. z² is below (residual df + tested df / 2) · tested / residual, so few need
    /// to be worked out.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void RaiseLargest(int vector, Span<float> largest)
    {
        LaneBuffer<T> last = _last, others = _tested, untested = _untested;
        var terms = _terms[vector];
        T bound = terms.Degrees + (0.5f * _testedDegrees);
        for (int i = 0; i < largest.Length; i++)
        {
            T tested = T.MulAdd(last[i], last[i], others[i]);
            if (T.AnyLess((1f - untested[i] - tested) * (largest[i] * largest[i]), bound * tested))
            {
                T z = T.Abs(Z(i, terms.Degrees, terms.FlippedFloor));
                foreach (float value in Lane.Floats(ref z))
                {
                    largest[i] = float.MaxNative(largest[i], value);
                }
            }
        }
    }

    /// <summary>The z of the first batch's first pattern, less what skewness may have added to it.</summary>
    public T RealZ(int vector)
    {
        var terms = _terms[vector];
        T z = Z(pattern: 0, terms.Degrees, terms.RealFloor), square = z * z;
        T shift = T.Min(T.Max(terms.SkewShift, 0f), MostSkewShare * square);
        return T.Sqrt(square - shift) ^ (z & -0f);
    }

    private LaneBuffer<T> Product(int vector, int index) =>
        _products.Row((vector * _productsPerVector) + index, _subjects);

    [MethodImpl(Kernel.Inline)]
    private T Z(int pattern, T degrees, T floor)
    {
        T last = _last[pattern], tested = T.MulAdd(last, last, _tested[pattern]);
        T ratio = tested / T.Max(1f - _untested[pattern] - tested, floor);
        T z = Gaussian.FromSquares(ratio, _testedDegrees, degrees);
        return _testedDegrees == 1 ? z ^ (last & -0f) : T.Max(z, 0f);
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
