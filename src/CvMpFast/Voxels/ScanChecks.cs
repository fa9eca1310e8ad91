namespace CvMpFast.Voxels;

/// <summary>Looks in the mean of each scan for scans that do not belong to the series.</summary>
internal static class ScanChecks
{
    public static void Warn(double[] means, string name, FitSettings settings, FitLog log)
    {
        double typical = Numbers.Median(means);
        int dark = means.Reverse().TakeWhile(mean => mean < 0.5 * typical).Count();
        if (dark > 0 && typical > 0 && means.All(mean => mean >= 0))
        {
            log.Warn(
                $"{name}: the last {dark} scans are dark, like the noise scans that NORDIC adds.",
                $"Leave them out with --drop-last {dark + settings.DropLast}.");
        }

        // Scans before the magnetisation is steady stand out from the ones soon after by more than those vary.
        double[] early = means[..Math.Min(means.Length, 40)];
        double level = Numbers.Median(early);
        double spread = 1.48 * Numbers.Median([.. early.Select(mean => Math.Abs(mean - level))]);
        int bright = early.TakeWhile(mean => mean > level + Math.Max(0.03 * level, 6 * spread)).Count();
        if (bright > 0 && means.All(mean => mean >= 0))
        {
            double excess = (early[..bright].Max() / level) - 1;
            log.Warn(
                $"{name}: the first {bright} scans are up to {excess:0%} brighter than those that follow.",
                $"Leave them out with --drop-first {bright + settings.DropFirst}.");
        }
    }
}
