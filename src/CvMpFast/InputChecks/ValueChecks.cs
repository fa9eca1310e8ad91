using CvMpFast.Findings;
using CvMpFast.Inputs;

namespace CvMpFast.InputChecks;

/// <summary>Looks in the first scans for what a converter does to magnitudes, or to real and imaginary parts.</summary>
internal static class ValueChecks
{
    /// <summary>A finding must show in this many voxels of the sample, so that no single odd value makes one.</summary>
    private const int FewestVoxels = 3;

    private const string ConvertAgain = "Convert the images again, to a wider type or to floats.";

    public static void Warn(RunImages images, ScanSample sample, ValueRange first, ValueRange second, FitLog log)
    {
        WarnOfWrapping(images.First, sample, sample.First, first, log);
        if (!images.IsCartesian)
        {
            WarnOfMagnitude(images.First, sample, first, log);
        }
        else if (images.Sources is [var real, var imaginary])
        {
            WarnOfWrapping(imaginary, sample, sample.Second, second, log);
            WarnOfUnlikeParts(real, imaginary, sample, log);
        }

        WarnOfUnlikeScans(images, sample, log);
    }

    /// <summary>
    /// Whether a magnitude has the deep negative values of unsigned numbers read as signed ones. Interpolation leaves
    /// negative values too, but small ones.
    /// </summary>
    public static bool HasOverflowed(ImageSeries image, ValueRange values)
    {
        bool nearsLimit = image.Format.Type == SampleType.Int16 && values.Max / image.Format.Slope > short.MaxValue / 2;
        bool isWhole = values.IsWhole || image.Format.Type < SampleType.Float32;
        return image.Format.Intercept == 0 && isWhole && values.Min < (nearsLimit ? -0.2 : -0.5) * values.Max;
    }

    private static void WarnOfMagnitude(ImageSeries image, ScanSample sample, ValueRange values, FitLog log)
    {
        // Noise makes the largest value a rare one, unless it is a ceiling.
        int clipped = sample.CountOf(voxel => sample.First(voxel, 0) >= values.Max);
        if (clipped >= FewestVoxels && clipped > 0.01 * sample.CountOf(sample.IsTissue) && Varies(sample))
        {
            log.Warn(
                $"{image.Name}: many values are exactly its largest, {values.Max:G6}. They seem to have been clipped",
                $"to an integer type's range, and such voxels cannot show activation. {ConvertAgain}");
        }

        // A response is a few percent, and steps of a thirtieth would round it away.
        if (values is { IsWhole: true, Min: >= 0, Max: > 0 and < 30 })
        {
            log.Warn($"{image.Name}: it holds only the whole numbers from {values}. Was it rounded? {ConvertAgain}");
        }
    }

    /// <summary>
    /// A value that does not fit its integer type comes back in at the other end. Noise then tosses the voxels at the
    /// limit between both ends of the range.
    /// </summary>
    private static void WarnOfWrapping(
        ImageSeries image, ScanSample sample, Func<int, int, float> value, ValueRange values, FitLog log)
    {
        double margin = 0.05 * (values.Max - values.Min), low = values.Min + margin, high = values.Max - margin;
        bool isWhole = values.IsWhole || image.Format.Type < SampleType.Float32;

        // Few voxels may be at the limit. But only those bring the largest value so near it, and not onto it.
        bool grazesLimit = image.Format is { Type: SampleType.UInt16, Slope: 1, Intercept: 0 }
            && values.Max is > 0.999 * ushort.MaxValue and < ushort.MaxValue;
        if (grazesLimit || (isWhole && sample.CountOf(Tosses) >= FewestVoxels))
        {
            log.Warn(
                $"{image.Name}: its values, {values}, seem to have overflowed their integer type and come back in at",
                $"the other end. {ConvertAgain}");
        }

        bool Tosses(int voxel)
        {
            int lows = 0, highs = 0;
            for (int t = 0; t < sample.Scans; t++)
            {
                lows += value(voxel, t) < low ? 1 : 0;
                highs += value(voxel, t) > high ? 1 : 0;
            }

            // One or two low values may be those of a lost slice.
            return lows > 2 && highs > 1;
        }
    }

