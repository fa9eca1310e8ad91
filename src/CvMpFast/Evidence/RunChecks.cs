using CvMpFast.Correction.Field;
using CvMpFast.Evidence.Fit;
using CvMpFast.Evidence.Noise;
using CvMpFast.Findings;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>A run's checks, for fit.json and the report.</summary>
/// <param name="Field">What the field correction removed, unless it was off.</param>
/// <param name="SignalToNoise">The median baseline over noise.</param>
/// <param name="NoiseRatio">
/// The median of the phase's noise, times the baseline, over the magnitude's. It is 1 for thermal noise.
/// </param>
/// <param name="Autocorrelation">The median lag-1 autocorrelation of the noise in each component.</param>
/// <param name="Peaks">The time series of the strongest voxels.</param>
internal sealed record RunChecks(
    FieldSummary? Field, double SignalToNoise, double? NoiseRatio, double[] Autocorrelation, PeakSeries[] Peaks)
{
    /// <summary>At this ratio a phase effect needs nine times the scans that thermal noise would ask for.</summary>
    public const double HighNoiseRatio = 3;

    /// <summary>The order of the autoregressive noise that was fitted.</summary>
    public int NoiseOrder { get; init; }

    public static RunChecks Of(
        VoxelStore store, FirstFit[] fits, SlotRows lagOne, FieldSummary? field, PeakSeries[] peaks)
    {
        int[] sample = SampleOf(store);
        var magnitude = fits[0];
        return new(
            field,
            Median(slot => magnitude.Baseline[0][slot] / magnitude.Noise[0][slot]),
            fits is [_, var phase] ? Median(slot => phase.Noise[0][slot] / magnitude.Noise[0][slot]) : null,
            [.. fits.Select((_, component) => Median(slot => lagOne[component][slot]))],
            peaks);

        double Median(Converter<int, double> value) => Numbers.Median(Array.ConvertAll(sample, value));
    }

    /// <summary>An even sample of the analysed slots, which is never empty.</summary>
    public static int[] SampleOf(VoxelStore store) =>
    [
        .. Numbers.Sample(store.Layout.Slots)
            .Where(slot => store.IsAnalysed[slot])
            .DefaultIfEmpty(Array.IndexOf(store.IsAnalysed, true)),
    ];

    public void Describe(string name, FitLog log)
    {
        if (NoiseRatio > HighNoiseRatio)
        {
            log.Warn(
                $"{name}: the phase is {NoiseRatio:F1} times as noisy as the magnitude, so phase maps will miss much.",
                $"Check the phase's coding, motion and --field-correction.");
        }
        else if (NoiseRatio is { } ratio)
        {
            log.Note(
                $"{name}: the ratio of phase noise to magnitude noise is {ratio:F2}; thermal noise alone gives 1.");
        }
    }
}
