using CvMpFast.Design;

namespace CvMpFast.Evidence;

/// <summary>A contrast's estimate and standard error in one component, by a run's slots or the mask's ranks.</summary>
internal sealed record Estimates(float[] Effect, float[] Error, double DegreesOfFreedom)
{
    /// <summary>Arrays that the workers will write in full, which spares the leader the first touch of each.</summary>
    public static Estimates Unwritten(int count, double degreesOfFreedom) => new(
        GC.AllocateUninitializedArray<float>(count), GC.AllocateUninitializedArray<float>(count), degreesOfFreedom);
}

/// <summary>All that is kept of a run once its time series are fitted.</summary>
/// <param name="Design">Its design.</param>
/// <param name="Voxels">The voxel of each slot, and −1 where the slot is not analysed.</param>
/// <param name="Contrasts">For each contrast, each component's estimates, or null if a condition is lacking.</param>
/// <param name="Baselines">Baseline and noise.</param>
/// <param name="Checks">Its checks.</param>
internal sealed record RunEvidence(
    RunDesign Design, int[] Voxels, Estimates[]?[] Contrasts, BaselineMaps Baselines, RunChecks Checks);
