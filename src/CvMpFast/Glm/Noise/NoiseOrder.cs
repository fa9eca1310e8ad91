using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>
/// Chooses the order of a run's autoregressive noise from the partial autocorrelations φ_m of a sample of voxels.
/// Leaving out the lags above p changes the standard error of a slow contrast by a factor of about exp(−Σ φ_m), so the
/// order is the lowest at which that is negligible.
/// </summary>
internal static class NoiseOrder
{
    /// <summary>A standard error may be off by this share. Each further lag adds noise of about that size.</summary>
    private const double Negligible = 0.04;

    /// <summary>
    /// Where a whole neighbourhood shares its noise, pooling gains nothing, and the run alone must carry each lag.
    /// </summary>
    private const int ResidualsPerLag = 25;

    /// <summary>What the noise that motion leaves at edges needs, though the mean over voxels hides it.</summary>
    private const int OrderForUnevenNoise = 3;

    /// <summary>Partial autocorrelations that spread this many times as far as chance explains are uneven.</summary>
    private const double UnevenSpread = 1.5;

    /// <summary>The highest order that is considered for a run with this many residual degrees of freedom.</summary>
    public static int Highest(int df)
    {
        int forShortRuns = Math.Clamp(df / 10, 1, OrderForUnevenNoise);
        return Math.Clamp(df / ResidualsPerLag, forShortRuns, SettingCatalog.HighestNoiseOrder);
    }

    /// <summary>The order that one component needs, from 1 to that of <paramref name="bias"/>.</summary>
    public static int Choose<T>(
        VoxelStore store, StoreRows correlations, NeighbourPool pool, ResidualBias bias, int df)
        where T : unmanaged, ILanes<T>
    {
        int[] sample = store.Sample();
        double[][] partials = Partials<T>(sample, correlations, pool, bias);
        double chanceOfOne = Math.Sqrt(sample.Average(storeIndex => 1.0 / pool.Count(storeIndex)) / df);
        double voxels = store.IsAnalysed.AsSpan().Count(true);
        double chanceOfMean = Math.Max(chanceOfOne / Math.Sqrt(sample.Length), 1 / Math.Sqrt(df * voxels));
        double leftOut = 0;
        for (int order = bias.Order; order > 1; order--)
        {
            double mean = partials[order - 1].Average();
            double spread = Math.Sqrt(partials[order - 1].Average(partial => partial * partial));
            leftOut += mean;
            double tolerance = Math.Max(Negligible, 3 * chanceOfMean * Math.Sqrt(bias.Order - order + 1));
            bool isUneven = spread > (UnevenSpread * chanceOfOne) + (2 * chanceOfMean);
            if (Math.Max(Math.Abs(mean), Math.Abs(leftOut)) > tolerance)
            {
                return order;
            }

            if (order <= OrderForUnevenNoise && isUneven)
            {
                return Math.Min(OrderForUnevenNoise, bias.Order);
            }
        }

        return 1;
    }

    /// <summary>For each lag, the pooled partial autocorrelation of each voxel of the sample.</summary>
    private static double[][] Partials<T>(int[] sample, StoreRows correlations, NeighbourPool pool, ResidualBias bias)
        where T : unmanaged, ILanes<T>
    {
        using var arena = new Arena();
        var noise = new NoiseFilter<T>(arena, bias);
        double[][] partials = [.. Enumerable.Range(0, bias.Order).Select(_ => new double[sample.Length])];
        for (int first = 0; first < sample.Length; first += T.Count)
        {
            int lanes = Math.Min(T.Count, sample.Length - first);
            for (int lane = 0; lane < lanes; lane++)
            {
                pool.PoolInto(lane, correlations, sample[first + lane], noise.Correlations);
            }

            noise.Estimate();
            for (int lag = 0; lag < bias.Order; lag++)
            {
                for (int lane = 0; lane < lanes; lane++)
                {
                    partials[lag][first + lane] = noise.Partials.Floats[(lag * T.Count) + lane];
                }
            }
        }

        return partials;
    }
}