    /// <summary>
    /// Thermal noise is as strong in the real part as in the imaginary one. Air shows nothing else. In tissue the
    /// field and the blood add noise along one direction, so there only a gross difference counts.
    /// </summary>
    private static void WarnOfUnlikeParts(ImageSeries real, ImageSeries imaginary, ScanSample sample, FitLog log)
    {
        foreach (var part in (ImageSeries[])[real, imaginary])
        {
            if (part.Format is { Type: SampleType.UInt8 or SampleType.UInt16 or SampleType.UInt32, Intercept: 0 })
            {
                log.Warn(
                    $"{part.Name}: its type is unsigned, but a real or an imaginary part is as often negative as not.",
                    $"Has the header lost its scl_inter, or is this a magnitude for --magnitude?");
            }
        }

        bool hasAir = sample.CountOf(sample.IsAir) >= 100;
        double realNoise = 0, imaginaryNoise = 0;
        for (int voxel = 0; voxel < sample.Count; voxel++)
        {
            for (int t = 1; t < sample.Scans && (!hasAir || sample.IsAir(voxel)); t++)
            {
                realNoise += Math.Abs(sample.First(voxel, t) - sample.First(voxel, t - 1));
                imaginaryNoise += Math.Abs(sample.Second(voxel, t) - sample.Second(voxel, t - 1));
            }
        }

        double ratio = Math.Max(realNoise / imaginaryNoise, imaginaryNoise / realNoise);
        if (ratio > (hasAir ? 1.5 : 8))
        {
            log.Warn(
                $"{real.Name} and {imaginary.Name} do not seem to belong together: one has {ratio:G3} times the",
                $"other's noise. Does one header have a stray scl_slope, or are they --magnitude and --phase?");
        }
    }

    /// <summary>
    /// Two scans of a series differ by noise, which is small or differs between neighbours. Scans that show different
    /// things differ by a good share of the image itself, and alike in neighbours. A jerk of the head or the approach
    /// to the steady state does that to a step or two, and not to most.
    /// </summary>
    private static void WarnOfUnlikeScans(RunImages images, ScanSample sample, FitLog log)
    {
        const double LeastChange = 0.25, LeastCorrelation = 0.5;
        const int FewestPairs = 50;
        int steps = sample.Scans - 1, unlike = 0;
        float[] before = Magnitudes(images, sample, 0);

        // In a sound series the loop ends half-way, when the steps that are left can no longer make a majority.
        for (int t = 1; t <= steps && 2 * (unlike + steps - t + 1) > steps; t++)
        {
            float[] now = Magnitudes(images, sample, t);
            double image = 0, change = 0, shared = 0;
            foreach (int voxel in sample.Pairs)
            {
                float step = now[voxel] - before[voxel];
                image += now[voxel] * now[voxel];
                change += step * step;
                shared += step * (now[voxel - 1] - before[voxel - 1]);
            }

            unlike += change > LeastChange * LeastChange * image && shared > LeastCorrelation * change ? 1 : 0;
            before = now;
        }

        if (2 * unlike > steps && sample.Pairs.Count >= FewestPairs)
        {
            log.Warn($"{images.First.Name}: its first scans show different things. {ScanChecks.NotOneSeries}");
        }
    }

    private static float[] Magnitudes(RunImages images, ScanSample sample, int scan)
    {
        var magnitudes = new float[sample.Count];
        for (int voxel = 0; voxel < magnitudes.Length; voxel++)
        {
            float x = sample.First(voxel, scan), y = images.IsCartesian ? sample.Second(voxel, scan) : 0;
            magnitudes[voxel] = MathF.Sqrt((x * x) + (y * y));
        }

        return magnitudes;
    }

    private static bool Varies(ScanSample sample) =>
        sample.CountOf(voxel => sample.First(voxel, 0) != sample.First(voxel, sample.Scans - 1)) > 0;
}
