namespace CvMpFast.Glm;

/// <summary>All that is kept of a run once its time series are fitted.</summary>
/// <param name="Design">Its design.</param>
/// <param name="Voxels">The voxel of each slot, and −1 where the slot is not analysed.</param>
/// <param name="Contrasts">For each contrast, each component's result, or null if a condition is lacking.</param>
/// <param name="Baselines">Baseline and noise.</param>
/// <param name="Checks">Its checks.</param>
internal sealed record RunEvidence(
    RunDesign Design, int[] Voxels, ContrastResult[]?[] Contrasts, BaselineMaps Baselines, RunChecks Checks);
