using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence.Noise;

/// <summary>
/// The noise of the quarter of a run's voxels with the highest autocorrelation. Noise that spans voxels is slow, so it
/// is among these that chance makes clusters.
/// </summary>
internal sealed class TypicalNoise<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The t² at which the feedback is measured, which is about where clusters begin.</summary>
    private const double SquaredT = 10;

    private readonly ResidualBias _bias;

    /// <summary>The residuals' autocorrelation, from lag 0.</summary>
    private readonly double[] _correlations;

    public TypicalNoise(VoxelStore store, SlotRows correlations, NeighbourPool pool, ResidualBias bias)
    {
        _bias = bias;
        int[] sample = store.Sample();
        int[] upper = bias.Order == 0 ? [] : [.. sample.OrderBy(slot => Pooled(0, slot)).Skip(sample.Length * 3 / 4)];
        _correlations = [1, .. Enumerable.Range(0, bias.Order).Select(lag => upper.Average(s => Pooled(lag, s)))];

        double Pooled(int lag, int slot) => pool.Mean(correlations[lag], slot);
    }

    /// <summary>Gives every lane of a filter these correlations.</summary>
    public void CopyTo(NoiseFilter<T> noise) => Broadcast(_correlations, noise);

    /// <summary>
    /// The feedback G. Noise along a regressor that is not in the design stays in the residuals, and raises the
    /// estimated noise in that regressor's band by a factor of 1 + (1 + G)·t²/freedom. The 1 comes through the variance
    /// and G through the filter. It is measured by adding such noise to the typical autocorrelation.
    /// </summary>
    /// <param name="regressor">The regressor's autocorrelation, from lag 0.</param>
    /// <param name="freedom">The residuals' degrees of freedom.</param>
    public double Feedback(double[] regressor, int freedom)
    {
        double before = BandLevel(_correlations, regressor), added = SquaredT * before / freedom;
        double[] mixed = [.. _correlations.Select((own, lag) => (own + (added * regressor[lag])) / (1 + added))];
        double factor = (1 + added) * BandLevel(mixed, regressor) / before;
        double feedback = ((factor - 1) * freedom / SquaredT) - 1;
        return feedback > 0 ? feedback : 0;
    }

    private static void Broadcast(double[] correlations, NoiseFilter<T> noise)
    {
        for (int lag = 1; lag < correlations.Length; lag++)
        {
            noise.Correlations[lag - 1] = (float)correlations[lag];
        }
    }

    /// <summary>The fitted noise's power in a regressor's band, over the residuals' variance: r'Wr / x'Wx.</summary>
    private double BandLevel(double[] correlations, double[] regressor)
    {
        using var arena = new Arena();
        var noise = new NoiseFilter<T>(arena, _bias);
        Broadcast(correlations, noise);
        noise.Estimate();
        double ofResiduals = 0, ofRegressor = 0;
        for (int j = 0, pair = 0; j < correlations.Length; j++)
        {
            for (int k = 0; k <= j; k++, pair++)
            {
                double product = noise.FilterProducts.Floats[pair * T.Count] * (j == k ? 1 : 2);
                ofResiduals += product * correlations[j - k];
                ofRegressor += product * regressor[j - k];
            }
        }

        return ofResiduals / ofRegressor;
    }
}
