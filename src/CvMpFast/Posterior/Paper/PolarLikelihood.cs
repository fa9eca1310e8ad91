using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>The likelihood's dependence on the phase, directly at O(T) or through the expansion at O(1).</summary>
internal static class PolarLikelihood<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The bound on the expansion's error in a log-likelihood.</summary>
    public const float Tolerance = 0.002f;

    /// <summary>The change of the sums when γ1 moves by a shift: Σ w ⊙ (exp(−i (u − ū) shift) − 1).</summary>
    [MethodImpl(Kernel.Hot)]
    public static PhaseSums<T> Direct(PaperDesign design, LaneBuffer<T> real, LaneBuffer<T> imaginary, T shift)
    {
        PhaseSums<T> total = default;
        float[] x = design.X, u = design.U;

        // Short runs of terms are summed apart, which keeps the rounding of a long series small.
        for (int start = 0; start < x.Length; start += 32)
        {
            T real0 = 0f, imaginary0 = 0f, real1 = 0f, imaginary1 = 0f;
            for (int t = start; t < Math.Min(start + 32, x.Length); t++)
            {
                Trigonometry.SinCosMinusOne(shift * u[t], out T sine, out T cosMinusOne);
                T along = T.MulAdd(real[t], cosMinusOne, imaginary[t] * sine);
                T across = T.MulAdd(imaginary[t], cosMinusOne, -(real[t] * sine));
                real0 += along;
                imaginary0 += across;
                real1 = T.MulAdd(along, x[t], real1);
                imaginary1 = T.MulAdd(across, x[t], imaginary1);
            }

            total.Real0 += real0;
            total.Imaginary0 += imaginary0;
            total.Real1 += real1;
            total.Imaginary1 += imaginary1;
        }

        return total;
    }

    /// <summary>
    /// The same change from the expansion, Σ termₙ · (span · shift)ⁿ, for a shift within the voxel's reach.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static void Expanded(in VoxelSummary<T> voxel, T scaledShift, out PhaseSums<T> change)
    {
        change.Real0 = Polynomial(voxel.Expansion.Real0, scaledShift);
        change.Imaginary0 = Polynomial(voxel.Expansion.Imaginary0, scaledShift);
        change.Real1 = Polynomial(voxel.Expansion.Real1, scaledShift);
        change.Imaginary1 = Polynomial(voxel.Expansion.Imaginary1, scaledShift);
    }

    /// <summary>
    /// How much Re S₀ and Re S₁ exceed the reference's, after a change of slope and a rotation of the whole series:
    ///     gain = Re change + (cos angle − 1) Re(S + change) + sin angle · Im(S + change).
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static void Gain(in VoxelSummary<T> voxel, in PhaseSums<T> change, T angle, out T gain0, out T gain1)
    {
        Trigonometry.SinCosMinusOne(angle, out T sine, out T cosMinusOne);
        T rotated0 = T.MulAdd(sine, voxel.Sums.Imaginary0 + change.Imaginary0, change.Real0);
        gain0 = T.MulAdd(cosMinusOne, voxel.Sums.Real0 + change.Real0, rotated0);
        T rotated1 = T.MulAdd(sine, voxel.Sums.Imaginary1 + change.Imaginary1, change.Real1);
        gain1 = T.MulAdd(cosMinusOne, voxel.Sums.Real1 + change.Real1, rotated1);
    }

    /// <summary>Horner's rule, written out for <see cref="PaperDesign.Order"/> terms.</summary>
    [MethodImpl(Kernel.Inline)]
    private static T Polynomial(in PowerSeries<T> terms, T x)
    {
        T high = T.MulAdd(T.MulAdd(T.MulAdd(terms[7], x, terms[6]), x, terms[5]), x, terms[4]);
        return T.MulAdd(T.MulAdd(T.MulAdd(T.MulAdd(high, x, terms[3]), x, terms[2]), x, terms[1]), x, terms[0]) * x;
    }
}
