using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>A run's checks, for fit.json and the report.</summary>
/// <param name="SignalToNoise">The median baseline over noise.</param>
/// <param name="NoiseRatio">
/// The median of the phase's noise, times the baseline, over the magnitude's. It is 1 for thermal noise.
/// </param>
/// <param name="Autocorrelation">The median lag-1 autocorrelation of the noise in each component.</param>
internal sealed record RunChecks(double SignalToNoise, double? NoiseRatio, double[] Autocorrelation)
{
    /// <summary>At this ratio a phase effect needs nine times the scans that thermal noise would ask for.</summary>
    private const double HighNoiseRatio = 3;

    public int NoiseOrder { get; init; }

    /// <summary>See <see cref="OwnNoise.Share"/>. The paper's method does not measure it.</summary>
    public double? OwnNoiseShare { get; init; }

    public static RunChecks Of(VoxelStore store, OlsResults[] fits, StoreRows lagOne)
    {
        int[] sample = store.Sample();
        var magnitude = fits[0];
        return new(
            Median(i => magnitude.Baseline[0][i] / magnitude.Noise[0][i]),
            fits is [_, var phase] ? Median(i => phase.Noise[0][i] / magnitude.Noise[0][i]) : null,
            [.. fits.Select((_, component) => Median(i => lagOne[component][i]))]);

        double Median(Converter<int, double> value) => Numbers.Median(Array.ConvertAll(sample, value));
    }

    public Diagnostic[] Diagnostics(string name) => NoiseRatio switch
    {
        null => [],
        > HighNoiseRatio => [Diagnostic.NoisyPhase(name, NoiseRatio.Value)],
        _ => [Diagnostic.PhaseNoiseMeasured(name, NoiseRatio.Value)],
    };
}
