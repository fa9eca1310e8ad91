using CvMpFast.Glm;
using CvMpFast.Posterior;

namespace CvMpFast;

/// <summary>The posterior of one part of the signal for one contrast.</summary>
public sealed class PartMaps
{
    private readonly VoxelMap<float> _baseline;

    internal PartMaps(
        string part, VoxelMap<float> baseline, PartBuffers buffers, double threshold, MapEvidence? evidence)
    {
        var mask = baseline.Mask;
        _baseline = baseline;
        Scores = buffers.Scores;
        Part = part;
        Probability = new(mask, buffers.Probability);
        Effect = new(mask, buffers.Effect);
        Variance = new(mask, buffers.Variance);
        Mcse = new(mask, buffers.Mcse);
        Z = buffers.Z is null ? null : new(mask, buffers.Z);
        Angle = buffers.Angle is null ? null : new(mask, buffers.Angle);
        Chains = [.. buffers.Chains.OrderBy(chain => chain.Parcel)];
        if (evidence?.EstimatesWithoutPrior() is { } estimates)
        {
            Estimate = new(mask, estimates.Effect);
            Error = new(mask, estimates.Error);
        }

        Signed = evidence?.Signed;
        Threshold = threshold;
        Active = new(mask, Array.ConvertAll(buffers.Probability, probability => probability > threshold));
        ActiveCount = Active.Values.AsSpan().Count(true);
    }

    /// <summary>The posterior probability of activation.</summary>
    public VoxelMap<float> Probability { get; }

    /// <summary>
    /// The posterior mean of the slope: β1 in signal units, or γ1 in radians. For a complex slope, its modulus.
    /// </summary>
    public VoxelMap<float> Effect { get; }

    /// <summary>The posterior variance of the slope.</summary>
    public VoxelMap<float> Variance { get; }

    /// <summary>The Monte Carlo standard error of <see cref="Probability"/>.</summary>
    public VoxelMap<float> Mcse { get; }

    /// <summary>Each voxel's own z score, with no spatial prior. Null under <see cref="Method.Paper"/>.</summary>
    public VoxelMap<float>? Z { get; }

    /// <summary>
    /// Each voxel's own estimate of the slope, with no prior, which is what a group model needs. For a complex slope,
    /// its modulus. Null for an F contrast, and under <see cref="Method.Paper"/>.
    /// </summary>
    public VoxelMap<float>? Estimate { get; }

    /// <summary>The standard error of <see cref="Estimate"/>.</summary>
    public VoxelMap<float>? Error { get; }

    /// <summary>
    /// <see cref="Estimate"/> as a percentage of the first run's baseline. Null for all but the magnitude.
    /// </summary>
    public VoxelMap<float>? Percent => field ??= Part == "mag" && Estimate is not null ? InPercent(Estimate) : null;

    /// <summary><see cref="Z"/> where this part is confirmed, and else 0. Null without sham designs.</summary>
    public VoxelMap<float>? ConfirmedZ => field ??= ConfirmedKinds is null ? null : Z?.Where(ConfirmedKinds, Bit);

    /// <summary>Where <see cref="Probability"/> is above <see cref="Threshold"/>.</summary>
    public VoxelMap<bool> Active { get; }

    /// <summary>The number of active voxels.</summary>
    public int ActiveCount { get; }

    /// <summary>
    /// The probability above which a voxel is active: the setting, or what the false discovery rate came to.
    /// </summary>
    public double Threshold { get; }

    /// <summary>Its name in file names: mag, phase or complex.</summary>
    internal string Part { get; }

    /// <summary>
    /// The direction of a complex slope, which the paper takes for the real and imaginary model's γ1.
    /// </summary>
    internal VoxelMap<float>? Angle { get; }

    /// <summary>What the veins are fitted to. The paper's method has none.</summary>
    internal Estimates? Signed { get; }

    internal ChainOutcome[] Chains { get; }

    /// <summary>Its bit in a dseg map.</summary>
    internal int Bit => Part == "phase" ? 2 : 1;

    /// <summary>What its voxels are ranked by: z, or what stands in for that.</summary>
    internal float[] Scores { get; }

    internal byte[]? ConfirmedKinds { get; init; }

    /// <summary>The maps by their names in file names.</summary>
    internal IEnumerable<(string Stat, VoxelMap<float> Map)> Statistics
    {
        get
        {
            (string Stat, VoxelMap<float>? Map)[] maps =
            [
                ("prob", Probability), ("effect", Effect), ("variance", Variance), ("z", Z), ("mcse", Mcse),
                ("estimate", Estimate), ("error", Error), ("percent", Percent),
            ];
            return maps.Where(entry => entry.Map is not null).Select(entry => (entry.Stat, entry.Map!));
        }
    }

    /// <summary>A map in signal units as a percentage of the baseline, and 0 where that is not positive.</summary>
    internal VoxelMap<float> InPercent(VoxelMap<float> map) =>
        map.With(_baseline, (value, baseline) => baseline > 0 ? 100 * value / baseline : 0);
}
