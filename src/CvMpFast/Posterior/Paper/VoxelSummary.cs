using System.Runtime.CompilerServices;

namespace CvMpFast.Posterior;

/// <summary>Two complex sums over time: S₀ = Σ w, and S₁ = Σ (x − x̄) w.</summary>
internal struct PhaseSums<T>
{
    public T Real0, Imaginary0, Real1, Imaginary1;
}

/// <summary>The terms of one sum's series in γ1, from the first power to the last.</summary>
[InlineArray(PaperDesign.Order)]
internal struct PowerSeries<T>
{
    private T _first;
}

/// <summary>
/// All that the likelihood needs of a vector of voxels, relative to a reference fit near its maximum. Differences from
/// that fit are small, so single precision keeps a log-likelihood ratio that raw sums would lose.
/// </summary>
internal struct VoxelSummary<T>
{
    /// <summary>The reference: its magnitude and phase at the regressors' means, and its slopes.</summary>
    public T Magnitude, MagnitudeSlope, Phase, PhaseSlope;

    /// <summary>The reference's residual sum of squares.</summary>
    public T Residual;

    /// <summary>The angle of the complex mean, where the chain starts.</summary>
    public T MeanPhase;

    /// <summary>How far from the reference's slope the expansion keeps its error bound.</summary>
    public T Reach;

    /// <summary>The sums at the reference.</summary>
    public PhaseSums<T> Sums;

    /// <summary>Their exact change from there to γ1 = 0.</summary>
    public PhaseSums<T> ToNoSlope;

    /// <summary>Their series in the change of γ1.</summary>
    public PhaseSums<PowerSeries<T>> Expansion;
}
