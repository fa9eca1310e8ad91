using CvMpFast.Correction;
using CvMpFast.Design;

namespace CvMpFast.Evidence;

/// <summary>A contrast's estimate and standard error in one component, for each slot of a run or each rank of the mask.</summary>
internal sealed record Estimates(float[] Effect, float[] Error, double DegreesOfFreedom);

/// <summary>Baseline and noise for each slot of a run, in signal units and radians.</summary>
internal sealed record BaselineMaps(float[] Magnitude, float[] Noise, float[]? Phase, float[]? PhaseNoise)
{
    public BaselineMaps ByRank(int[] voxels, Voxels.VoxelMask mask)
    {
        return new(Move(Magnitude), Move(Noise), Phase is null ? null : Move(Phase), PhaseNoise is null ? null : Move(PhaseNoise));

        float[] Move(float[] bySlot) => RunCombination.ByRank(bySlot, voxels, mask);
    }
}

/// <summary>A run's checks, for fit.json and the report.</summary>
/// <param name="Field">What the field correction removed, unless it was off.</param>
/// <param name="SignalToNoise">The median baseline over noise.</param>
/// <param name="NoiseRatio">The median of the phase's noise, times the baseline, over the magnitude's. It is 1 for thermal noise.</param>
/// <param name="Autocorrelation">The median lag-1 autocorrelation of the noise in each component.</param>
/// <param name="Peaks">The time series of the strongest voxels.</param>
internal sealed record RunChecks(FieldSummary? Field, double SignalToNoise, double? NoiseRatio, double[] Autocorrelation, PeakSeries[] Peaks);

/// <summary>All that is kept of a run once its time series are fitted.</summary>
/// <param name="Design">Its design.</param>
/// <param name="Voxels">The voxel of each slot, and −1 where the slot is not analysed.</param>
/// <param name="Contrasts">For each contrast, the estimates of each component, or null where the run lacks one of its conditions.</param>
/// <param name="Baselines">Baseline and noise.</param>
/// <param name="Checks">Its checks.</param>
internal sealed record RunEvidence(RunDesign Design, int[] Voxels, Estimates[]?[] Contrasts, BaselineMaps Baselines, RunChecks Checks);
