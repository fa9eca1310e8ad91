using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>The appendix's update of (γ0, γ1): one step of a random walk, by Metropolis and Hastings.</summary>
internal sealed class PhaseWalk<T>(
    PaperParcel<T> parcel, PaperDesign design, LaneBuffer<PolarState<T>> chainStates, float proposalSd)
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// Proposes γ' = γ + sd · noise, with γ1' = 0 where ω is off, and finds the gains at γ' and at (γ0', 0). In one
    /// loop, the sines are worked out while the next expansion is being loaded.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Propose(LaneBuffer<T> isActive, LaneBuffer<T> phaseNoise, LaneBuffer<T> slopeNoise)
    {
        T step = proposalSd, span = design.SpanU, meanU = design.MeanU;
        var states = chainStates;
        var voxels = parcel.Summaries;
        for (nint i = 0; i < states.Length; i++)
        {
            ref var state = ref states[i];
            ref var voxel = ref voxels[i];
            state.NewPhase = T.MulAdd(phaseNoise[i], step, state.Phase);
            T slope = state.NewSlope = isActive[i] * T.MulAdd(slopeNoise[i], step, state.PhaseSlope);
            T shift = isActive[i] * (slope - voxel.PhaseSlope);
            PolarLikelihood<T>.Expanded(voxel, shift * span, out var change);
            if (T.AnyLess(voxel.Reach, T.Abs(shift)))
            {
                ReplaceBeyondReach((int)i, ref change);
            }

            T angle = state.NewPhase - voxel.Phase;
            PolarLikelihood<T>.Gain(voxel, voxel.ToNoSlope, angle, out state.NewOff0, out state.NewOff1);
            T angleAtMean = T.MulAdd(meanU, state.NewSlope, angle);
            PolarLikelihood<T>.Gain(voxel, change, angleAtMean, out state.NewOn0, out state.NewOn1);
        }
    }

    /// <summary>
    /// Accepts where the log of a uniform is below
    ///     ((β0 + x̄β1) Δ Re S₀ + β1 Δ Re S₁) / σ² − Δ(γ0² + ω γ1²) / 2ξ².
    /// γ1 becomes 0 only when a proposal without it is accepted.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void AcceptOrReject(LaneBuffer<T> indicators, LaneBuffer<T> uniforms, float slab)
    {
        T halfPrecision = 0.5f / slab;
        var states = chainStates;
        var voxels = parcel.Summaries;
        for (nint i = 0; i < states.Length; i++)
        {
            ref var state = ref states[i];
            T isActive = indicators[i];
            T old0 = T.IfLess(0f, isActive, state.On0, state.Off0);
            T old1 = T.IfLess(0f, isActive, state.On1, state.Off1);
            T new0 = T.IfLess(0f, isActive, state.NewOn0, state.NewOff0);
            T new1 = T.IfLess(0f, isActive, state.NewOn1, state.NewOff1);
            T slopeRise = isActive * (state.NewSlope - state.PhaseSlope) * (state.NewSlope + state.PhaseSlope);
            T rise = T.MulAdd(state.NewPhase - state.Phase, state.NewPhase + state.Phase, slopeRise);
            T magnitude = voxels[i].Magnitude + state.MagnitudeShift;
            T gain = T.MulAdd(magnitude, new0 - old0, state.MagnitudeSlope * (new1 - old1));
            T logRatio = (gain / state.Noise) - (rise * halfPrecision);

            T logUniform = Exponential.Log(uniforms[i]);
            state.Phase = T.IfLess(logUniform, logRatio, state.NewPhase, state.Phase);
            state.PhaseSlope = T.IfLess(logUniform, logRatio, state.NewSlope, state.PhaseSlope);
            state.Off0 = T.IfLess(logUniform, logRatio, state.NewOff0, state.Off0);
            state.Off1 = T.IfLess(logUniform, logRatio, state.NewOff1, state.Off1);
            state.On0 = T.IfLess(logUniform, logRatio, new0, state.On0);
            state.On1 = T.IfLess(logUniform, logRatio, new1, state.On1);
            state.Gain0 = T.IfLess(logUniform, logRatio, new0, old0);
            state.Gain1 = T.IfLess(logUniform, logRatio, new1, old1);
        }
    }

    /// <summary>Takes the direct sums in the lanes whose proposal is too far for the expansion.</summary>
    [MethodImpl(Kernel.Hot)]
    private void ReplaceBeyondReach(int vector, ref PhaseSums<T> change)
    {
        ref var voxel = ref parcel.Summaries[vector];
        T shift = chainStates[vector].NewSlope - voxel.PhaseSlope, distance = T.Abs(shift);
        var direct = parcel.Direct(design, vector, shift);
        change.Real0 = T.IfLess(voxel.Reach, distance, direct.Real0, change.Real0);
        change.Imaginary0 = T.IfLess(voxel.Reach, distance, direct.Imaginary0, change.Imaginary0);
        change.Real1 = T.IfLess(voxel.Reach, distance, direct.Real1, change.Real1);
        change.Imaginary1 = T.IfLess(voxel.Reach, distance, direct.Imaginary1, change.Imaginary1);
    }
}
