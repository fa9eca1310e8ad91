using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// Sums of a parameter's draws, taken from a value near their mean so that the variance survives single precision.
/// </summary>
internal struct DrawSums<T>
    where T : unmanaged, ILanes<T>
{
    private T _sum, _sumOfSquares;

    [MethodImpl(Kernel.Inline)]
    public void Add(T deviation)
    {
        _sum += deviation;
        _sumOfSquares = T.MulAdd(deviation, deviation, _sumOfSquares);
    }

    public readonly T Mean(float draws) => _sum / draws;

    public readonly T Variance(float draws) => T.Max((_sumOfSquares / draws) - (Mean(draws) * Mean(draws)), 0f);
}

/// <summary>
/// The posterior means of a vector of voxels. The second effect is γ1 in the polar model, and the slope's direction in
/// the Cartesian one.
/// </summary>
internal struct PaperPosterior<T>
{
    public T Effect, Variance, SecondEffect, SecondVariance, Baseline, BaselinePhase, Noise;
}

/// <summary>What each of the paper's chains starts from: its memory, its voxels, the design and its stream.</summary>
internal readonly record struct ChainInputs<T>(
    Arena Arena, PaperParcel<T> Parcel, PaperDesign Design, LaneRandom<T> Random)
    where T : unmanaged, ILanes<T>;

internal interface IPaperChain<T> : IParcelChain<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Completes the sums of the draws, after the last sweep.</summary>
    void Finish();

    PaperPosterior<T> Posterior(int vector, float draws);
}
