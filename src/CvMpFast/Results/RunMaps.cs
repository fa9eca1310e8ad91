using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Preprocessing;

namespace CvMpFast;

/// <summary>The baseline and the noise of one run.</summary>
public sealed class RunMaps
{
    internal RunMaps(RunDesign design, RunChecks checks, BaselineMaps byMaskIndex, VoxelMask mask)
    {
        Design = design;
        Checks = checks;
        Baseline = new(mask, byMaskIndex.Magnitude);
        Noise = new(mask, byMaskIndex.Noise);
        BaselinePhase = byMaskIndex.Phase is null ? null : new(mask, byMaskIndex.Phase);
        PhaseNoise = byMaskIndex.PhaseNoise is null ? null : new(mask, byMaskIndex.PhaseNoise);
    }

    /// <summary>The magnitude without the task (β0), in signal units.</summary>
    public VoxelMap<float> Baseline { get; }

    /// <summary>The standard deviation of the magnitude's noise (σ), in signal units.</summary>
    public VoxelMap<float> Noise { get; }

    /// <summary>The phase without the task (γ0), in radians. Null under <see cref="Model.MagnitudeOnly"/>.</summary>
    public VoxelMap<float>? BaselinePhase { get; }

    /// <summary>
    /// The standard deviation of the phase's noise, in radians. Null where the model or the method has none.
    /// </summary>
    public VoxelMap<float>? PhaseNoise { get; }

    /// <summary>What <see cref="FitSettings.SaveEstimates"/> asks for: its conditions, or its trials in order.</summary>
    public IReadOnlyList<EstimateMaps> Estimates { get; internal init; } = [];

    internal RunDesign Design { get; }

    internal RunChecks Checks { get; }

    internal RunCorrections Corrections { get; init; } = new();

    /// <summary>The maps by their names in file names.</summary>
    internal IEnumerable<(string Part, string Stat, VoxelMap<float> Map)> Statistics
    {
        get
        {
            (string Part, string Stat, VoxelMap<float>? Map)[] maps =
            [
                ("mag", "baseline", Baseline),
                ("mag", "noise", Noise),
                ("phase", "baseline", BaselinePhase),
                ("phase", "noise", PhaseNoise),
            ];
            return maps.Where(entry => entry.Map is not null).Select(entry => (entry.Part, entry.Stat, entry.Map!));
        }
    }
}
