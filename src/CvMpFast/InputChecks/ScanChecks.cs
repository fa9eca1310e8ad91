using CvMpFast.Findings;

namespace CvMpFast.InputChecks;

/// <summary>Looks in the mean of each scan for scans that do not belong to the series.</summary>
internal static class ScanChecks
{
    public const string NotOneSeries = "Are slices and scans stored in the wrong order, or does the file hold more "
        + "than one kind of image, such as several echoes, or both magnitude and phase? Convert it again, or split it.";

    /// <summary>Scans on each side of a step. Their median passes over a spoiled scan or two.</summary>
    private const int Window = 5;

    /// <summary>A change counts only if it is this many times the usual one from scan to scan.</summary>
    private const double BeyondNoise = 10;

    public static void Warn(double[] means, string name, FitSettings settings, FitLog log)
    {
        bool isPositive = means.All(mean => mean >= 0);
        int dark = isPositive ? DarkLastScans(means, name, settings, log) : 0;
        int bright = isPositive ? BrightFirstScans(means, name, settings, log) : 0;

        // Noise scans are few, so a long dark stretch is another kind of image.
        double[] steady = means[bright..Math.Max(bright, means.Length - (dark > 2 * Window ? 0 : dark))];

        // A series whose mean was removed has no level to judge changes against.
        if (steady.Length >= 2 * Window && means.Min() > -0.5 * means.Max()
            && Unlikeness(steady, firstNumber: settings.DropFirst + bright + 1) is { } finding)
        {
            log.Warn($"{name}: its scans are not alike: {finding}. {NotOneSeries}");
        }
    }

    private static int DarkLastScans(double[] means, string name, FitSettings settings, FitLog log)
    {
        double typical = Numbers.Median(means);
        int dark = means.Reverse().TakeWhile(mean => mean < 0.5 * typical).Count();
        if (dark > 0)
        {
            log.Warn(
                $"{name}: the last {dark} scans are dark, like the noise scans that NORDIC adds.",
                $"Leave them out with --drop-last {dark + settings.DropLast}.");
        }

        return dark;
    }

    /// <summary>Scans before the magnetisation is steady stand out from the next by more than those vary.</summary>
    private static int BrightFirstScans(double[] means, string name, FitSettings settings, FitLog log)
    {
        double[] early = means[..Math.Min(means.Length, 40)];
        double level = Numbers.Median(early);
        double spread = 1.48 * Numbers.Median([.. early.Select(mean => Math.Abs(mean - level))]);
        int bright = early.TakeWhile(mean => mean > level + Math.Max(0.03 * level, 6 * spread)).Count();
        if (bright > 0)
        {
            double excess = (early[..bright].Max() / level) - 1;
            log.Warn(
                $"{name}: the first {bright} scans are up to {excess:0%} brighter than those that follow.",
                $"Leave them out with --drop-first {bright + settings.DropFirst}.");
        }

        return bright;
    }

    /// <summary>
    /// What sets the scans apart, if anything does. Drift, motion and the task move the mean of a head by a few
    /// percent, and not in a step or in a strict cycle. Another echo or another set of slices moves it by tens.
    /// </summary>
    private static string? Unlikeness(double[] means, int firstNumber)
    {
        const double LeastCycle = 0.05, LeastStep = 0.12, LeastSpread = 0.25;
        const int LongestCycle = 8;
        double[] sorted = [.. means.Order()];
        double level = sorted[^(1 + (sorted.Length / 10))], spread = level - sorted[sorted.Length / 10];
        double usual = UsualChange(means, lag: 1);
        for (int period = 2; period <= LongestCycle && usual > LeastCycle * level; period++)
        {
            if (4 * period <= means.Length && UsualChange(means, period) < usual / 4)
            {
                return Invariant($"their mean goes round a cycle of {period} scans");
            }
        }

        for (int t = Window; t + Window <= means.Length; t++)
        {
            double least = Math.Max(LeastStep * level, BeyondNoise * usual);
            if (Math.Abs(means[t] - means[t - 1]) > least && StepAt(means, t) is var step && Math.Abs(step) > least)
            {
                return Invariant($"their mean steps by {step / level:0%} at scan {firstNumber + t}");
            }
        }

        if (spread > Math.Max(LeastSpread * level, BeyondNoise * usual))
        {
            return Invariant($"their mean varies by {spread / level:0%}");
        }

        int repeats = Enumerable.Range(1, means.Length - 1).Count(t => means[t] == means[t - 1]);
        return repeats > 0.3 * means.Length && repeats < 0.8 * means.Length
            ? Invariant($"{repeats} of them only repeat the one before")
            : null;
    }

    private static double StepAt(double[] means, int t) =>
        Numbers.Median(means.AsSpan(t, Window)) - Numbers.Median(means.AsSpan(t - Window, Window));

    private static double UsualChange(double[] means, int lag) =>
        Numbers.Median([.. means.Zip(means.Skip(lag), (earlier, later) => Math.Abs(later - earlier))]);
}
