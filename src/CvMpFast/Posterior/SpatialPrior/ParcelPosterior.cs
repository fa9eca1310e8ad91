using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The posterior of a parcel's spatial effect: its q coefficients δ ~ N(0, (κP)⁻¹), where P is diagonal, and their
/// precision κ, under the <see cref="SpatialLikelihood{T}"/> L. The <see cref="KappaPrior"/> has the shape a, the scale
/// 1/b and the floor c.
///
/// The coordinates are u and then t, where δ = eᵗ u and κ = e⁻⁴ᵗ. Where the data are weak, δ and κ would move slowly
/// together, and where they are strong, δ√κ and κ would. u lies halfway between those two. With the Jacobian,
///     log f(u, t) = log L(eᵗ u) − ½ e⁻²ᵗ u'Pu − (q + 4a) t − b e⁻⁴ᵗ − c e⁴ᵗ.
/// </summary>
internal sealed class ParcelPosterior<T> : ILogDensity<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The density is 0 where |t| is larger, so κ stays within about 1e±19 and nothing overflows.</summary>
    private const float WidestLogScale = 11;

    /// <summary>How much a voxel's log-likelihood typically curves in η. None curves by more than 1.</summary>
    private const float VoxelCurvature = 0.12f;

    private readonly Arena _arena;
    private readonly SpatialLikelihood<T> _likelihood;
    private readonly ParcelBasis<T> _basis;
    private readonly double _shape, _rate, _floor;

    /// <summary>P, with 0 for t; 1 for t, and 0 for the others; and a block each for two sums.</summary>
    private readonly LaneBuffer<T> _precision, _isLogScale, _partialSums;

    public ParcelPosterior(Arena arena, SpatialLikelihood<T> likelihood, KappaPrior prior)
    {
        _arena = arena;
        _likelihood = likelihood;
        _basis = likelihood.Basis;
        _shape = prior.Shape;
        _rate = 1.0 / prior.Scale;
        _floor = prior.Floor;
        _precision = arena.Lanes<T>(Dimensions);
        _isLogScale = arena.Lanes<T>(Dimensions);
        _partialSums = arena.Lanes<T>(2 * Block.Size);
        _basis.Precision.CopyTo(_precision.Floats.Span);
        _isLogScale.Floats[_basis.Size] = 1;
    }

    public int Dimensions => _basis.Size + 1;

    public ChainState<T> NewState() => new(_arena, Dimensions, _basis.Lanes);

    /// <summary>κ at its prior mean, and δ a little off 0, because at 0 the density would pull κ far upwards.</summary>
    public ChainState<T> Start(LaneBuffer<T> normals)
    {
        var state = NewState();
        double logScale = -0.25 * Math.Log(_shape / _rate), spread = 0.3 * Math.Exp(logScale);
        for (int j = 0; j < _basis.Size; j++)
        {
            state.Position.Floats[j] = (float)(spread * normals.Floats[j] / Math.Sqrt(_basis.Precision[j]));
        }

        state.Position.Floats[_basis.Size] = (float)logScale;
        return state;
    }

    public double Kappa(ChainState<T> state) => Math.Exp(-4 * LogScale(state));

    /// <summary>The expected number of active voxels, given δ.</summary>
    public float ExpectedActive(ChainState<T> state)
    {
        float sum = 0;
        for (int i = 0; i < _basis.Lanes; i++)
        {
            sum += _basis.Voxels[i] == VoxelLines.Empty ? 0 : state.Statistics.Floats[i];
        }

        return sum;
    }

    /// <summary>
    /// With g = ∂ log L / ∂δ,
    ///     ∂ log f / ∂u = eᵗ g − e⁻²ᵗ Pu,  and  ∂ log f / ∂t = δ'g + e⁻²ᵗ u'Pu − (q + 4a) + 4b e⁻⁴ᵗ − 4c e⁴ᵗ.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Evaluate(ChainState<T> state)
    {
        double logScale = LogScale(state);
        if (!(Math.Abs(logScale) < WidestLogScale))
        {
            state.LogDensity = double.NegativeInfinity;
            return;
        }

        double scale = Math.Exp(logScale), rootKappa = 1 / (scale * scale), kappa = rootKappa * rootKappa;
        LaneBuffer<T> position = state.Position, gradient = state.Gradient, precision = _precision;
        double logLikelihood = _likelihood.Evaluate(position.Floats, (float)scale, gradient.Floats, state.Statistics);

        T scales = (float)scale, rootKappas = (float)rootKappa;
        for (nint first = 0; first < Block.Vectors<T>(); first++)
        {
            T sumOfSquares = 0f, radial = 0f;
            for (nint i = first; i < position.Length; i += Block.Vectors<T>())
            {
                T ofData = T.IfLess(0f, precision[i], scales * gradient[i], 0f);
                T ofPrior = rootKappas * precision[i] * position[i];
                gradient[i] = ofData - ofPrior;
                sumOfSquares = T.MulAdd(ofPrior, position[i], sumOfSquares);
                radial = T.MulAdd(ofData + ofPrior, position[i], radial);
            }

            _partialSums[first] = sumOfSquares;
            _partialSums[Block.Vectors<T>() + first] = radial;
        }

        double power = _basis.Size + (4 * _shape);
        double ceiling = _rate * kappa, floor = _floor / kappa;
        state.LogDensity = logLikelihood - (0.5 * Block.Sum(_partialSums)) - (power * logScale) - ceiling - floor;
        T slope = (float)(Block.Sum(_partialSums.From(Block.Vectors<T>())) + ((4 * (ceiling - floor)) - power));
        nint last = _basis.Size / T.Count;
        gradient[last] = T.IfLess(0f, _isLogScale[last], slope, gradient[last]);
    }

    /// <summary>
    /// The likelihood curves in δⱼ by about h, a voxel's curvature times the share of the box that the voxels fill.
    /// In t it curves by about h |δ|², until the spatial effect is so large that Φ is flat at most voxels. t is the
    /// slowest coordinate to mix, and two thirds of that curvature gives it the best step.
    /// </summary>
    public void GuessCurvatures(ChainState<T> state, Span<float> curvatures)
    {
        double squaredScale = Math.Exp(2 * LogScale(state)), h = VoxelCurvature * _basis.Fill, sumOfSquares = 0;
        for (int j = 0; j < _basis.Size; j++)
        {
            float u = state.Position.Floats[j];
            curvatures[j] = (float)((h * squaredScale) + (_basis.Precision[j] / squaredScale));
            sumOfSquares += squaredScale * u * u;
        }

        double kappa = 1 / (squaredScale * squaredScale);
        double fromPrior = (2 * _basis.Size) + (16 * (Math.Max(_shape, _rate * kappa) + (_floor / kappa)));
        curvatures[_basis.Size] = (float)(fromPrior + Math.Min(h * sumOfSquares, 0.5 * _basis.VoxelCount)) / 1.5f;
    }

    [MethodImpl(Kernel.Inline)]
    private double LogScale(ChainState<T> state) => state.Position.Floats[_basis.Size];
}
