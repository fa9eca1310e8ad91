using CvMpFast.Data;

namespace CvMpFast.Preprocessing;

/// <summary>Looks in the mean of each scan for scans that do not belong to the series.</summary>
internal static class ScanChecks
{
    /// <summary>Scans on each side of a step. Their median passes over a bad scan or two.</summary>
    private const int Window = 5;

    /// <summary>A change counts only if it is this many times the usual one from scan to scan.</summary>
    private const double BeyondNoise = 10;

    /// <summary>A noise scan has less than this share of the usual mean.</summary>
    private const double DarkShare = 0.5;

    /// <summary>The magnetisation is steady well within this many scans.</summary>
    private const int EarlyScans = 40;

    /// <summary>An unsteady scan is brighter by this share, and by this many robust standard deviations.</summary>
    private const double LeastExcess = 0.03, LeastDeviations = 6;

    /// <summary>Repeats of fewer scans may be chance, and of more are data without noise.</summary>
    private const double FewestRepeats = 0.3, MostRepeats = 0.8;

    public static IEnumerable<Diagnostic> Of(double[] means, string name, FitSettings settings)
    {
        bool isPositive = means.All(mean => mean >= 0);
        int darkLast = isPositive ? DarkAtEnd(means) : 0, darkFirst = isPositive ? DarkAtEnd([.. means.Reverse()]) : 0;
        var (bright, excess) = isPositive ? BrightAtStart(means) : (0, 0);
        int dropped = settings.DropFirst;
        if (darkLast > 0)
        {
            yield return Diagnostic.DarkLastScans(name, darkLast, settings.DropLast) with { ScansToDrop = ^darkLast.. };
        }

        if (darkFirst is > 0 and <= 2 * Window)
        {
            yield return Diagnostic.DarkFirstScans(name, darkFirst, dropped) with { ScansToDrop = ..darkFirst };
        }

        if (bright > 0)
        {
            yield return Diagnostic.BrightFirstScans(name, bright, excess, dropped) with { ScansToDrop = ..bright };
        }

        // Noise scans are few, so a long dark series of scans is another kind of image.
        int start = darkFirst > 2 * Window ? bright : bright + darkFirst;
        double[] steady = means[start..Math.Max(start, means.Length - (darkLast > 2 * Window ? 0 : darkLast))];

        // A series whose mean was removed has no baseline to compare changes with.
        if (steady.Length >= 2 * Window && means.Min() > -means.Max() / 2
            && Inconsistency(steady, name, firstNumber: dropped + start + 1) is { } inconsistency)
        {
            yield return inconsistency;
        }
    }

    private static int DarkAtEnd(double[] means)
    {
        double typical = Numbers.Median(means);
        return means.Reverse().TakeWhile(mean => mean < DarkShare * typical).Count();
    }

    /// <summary>Scans before the magnetisation is steady stand out from the next by more than those vary.</summary>
    private static (int Count, double Excess) BrightAtStart(double[] means)
    {
        double[] early = means[..Math.Min(means.Length, EarlyScans)];
        double typical = Numbers.Median(early);
        double spread = Numbers.MedianToDeviation * Numbers.Median([.. early.Select(mean => Math.Abs(mean - typical))]);
        double limit = typical + Math.Max(LeastExcess * typical, LeastDeviations * spread);
        int bright = early.TakeWhile(mean => mean > limit).Count();
        return (bright, bright == 0 ? 0 : (early[..bright].Max() / typical) - 1);
    }

    /// <summary>
    /// What sets the scans apart, if anything does. Drift, motion and the task move the mean of a head by a few
    /// percent, and not in a step or in a strict cycle. Another echo or another set of slices moves it by tens.
    /// </summary>
    private static Diagnostic? Inconsistency(double[] means, string name, int firstNumber)
    {
        const double LeastCycle = 0.05, LeastStep = 0.12, LeastSpread = 0.25;
        const int LongestCycle = 8;
        double[] sorted = [.. means.Order()];
        double typical = sorted[^(1 + (sorted.Length / 10))], spread = typical - sorted[sorted.Length / 10];
        double usual = UsualChange(means, lag: 1);
        for (int period = 2; period <= LongestCycle && usual > LeastCycle * typical; period++)
        {
            if (4 * period <= means.Length && UsualChange(means, period) < usual / 4)
            {
                return Diagnostic.ScanMeansCycle(name, period);
            }
        }

        for (int t = Window; t + Window <= means.Length; t++)
        {
            double least = Math.Max(LeastStep * typical, BeyondNoise * usual);
            if (Math.Abs(means[t] - means[t - 1]) > least && Math.Abs(StepAt(means, t)) > least)
            {
                return Diagnostic.ScanMeansStep(name, StepAt(means, t) / typical, firstNumber + t);
            }
        }

        if (spread > Math.Max(LeastSpread * typical, BeyondNoise * usual))
        {
            return Diagnostic.ScanMeansVary(name, spread / typical);
        }

        int repeats = Enumerable.Range(1, means.Length - 1).Count(t => means[t] == means[t - 1]);
        return repeats > FewestRepeats * means.Length && repeats < MostRepeats * means.Length
            ? Diagnostic.RepeatedScans(name, repeats)
            : null;
    }

    private static double StepAt(double[] means, int t) =>
        Numbers.Median(means.AsSpan(t, Window)) - Numbers.Median(means.AsSpan(t - Window, Window));

    private static double UsualChange(double[] means, int lag) =>
        Numbers.Median([.. means.Zip(means.Skip(lag), (earlier, later) => Math.Abs(later - earlier))]);
}
