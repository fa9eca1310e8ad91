using CvMpFast.Design;
using CvMpFast.Evidence.Fit;
using CvMpFast.Evidence.Noise;

namespace CvMpFast.Evidence;

/// <summary>A contrast's estimate and standard error in one component, by a run's slots or the mask's ranks.</summary>
internal sealed record Estimates(float[] Effect, float[] Error, double DegreesOfFreedom)
{
    /// <summary>Arrays that the workers will write in full, which spares the leader the first touch of each.</summary>
    public static Estimates Unwritten(int count, double degreesOfFreedom) => new(
        GC.AllocateUninitializedArray<float>(count), GC.AllocateUninitializedArray<float>(count), degreesOfFreedom);

    /// <summary>1/error², kept finite for an error of 0.</summary>
    public static double Precision(float error) => 1 / (((double)error * error) + 1e-90);

    /// <summary>The estimate over its error.</summary>
    public float StudentT(int index) => Error[index] > 0 ? Effect[index] / Error[index] : 0;
}

/// <summary>What one run says about a contrast in one component.</summary>
/// <param name="Rows">The estimates of each of its rows.</param>
/// <param name="Feedback">See <see cref="TypicalNoise{T}.Feedback"/>.</param>
internal sealed record ContrastResult(Estimates[] Rows, double Feedback);

/// <summary>All that is kept of a run once its time series are fitted.</summary>
/// <param name="Design">Its design.</param>
/// <param name="Voxels">The voxel of each slot, and −1 where the slot is not analysed.</param>
/// <param name="Contrasts">For each contrast, each component's result, or null if a condition is lacking.</param>
/// <param name="Baselines">Baseline and noise.</param>
/// <param name="Checks">Its checks.</param>
internal sealed record RunEvidence(
    RunDesign Design, int[] Voxels, ContrastResult[]?[] Contrasts, BaselineMaps Baselines, RunChecks Checks);
