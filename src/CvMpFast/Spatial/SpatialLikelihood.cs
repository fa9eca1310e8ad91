using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>
/// The likelihood of the coefficients δ of a parcel's spatial effect, with the indicators summed out:
///     L(δ) = Π (1 + (BF − 1) Φ(η)) over its voxels, where η = ψ + m'δ.
/// A point's statistics are each slot's probability of activation given δ, which is BF Φ(η) / (1 + (BF − 1) Φ(η)).
/// </summary>
internal sealed class SpatialLikelihood<T>(Arena arena, ParcelBasis<T> basis, float offset) : ILogDensity<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Larger log Bayes factors count as this. The prior cannot outweigh it at any likely η.</summary>
    public const float Certain = 50;

    /// <summary>η for each slot, which becomes Φ(η) and then the log-likelihood's slope in η.</summary>
    private readonly LaneBuffer<T> _predictor = arena.Lanes<T>(basis.Slots);
    private readonly LaneBuffer<T> _densities = arena.Lanes<T>(basis.Slots);
    private readonly LaneBuffer<T> _partialSums = arena.Lanes<T>(Block.Pad(basis.Size) * Block.Size);
    private readonly LaneBuffer<T> _mantissas = arena.Lanes<T>(Block.Size);
    private readonly LaneBuffer<T> _exponents = arena.Lanes<T>(Block.Size);

    public ParcelBasis<T> Basis => basis;

    /// <summary>Where the caller puts BF − 1 for each slot. An empty one has 0, which is no evidence.</summary>
    public LaneBuffer<T> Excess { get; } = arena.Lanes<T>(basis.Slots);

    public Point<T> NewPoint() => new(arena, basis.Size, basis.Slots);

    [MethodImpl(Kernel.Hot)]
    public void Evaluate(Point<T> point)
    {
        basis.Matrix.Multiply(point.Position.Floats, offset, _predictor);
        ApplyProbit(point.Statistics);

        var mantissas = _mantissas.As<Vector128<float>>();
        var exponents = _exponents.As<Vector128<int>>();
        var product = mantissas[0] * mantissas[1] * (mantissas[2] * mantissas[3]);
        point.Mantissa = product[0] * product[1] * (product[2] * product[3]);
        point.Exponent = Vector128.Sum(exponents[0] + exponents[1] + (exponents[2] + exponents[3]));
    }

    /// <summary>∂ log L / ∂δ = M' (∂ log L / ∂η).</summary>
    [MethodImpl(Kernel.Hot)]
    public void Differentiate(Point<T> point)
    {
        LaneBuffer<T> partialSums = _partialSums;
        LaneBuffer<float> gradient = point.Gradient.Floats;
        basis.Matrix.MultiplyTransposed(_predictor, partialSums);
        for (int j = 0, size = basis.Size; j < size; j += 4)
        {
            Block.SumFour(partialSums.From(j * Block.Vectors<T>()), gradient.From(j));
        }
    }

    /// <summary>
    /// Replaces η by ∂ log L / ∂η = (BF − 1) φ(η) / (1 + (BF − 1) Φ(η)). The likelihood's product is kept as mantissa
    /// and exponent, so it needs no logarithm.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void ApplyProbit(LaneBuffer<T> probabilities)
    {
        LaneBuffer<T> predictor = _predictor, densities = _densities, excess = Excess;
        for (nint i = 0; i < predictor.Length; i++)
        {
            densities[i] = Gaussian.Density(predictor[i]);
        }

        for (nint i = 0; i < predictor.Length; i++)
        {
            predictor[i] = Gaussian.Cdf(predictor[i], densities[i]);
        }

        for (int first = 0; first < Block.Vectors<T>(); first++)
        {
            T mantissa = 1f, exponent = 0f;
            for (nint i = first; i < predictor.Length; i += Block.Vectors<T>())
            {
                T prior = predictor[i], gain = excess[i];
                T term = T.MulAdd(gain, prior, 1f), inverse = 1f / term;
                probabilities[i] = T.MulAdd(gain, prior, prior) * inverse;
                predictor[i] = gain * densities[i] * inverse;

                mantissa *= term;
                exponent = T.AddBits(exponent, T.ShiftRight(mantissa, 23));
                mantissa = (mantissa & T.FromBits(0x007FFFFF)) | 1f;
            }

            _mantissas[first] = mantissa;
            _exponents[first] = exponent;
        }
    }
}
