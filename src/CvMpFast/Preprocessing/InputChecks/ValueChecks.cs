using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>Looks in the first scans for what a converter does to magnitudes, or to real and imaginary parts.</summary>
internal static class ValueChecks
{
    /// <summary>A fault must show in this many voxels of the sample, so that no single odd value counts.</summary>
    private const int FewestVoxels = 3;

    /// <summary>Interpolation leaves no negative value beyond this share of the largest.</summary>
    public const double DeepShare = 0.2;

    /// <summary>Where the values are far from their type's limit, it takes this share to suspect an overflow.</summary>
    private const double VeryDeepShare = 0.5;

    /// <summary>The share of the tissue at the largest value that makes it a ceiling.</summary>
    private const double ClippedShare = 0.01;

    /// <summary>A value within this share of the range from an end is at that end.</summary>
    private const double EndShare = 0.05;

    /// <summary>A largest value comes this near its type's limit by chance in one image of a thousand.</summary>
    private const double NearLimit = 0.999;

    /// <summary>How many times one part's noise may be the other's.</summary>
    private const double RatioInAir = 1.5, RatioInTissue = 8;

    public static List<Diagnostic> Of(RunImages images, ScanSample sample, ValueRange first, ValueRange second)
    {
        List<Diagnostic> found = [.. Wrapping(images.First, sample, sample.First, first)];
        if (!images.IsCartesian)
        {
            found.AddRange(OfMagnitude(images.First, sample, first));
        }
        else if (images.Sources is [var real, var imaginary])
        {
            found.AddRange(Wrapping(imaginary, sample, sample.Second, second));
            found.AddRange(OfParts(real, imaginary, sample));
        }

        found.AddRange(OfScans(images, sample));
        return found;
    }

    /// <summary>
    /// Whether a magnitude has the deep negative values of unsigned numbers read as signed ones. Interpolation leaves
    /// negative values too, but small ones.
    /// </summary>
    public static bool HasOverflowed(ImageSeries image, ValueRange values)
    {
        bool nearsLimit = image.Format.Type == SampleType.Int16 && values.Max / image.Format.Slope > short.MaxValue / 2;
        bool isWhole = values.IsWhole || image.Format.Type < SampleType.Float32;
        double deep = (nearsLimit ? DeepShare : VeryDeepShare) * values.Max;
        return image.Format.Intercept == 0 && isWhole && values.Min < -deep;
    }

    private static IEnumerable<Diagnostic> OfMagnitude(ImageSeries image, ScanSample sample, ValueRange values)
    {
        // Noise makes the largest value a rare one, unless it is a ceiling.
        int clipped = sample.CountOf(voxel => sample.First(voxel, 0) >= values.Max);
        if (clipped >= FewestVoxels && clipped > ClippedShare * sample.CountOf(sample.IsTissue) && Varies(sample))
        {
            yield return Diagnostic.ClippedMagnitude(image.Name, values.Max);
        }

        // A response is a few percent, and steps of a thirtieth would round it away.
        if (values is { IsWhole: true, Min: >= 0, Max: > 0 and < 30 })
        {
            yield return Diagnostic.RoundedMagnitude(image.Name, values.Extremes);
        }
    }

    /// <summary>
    /// A value that does not fit its integer type comes back in at the other end. Noise then makes the voxels at the
    /// limit alternate between both ends of the range.
    /// </summary>
    private static IEnumerable<Diagnostic> Wrapping(
        ImageSeries image, ScanSample sample, Func<int, int, float> value, ValueRange values)
    {
        double margin = EndShare * (values.Max - values.Min);
        double low = values.Min + margin, high = values.Max - margin;
        bool isWhole = values.IsWhole || image.Format.Type < SampleType.Float32;

        // Few voxels may be at the limit. But only those bring the largest value so near it, and not onto it.
        bool grazesLimit = image.Format is { Type: SampleType.UInt16, Slope: 1, Intercept: 0 }
            && values.Max is > NearLimit * ushort.MaxValue and < ushort.MaxValue;
        if (grazesLimit || (isWhole && sample.CountOf(Alternates) >= FewestVoxels))
        {
            yield return Diagnostic.WrappedValues(image.Name, values.Extremes);
        }

        bool Alternates(int voxel)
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
    private static IEnumerable<Diagnostic> OfParts(ImageSeries real, ImageSeries imaginary, ScanSample sample)
    {
        foreach (var part in (ImageSeries[])[real, imaginary])
        {
            if (part.Format is { Type: SampleType.UInt8 or SampleType.UInt16 or SampleType.UInt32, Intercept: 0 })
            {
                yield return Diagnostic.UnsignedPart(part.Name);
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
        if (ratio > (hasAir ? RatioInAir : RatioInTissue))
        {
            yield return Diagnostic.UnlikeParts(real.Name, imaginary.Name, ratio);
        }
    }

    /// <summary>
    /// Two scans of a series differ by noise, which is small or differs between neighbours. Scans that show different
    /// things differ by a good share of the image itself, and alike in neighbours. A jerk of the head or the approach
    /// to the steady state does that to a step or two, and not to most.
    /// </summary>
    private static IEnumerable<Diagnostic> OfScans(RunImages images, ScanSample sample)
    {
        const double LeastChange = 0.25, LeastCorrelation = 0.5;
        const int FewestPairs = 50;
        int steps = sample.Scans - 1, unlike = 0;

        // In a sound series the loop ends half-way, when the steps that are left can no longer make a majority.
        for (int t = 1; t <= steps && 2 * (unlike + steps - t + 1) > steps; t++)
        {
            double image = 0, change = 0, shared = 0;
            foreach (int voxel in sample.Pairs)
            {
                float now = Magnitude(voxel, t), step = now - Magnitude(voxel, t - 1);
                image += now * now;
                change += step * step;
                shared += step * (Magnitude(voxel - 1, t) - Magnitude(voxel - 1, t - 1));
            }

            unlike += change > LeastChange * LeastChange * image && shared > LeastCorrelation * change ? 1 : 0;
        }

        if (2 * unlike > steps && sample.Pairs.Count >= FewestPairs)
        {
            yield return Diagnostic.UnlikeFirstScans(images.First.Name);
        }

        float Magnitude(int voxel, int scan)
        {
            float x = sample.First(voxel, scan), y = images.IsCartesian ? sample.Second(voxel, scan) : 0;
            return MathF.Sqrt((x * x) + (y * y));
        }
    }

    private static bool Varies(ScanSample sample) =>
        sample.CountOf(voxel => sample.First(voxel, 0) != sample.First(voxel, sample.Scans - 1)) > 0;
}
