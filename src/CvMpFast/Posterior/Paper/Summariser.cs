using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// Reduces vectors of voxels to their <see cref="VoxelSummary{T}"/>, in signal units. These are the only passes through
/// time that the paper's samplers need.
/// </summary>
internal sealed class Summariser<T>(Arena arena, VoxelStore store, PaperDesign design, LaneDesign phaseDesign)
    where T : unmanaged, ILanes<T>
{
    private readonly PolarFit<T> _fit = new(arena, store, 2);
    private readonly LaneBuffer<T> _along = arena.Take<T>(LaneMatrix.Pad(design.Moments.Outputs));
    private readonly LaneBuffer<T> _across = arena.Take<T>(LaneMatrix.Pad(design.Moments.Outputs));
    private readonly LaneBuffer<T> _zeros = arena.Take<T>(design.Scans);

    /// <summary>For the polar model. It stores w = y ⊙ exp(−iθ) at the reference, for the direct kernel.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Polar(int vector, ref VoxelSummary<T> summary)
    {
        T mean = summary.MeanPhase = MeanPhase(vector), centre = _fit.FitPhase(vector, phaseDesign);
        summary.Phase = mean + Trigonometry.Wrap(centre - mean + (_fit.Gamma[0] / MathF.Sqrt(design.Scans)));
        summary.PhaseSlope = _fit.Gamma[1] / MathF.Sqrt(design.Suu);

        T unit = Summarise(vector, ref summary, fitsAcross: false);
        for (int t = 0; t < design.Scans; t++)
        {
            _fit.Real[t] = T.MulAdd(_fit.Real[t], unit, unit);
            _fit.Imaginary[t] *= unit;
        }

        store.Magnitude<T>(vector).CopyFrom(_fit.Real, design.Scans);
        store.Phase<T>(vector).CopyFrom(_fit.Imaginary, design.Scans);
        summary.ToNoSlope = PolarLikelihood<T>.Direct(design, _fit.Real, _fit.Imaginary, -summary.PhaseSlope);
        Expand(ref summary, unit);
    }

    /// <summary>For the linear models, with the real axis along the mean phase.</summary>
    public void Linear(int vector, bool isComplex, ref VoxelSummary<T> summary)
    {
        if (isComplex)
        {
            PhaseKernels<T>.Centre(_fit.Phase, summary.Phase = MeanPhase(vector), design.Scans);
        }

        PhaseKernels<T>.Rotate(store.Magnitude<T>(vector), _fit.Phase, _zeros, new(_fit.Real, _fit.Imaginary));
        Summarise(vector, ref summary, fitsAcross: true);
    }

    private T MeanPhase(int vector)
    {
        store.Phase<T>(vector).CopyTo(_fit.Phase, design.Scans);
        return PhaseKernels<T>.MeanAngle(store.Magnitude<T>(vector), _fit.Phase, design.Scans);
    }

    /// <summary>Fits the line along the real axis, and across it if asked. Returns the store's unit.</summary>
    [MethodImpl(Kernel.Hot)]
    private T Summarise(int vector, ref VoxelSummary<T> summary, bool fitsAcross)
    {
        LaneBuffer<T> real = _fit.Real, imaginary = _fit.Imaginary;
        design.Moments.Multiply(real, _along);
        design.Moments.Multiply(imaginary, _across);
        T unit = store.MeanMagnitude.As<T>()[vector];
        T mean = _along[0] / design.Scans, slope = _along[1] / design.Sxx;
        T acrossSlope = fitsAcross ? _across[1] / design.Sxx : 0f, sumOfSquares = 0f;
        for (int t = 0; t < design.Scans; t++)
        {
            T along = real[t] - T.MulAdd(slope, design.X[t], mean);
            T across = imaginary[t] - (acrossSlope * design.X[t]);
            sumOfSquares += T.MulAdd(along, along, across * across);
        }

        summary.Magnitude = T.MulAdd(mean, unit, unit);
        summary.MagnitudeSlope = slope * unit;
        summary.Residual = T.Max(sumOfSquares, 1e-12f * design.Scans) * unit * unit;
        summary.Sums = new()
        {
            Real0 = summary.Magnitude * design.Scans,
            Imaginary0 = _across[0] * unit,
            Real1 = _along[1] * unit,
            Imaginary1 = _across[1] * unit,
        };
        return unit;
    }

    /// <summary>Finds the terms of the sums' series in γ1, and how far the series can be trusted.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Expand(ref VoxelSummary<T> summary, T unit)
    {
        float factorial = 1;
        ref var terms = ref summary.Expansion;
        for (int power = 1; power <= PaperDesign.Order; power++)
        {
            (terms.Real0[power - 1], terms.Imaginary0[power - 1]) = Term(power, 0, unit);
            (terms.Real1[power - 1], terms.Imaginary1[power - 1]) = Term(power, 1, unit);
            factorial *= power + 1;
        }

        // The remainder is at most Σ ρ|y| / σ² · (span · shift)^(Order + 1) / (Order + 1)!,
        // and Σ ρ|y| is at most about Σ|y|².
        T beyondMean = T.MulAdd(summary.MagnitudeSlope, summary.Sums.Real1, summary.Residual);
        T energy = T.MulAdd(summary.Magnitude, summary.Sums.Real0, beyondMean);
        T allowed = summary.Residual / energy * (PolarLikelihood<T>.Tolerance * factorial / (2 * design.Scans));
        summary.Reach = Exponential.Exp(Exponential.Log(allowed) / (PaperDesign.Order + 1)) / design.SpanU;
    }

    /// <summary>The term of S_k with the power n: (−i)ⁿ Σ (x − x̄)ᵏ ((u − ū) / span)ⁿ w / n!.</summary>
    [MethodImpl(Kernel.Inline)]
    private (T Real, T Imaginary) Term(int power, int k, T unit)
    {
        int row = (2 * power) + k;
        T real = (_along[row] + design.MomentsOfOne[row]) * unit, imaginary = _across[row] * unit;
        T sign = power % 4 < 2 ? 1f : -1f;
        return power % 2 == 0 ? (sign * real, sign * imaginary) : (sign * imaginary, sign * -real);
    }
}
