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
    private const int Tile = SignedSums<T>.Tile;

    /// <summary>What rounding leaves of a residual sum of squares.</summary>
    private const float LeastResidual = 1e-6f;

    /// <summary>Flips already show part of the long tail that skewness gives a small group. This is the rest.</summary>
    private const float AmongSubjects = 0.6f;

    /// <summary>The series for skewness holds only near 0, so it may take no more than this share of z².</summary>
    private const float MostSkewShare = 0.6f;

    private readonly GroupTerm _term;
    private readonly double[] _skewness;
    private readonly MixedModel<T> _model;
    private readonly int _subjects, _testedDegrees, _productCount;
    private readonly float _perBound;

    /// <summary>q ⊙ e as [column][response], so that the tested columns come last.</summary>
    private readonly SignedSums<T> _products;

    private readonly LaneBuffer<VoxelTerms> _terms;

    /// <summary>s'(q ⊙ e) under one pattern, as [product][vector].</summary>
    private readonly LaneBuffer<T> _sums;

    private readonly LaneBuffer<T> _scratch;

    public FlippedScores(Arena arena, GroupTerm term, SubjectStore<T> store, ResidualShape shape, SignFlips flips)
    {
        _term = term;
        _skewness = shape.Skewness;
        _model = new(arena, term, store) { Precisions = shape.Precisions };
        _subjects = term.Subjects;
        _testedDegrees = term.DegreesOfFreedom.Tested;
        _perBound = 1 / (term.DegreesOfFreedom.Residual + (0.5f * _testedDegrees));
        _productCount = term.Basis.Length * term.Responses.Length;
        _products = new(arena, flips, _productCount);
        _terms = arena.Take<VoxelTerms>(Tile);
        _sums = arena.Take<T>(_productCount * Tile);
        _scratch = arena.Take<T>(_subjects);
    }

    public static int TileVoxels => Tile * T.Count;

    private int Untested => _productCount - _testedDegrees;

    /// <summary>Loads a tile. A voxel whose error is 0 cannot be tested, and its z is 0 under every pattern.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Load(ReadOnlySpan<int> voxels, ReadOnlySpan<float> errors)
    {
        int responses = _term.Responses.Length;
        for (int vector = 0; vector < Tile; vector++)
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
                    _products.Tabulate((column * responses) + response, vector, _model.Column(column), residuals);
                }
            }
        }
    }

    /// <summary>Writes the tile's z under a pattern. The real one's is less what skewness may have added.</summary>
    [MethodImpl(Kernel.Hot)]
    public void WriteZ(int pattern, LaneBuffer<T> target)
    {
        _products.Write(pattern, _sums);
        for (int vector = 0; vector < Tile; vector++)
        {
            target[vector] = pattern == 0 ? RealZ(vector) : Z(vector, _terms[vector].FlippedFloor);
        }
    }

    /// <summary>Raises each flipped pattern's largest |z| and its <see cref="LeastRatio"/>. z is scratch.</summary>
    [MethodImpl(Kernel.Hot)]
    public void RaiseLargest(LaneBuffer<float> largest, LaneBuffer<float> leastRatios, LaneBuffer<T> z)
    {
        for (int pattern = 0; (pattern = _products.NextAbove(pattern + 1, leastRatios, Untested)) < largest.Length;)
        {
            WriteZ(pattern, z);
            T size = T.Max(T.Max(T.Abs(z[0]), T.Abs(z[1])), T.Max(T.Abs(z[2]), T.Abs(z[3])));
            largest[pattern] = Math.Max(largest[pattern], TensorPrimitives.Max<float>(Lane.Floats(ref size)));
            leastRatios[pattern] = LeastRatio(largest[pattern]);
        }
    }

    /// <summary>
    /// No smaller ratio of tested to residual reaches this z, so few need to be worked out. With B = residual df +
    /// tested df / 2, z² ≤ B log(1 + ratio). So the ratio is at least eˣ − 1 at x = z² / B, which is above its series.
    /// </summary>
    public float LeastRatio(float z)
    {
        float x = z * z * _perBound;
        return x + (x * x * (0.5f + (x / 6)));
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
        T last = 0f, tested = 0f, untested = 0f;
        for (int product = 0; product < _productCount; product++)
        {
            last = _sums[(product * Tile) + vector];
            untested = product < Untested ? T.MulAdd(last, last, untested) : untested;
            tested = product < Untested ? tested : T.MulAdd(last, last, tested);
        }

        T ratio = tested / T.Max(1f - untested - tested, floor);
        T z = Gaussian.FromSquares(ratio, _testedDegrees, _terms[vector].Degrees);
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
