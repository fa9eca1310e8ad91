using MathNet.Numerics.Statistics;

namespace CvMpFast.Inference;

/// <summary>
/// How a regressor's end is joined to its start. A regular design must stay regular across the joint. Otherwise no sham
/// would match a rhythm in the noise as well as the real design can. So the period is lengthened to whole repeats.
/// </summary>
/// <param name="Length">The scans in the period, which are at least the run's.</param>
/// <param name="Repeat">The scans after which the regressor repeats itself.</param>
internal readonly record struct PeriodicExtension(int Length, int Repeat)
{
    /// <summary>A design is regular if it correlates this well with itself a repeat later.</summary>
    private const double Regular = 0.5;

    /// <summary>
    /// A repeat is sought from a third to three quarters of the run, where any shorter rhythm has a multiple.
    /// </summary>
    public static PeriodicExtension Of(double[][] rows)
    {
        int scans = rows[0].Length, shortest = (scans + 2) / 3, longest = 3 * scans / 4;
        double[] correlations =
            [.. Enumerable.Range(0, longest + 2).Select(lag => lag < shortest - 1 ? 0 : CorrelationAt(lag))];
        int[] peaks = [.. Enumerable.Range(shortest, Math.Max(longest - shortest + 1, 0))
            .Where(lag => correlations[lag] > Math.Max(correlations[lag - 1], correlations[lag + 1]))
            .Where(lag => correlations[lag] > Regular)];
        if (peaks.Length == 0)
        {
            return new(scans, 0);
        }

        // The top of a parabola through three lags.
        int best = peaks.MaxBy(lag => correlations[lag]);
        double before = correlations[best - 1], after = correlations[best + 1];
        double repeat = best + (0.5 * (before - after) / (before - (2 * correlations[best]) + after));
        return new(Math.Min((int)Math.Round(Math.Ceiling(scans / repeat) * repeat), scans + best), best);

        double CorrelationAt(int lag) =>
            rows.Average(row => Correlation.Pearson(row[Math.Min(lag, scans)..], row[..Math.Max(scans - lag, 0)]));
    }

    /// <summary>
    /// The regressor, and then a bridge that fades from what follows its end to what leads to its start.
    /// </summary>
    public double[] Extend(double[] regressor)
    {
        var period = new double[Length];
        regressor.CopyTo(period, 0);
        for (int t = regressor.Length; t < Length; t++)
        {
            double share = (t - regressor.Length + 0.5) / (Length - regressor.Length);
            period[t] = double.Lerp(regressor[t - Repeat], regressor[t - Length + Repeat], share);
        }

        return period;
    }
}
