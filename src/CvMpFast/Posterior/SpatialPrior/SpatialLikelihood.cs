using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The likelihood of the coefficients δ of a parcel's spatial effect, with the indicators summed out:
///     L(δ) = Π (1 + (BF − 1) Φ(η)) over its voxels, where η = ψ + m'δ.
/// </summary>
internal sealed class SpatialLikelihood<T>(Arena arena, ParcelBasis<T> basis, float offset)
    where T : unmanaged, ILanes<T>
{
    private const double Ln2 = 0.6931471805599453;

    /// <summary>The product of so many mantissas, each below 2, is still a float.</summary>
    private const int MostFactors = 120;

    /// <summary>η for each lane, which becomes Φ(η) and then the log-likelihood's slope in η.</summary>
    private readonly LaneBuffer<T> _predictor = arena.Lanes<T>(basis.Lanes);
    private readonly LaneBuffer<T> _densities = arena.Lanes<T>(basis.Lanes);

    /// <summary>The likelihood is the product of this block's mantissa · 2^exponent, up to a constant.</summary>
    private readonly LaneBuffer<T> _mantissas = arena.Lanes<T>(Block.Size), _exponents = arena.Lanes<T>(Block.Size);

    public ParcelBasis<T> Basis => basis;

    /// <summary>Where the caller puts BF − 1 for each lane. An empty one has 0, which is no evidence.</summary>
    public LaneBuffer<T> Excess { get; } = arena.Lanes<T>(basis.Lanes);

    /// <summary>
    /// Returns log L at δ = scale · coefficients, up to a constant. It also finds ∂ log L / ∂δ = M' (∂ log L / ∂η), and
    /// each voxel's probability of activation given δ.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public double Evaluate(
        LaneBuffer<float> coefficients, float scale, LaneBuffer<float> gradient, LaneBuffer<T> probabilities)
    {
        basis.Matrix.Multiply(coefficients, scale * Probit.Unit, offset * Probit.Unit, _predictor);
        ApplyProbit(probabilities);
        var mantissas = _mantissas.As<Vector128<float>>();
        var exponents = _exponents.As<Vector128<int>>();
        var product = mantissas[0] * mantissas[1] * (mantissas[2] * mantissas[3]);
        float mantissa = product[0] * product[1] * (product[2] * product[3]);
        int exponent = Vector128.Sum(exponents[0] + exponents[1] + (exponents[2] + exponents[3]));
        basis.Matrix.MultiplyTransposed(_predictor, Probit.DensityUnit, gradient);
        return MathF.Log(mantissa) + (exponent * Ln2);
    }

    [MethodImpl(Kernel.Inline)]
    private static T Mantissa(T value) => (value & T.FromBits(0x007FFFFF)) | 1f;

    /// <summary>
    /// With a voxel's term ℓ = 1 + (BF − 1) Φ(η), its probability is BF Φ(η) / ℓ, and η is replaced by
    /// ∂ log L / ∂η = (BF − 1) φ(η) / ℓ. The terms' product is kept as mantissa and exponent, so it needs no logarithm.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void ApplyProbit(LaneBuffer<T> probabilities)
    {
        LaneBuffer<T> predictor = _predictor, densities = _densities, excess = Excess;
        for (nint i = 0; i < predictor.Length; i++)
        {
            T x = predictor[i], density = Probit.Density(x);
            densities[i] = density;
            predictor[i] = Probit.Cdf(x, density);
        }

        for (int first = 0; first < Block.Vectors<T>(); first++)
        {
            T mantissa = 1f, exponent = 0f;
            for (nint i = first; i < predictor.Length;)
            {
                nint end = Math.Min(i + (MostFactors * Block.Vectors<T>()), predictor.Length);
                for (; i < end; i += Block.Vectors<T>())
                {
                    T prior = predictor[i], gain = excess[i];
                    T term = T.MulAdd(gain, prior, 1f), inverse = 1f / term;
                    T weight = gain * inverse;
                    probabilities[i] = (inverse + weight) * prior;
                    predictor[i] = weight * densities[i];
                    exponent = T.AddBits(exponent, T.ShiftRight(term, 23));
                    mantissa *= Mantissa(term);
                }

                exponent = T.AddBits(exponent, T.ShiftRight(mantissa, 23));
                mantissa = Mantissa(mantissa);
            }

            _mantissas[first] = mantissa;
            _exponents[first] = exponent;
        }
    }
}
