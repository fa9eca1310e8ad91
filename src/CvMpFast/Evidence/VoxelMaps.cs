using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>Each slot's baseline (β0, γ0) and noise (σ). All but the baseline phase are relative to the voxel's level.</summary>
internal sealed class VoxelMaps(VoxelStore store)
{
    public SlotRows Baseline { get; } = new(store, 1);

    public SlotRows BaselinePhase { get; } = new(store, 1);

    public SlotRows Noise { get; } = new(store, 1);

    public SlotRows PhaseNoise { get; } = new(store, 1);

    /// <summary>The noise's autocorrelation in each component.</summary>
    public SlotRows LagOne { get; } = new(store, 2);

    /// <summary>The mean of Re w over that of the fitted magnitude. Im w follows the phase by the former, which is near 0 in pure noise.</summary>
    public SlotRows Coherence { get; } = new(store, 1);
}
