using System.Runtime.CompilerServices;
using CvMpFast.Evidence;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Paper;

/// <summary>Reduces vectors of voxels to their <see cref="VoxelSummary{T}"/>, in signal units: the only passes through time that the paper's samplers need.</summary>
internal sealed unsafe class Summariser<T>(Arena arena, VoxelStore store, PaperDesign design, LaneDesign phaseDesign)
    where T : unmanaged, ILanes<T>
{
    private readonly PolarFit<T> _fit = new(arena, store, 2);
    private readonly T* _along = arena.Take<T>(LaneMatrix.Pad(design.Moments.Outputs));
    private readonly T* _across = arena.Take<T>(LaneMatrix.Pad(design.Moments.Outputs));
    private readonly T* _zeros = arena.Take<T>(design.Scans);

    /// <summary>For the polar model. It leaves w = y ⊙ exp(−iθ) at the reference in the store, for the direct kernel.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Polar(int vector, VoxelSummary<T>* summary)
    {
        T mean = summary->MeanPhase = MeanPhase(vector), centre = _fit.FitPhase(vector, phaseDesign);
        summary->Phase = mean + Trigonometry.Wrap(centre - mean + (_fit.Gamma[0] / MathF.Sqrt(design.Scans)));
        summary->PhaseSlope = _fit.Gamma[1] / MathF.Sqrt(design.SquaresU);

        T level = Summarise(vector, summary, fitsAcross: false);
        for (int t = 0; t < design.Scans; t++)
        {
            _fit.Real[t] = T.MulAdd(_fit.Real[t], level, level);
            _fit.Imaginary[t] *= level;
        }

        store.Magnitude<T>(vector).CopyFrom(_fit.Real, design.Scans);
        store.Phase<T>(vector).CopyFrom(_fit.Imaginary, design.Scans);
        summary->ToNoSlope = PolarLikelihood<T>.Direct(design, _fit.Real, _fit.Imaginary, -summary->PhaseSlope);
        Expand(summary, level);
    }

    /// <summary>For the linear models, with the real axis along the mean phase.</summary>
    public void Linear(int vector, bool isComplex, VoxelSummary<T>* summary)
    {
        if (isComplex)
        {
            PhaseKernels<T>.Centre(_fit.Phase, summary->Phase = MeanPhase(vector), design.Scans);
        }

        PhaseKernels<T>.Rotate(store.Magnitude<T>(vector), _fit.Phase, _zeros, _fit.Real, _fit.Imaginary, design.Scans);
        Summarise(vector, summary, fitsAcross: true);
    }

    private T MeanPhase(int vector)
    {
        store.Phase<T>(vector).CopyTo(_fit.Phase, design.Scans);
        return PhaseKernels<T>.MeanAngle(store.Magnitude<T>(vector), _fit.Phase, design.Scans);
    }

    /// <summary>Fits the line along the real axis, and across it if asked. Returns the voxels' level.</summary>
    [MethodImpl(Kernel.Hot)]
    private T Summarise(int vector, VoxelSummary<T>* summary, bool fitsAcross)
    {
        design.Moments.Multiply(_fit.Real.Address(0), _along);
        design.Moments.Multiply(_fit.Imaginary.Address(0), _across);
        T level = store.Level.As<T>()[vector], mean = _along[0] / design.Scans, slope = _along[1] / design.SquaresX;
        T acrossSlope = fitsAcross ? _across[1] / design.SquaresX : 0f, squares = 0f;
        for (int t = 0; t < design.Scans; t++)
        {
            T along = _fit.Real[t] - T.MulAdd(slope, design.X[t], mean), across = _fit.Imaginary[t] - (acrossSlope * design.X[t]);
            squares += T.MulAdd(along, along, across * across);
        }

        summary->Level = T.MulAdd(mean, level, level);
        summary->MagnitudeSlope = slope * level;
        summary->Residual = T.Max(squares, 1e-12f * design.Scans) * level * level;
        summary->Sums = new() { Real0 = summary->Level * design.Scans, Imaginary0 = _across[0] * level, Real1 = _along[1] * level, Imaginary1 = _across[1] * level };
        return level;
    }

    [MethodImpl(Kernel.Hot)]
    private void Expand(VoxelSummary<T>* summary, T level)
    {
        float factorial = 1;
        for (int power = 1; power <= PaperDesign.Order; power++)
        {
            var term = (PhaseSums<T>*)&summary->Expansion + power - 1;
            for (int k = 0; k < 2; k++)
            {
                // The moment times (−i)^power.
                int row = (2 * power) + k;
                T real = (_along[row] + design.MomentsOfOne[row]) * level, imaginary = _across[row] * level, sign = power % 4 < 2 ? 1f : -1f;
                ((T*)term)[2 * k] = sign * (power % 2 == 0 ? real : imaginary);
                ((T*)term)[(2 * k) + 1] = sign * (power % 2 == 0 ? imaginary : -real);
            }

            factorial *= power + 1;
        }

        // The remainder is at most Σ ρ|y| / σ² · (span · shift)^(Order + 1) / (Order + 1)!, and Σ ρ|y| is at most about Σ|y|².
        T energy = T.MulAdd(summary->Level, summary->Sums.Real0, T.MulAdd(summary->MagnitudeSlope, summary->Sums.Real1, summary->Residual));
        T allowed = summary->Residual / energy * (PolarLikelihood<T>.Tolerance * factorial / (2 * design.Scans));
        summary->Reach = Exponential.Exp(Exponential.Log(allowed) / (PaperDesign.Order + 1)) / design.SpanU;
    }
}
