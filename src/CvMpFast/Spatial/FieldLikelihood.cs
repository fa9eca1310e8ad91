using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using CvMpFast.Simd;

namespace CvMpFast.Spatial;

/// <summary>A point of the spatial field, and what one pass over the parcel's voxels finds there.</summary>
internal unsafe struct FieldPoint<T>(Arena arena, ParcelBasis<T> basis)
    where T : unmanaged, ILanes<T>
{
    /// <summary>The coefficients (δ).</summary>
    public readonly T* Coefficients = arena.Lanes<T>(basis.Size);

    /// <summary>The gradient of the log-likelihood in them.</summary>
    public readonly T* Gradient = arena.Lanes<T>(basis.Size);

    /// <summary>Each slot's probability of activation given the field.</summary>
    public readonly T* Probabilities = arena.Lanes<T>(basis.Slots);

    /// <summary>The likelihood is Mantissa · 2^Exponent, up to a constant.</summary>
    public float Mantissa;

    public int Exponent;
}

/// <summary>
/// The likelihood of a parcel's spatial field with the indicators summed out: Π (1 + (BF − 1) · Φ(ψ + m'δ)) over its voxels.
/// </summary>
internal sealed unsafe class FieldLikelihood<T>(Arena arena, ParcelBasis<T> basis, float offset)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Larger log Bayes factors count as this. The field cannot outweigh it, as Φ stops at e⁻⁶⁹ only far beyond any likely field.</summary>
    public const float Certain = 50;

    private readonly T* _excess = arena.Lanes<T>(basis.Slots);
    private readonly T* _field = arena.Lanes<T>(basis.Slots);
    private readonly T* _densities = arena.Lanes<T>(basis.Slots);
    private readonly T* _sums = arena.Lanes<T>(Block.Pad(basis.Size) * Block.Size);
    private readonly T* _mantissas = arena.Lanes<T>(Block.Size);
    private readonly T* _exponents = arena.Lanes<T>(Block.Size);

    public ParcelBasis<T> Basis => basis;

    /// <summary>Where the caller puts BF − 1 for each slot. An empty one has 0, which is no evidence.</summary>
    public T* Excess => _excess;

    /// <summary>Finds the likelihood and the probabilities at a point's coefficients.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Evaluate(ref FieldPoint<T> point)
    {
        basis.Field((float*)point.Coefficients, offset, _field);
        Link(_excess, point.Probabilities, basis.Slots / T.Count);

        var mantissas = (Vector128<float>*)_mantissas;
        var exponents = (Vector128<int>*)_exponents;
        var product = mantissas[0] * mantissas[1] * (mantissas[2] * mantissas[3]);
        point.Mantissa = product[0] * product[1] * (product[2] * product[3]);
        point.Exponent = Vector128.Sum(exponents[0] + exponents[1] + (exponents[2] + exponents[3]));
    }

    /// <summary>Finds the gradient at the point that was evaluated last.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Differentiate(in FieldPoint<T> point)
    {
        basis.Project(_field, _sums);
        for (int j = 0; j < basis.Size; j += 4)
        {
            Block.SumFour(_sums + (j * Block.Vectors<T>()), (float*)point.Gradient + j);
        }
    }

    /// <summary>Replaces the field by the log-likelihood's slope in it. The product is kept as mantissa and exponent, so it needs no log.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Link(T* excess, T* probabilities, int vectors)
    {
        T* field = _field, densities = _densities;
        for (T* next = field, density = densities, end = field + vectors; next < end; next++, density++)
        {
            *density = Gaussian.Density(*next);
        }

        for (T* next = field, density = densities, end = field + vectors; next < end; next++, density++)
        {
            *next = Gaussian.Cdf(*next, *density);
        }

        for (int first = 0; first < Block.Vectors<T>(); first++)
        {
            T mantissa = 1f, exponent = 0f;
            for (nint i = first; i < vectors; i += Block.Vectors<T>())
            {
                T prior = field[i], gain = excess[i];
                T term = T.MulAdd(gain, prior, 1f), inverse = 1f / term;
                probabilities[i] = T.MulAdd(gain, prior, prior) * inverse;
                field[i] = gain * densities[i] * inverse;

                mantissa *= term;
                exponent = T.AddBits(exponent, T.ShiftRight(mantissa, 23));
                mantissa = (mantissa & T.FromBits(0x007FFFFF)) | 1f;
            }

            _mantissas[first] = mantissa;
            _exponents[first] = exponent;
        }
    }
}
