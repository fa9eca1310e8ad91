using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>Where <see cref="PolarChain{T}"/> stands in one vector of voxels.</summary>
internal struct PolarState<T>
{
    /// <summary>β0 + x̄β1, less the reference's.</summary>
    public T MagnitudeShift;

    /// <summary>β1, γ0, γ1 and σ².</summary>
    public T MagnitudeSlope, Phase, PhaseSlope, Noise;

    /// <summary>How much Re S₀ and Re S₁ exceed the reference's at (γ0, γ1).</summary>
    public T On0, On1;

    /// <summary>The same gains at (γ0, 0).</summary>
    public T Off0, Off1;

    /// <summary>Whichever pair of gains ω picks.</summary>
    public T Gain0, Gain1;

    /// <summary>The proposed γ0 and γ1, and the gains there.</summary>
    public T NewPhase, NewSlope, NewOn0, NewOn1, NewOff0, NewOff1;
}

/// <summary>The sums of its draws. All but σ² are taken from the reference's values.</summary>
internal struct PolarDrawSums<T>
    where T : unmanaged, ILanes<T>
{
    public DrawSums<T> MagnitudeSlope, PhaseSlope;
    public T Magnitude, Phase, Noise;
}
