using CvMpFast.Design;
using CvMpFast.Simd;

namespace CvMpFast.Shams;

/// <summary>
/// The made-up regressors of one contrast in one run and component, with one sham to a lane. Each row of the contrast
/// has shams of its own.
/// </summary>
internal sealed class ShamDesigns
{
    /// <summary>Further values before and after the run, from which a slice's delay is interpolated.</summary>
    private const int Margin = ShamSeries.Reach;

    private readonly int _length;

    /// <summary>For each row: [block of shams][scan, with margins][16 shams].</summary>
    private readonly float[][] _series;

    public ShamDesigns(Contrast contrast, DesignMatrix design, int count, ulong key)
    {
        Count = count;
        _length = design.Scans + (2 * Margin);
        var templates = contrast.OnColumns(design).Select(weights => new ShamSeries(Template(weights, design)));
        _series = [.. templates.Select((template, row) => Draw(template, ShamSeries.Mix(key, (ulong)row)))];
        double[][] regressors = Regressors(contrast.OnBasis(design), design);
        Autocorrelation = new double[Settings.SettingCatalog.HighestNoiseOrder + 1];
        for (int lag = 0; lag < Math.Min(Autocorrelation.Length, design.Scans); lag++)
        {
            Autocorrelation[lag] = regressors.Average(x => Numbers.Dot(x.AsSpan(lag), x));
        }
    }

    public int Count { get; }

    /// <summary>The real regressors' mean autocorrelation, from lag 0.</summary>
    public double[] Autocorrelation { get; }

    /// <summary>
    /// One vector of shams as a slice sees them, <paramref name="delay"/> scans late. Noise that spans slices meets the
    /// real regressor at the same moment in each, so it must meet a sham likewise.
    /// </summary>
    public void Sample<T>(int row, int vector, double delay, LaneBuffer<T> target)
        where T : unmanaged, ILanes<T>
    {
        var (block, within) = Math.DivRem(vector, Block.Vectors<T>());
        var series = Lane.Vectors<T>(_series[row].AsSpan(block * _length * Block.Size));
        target.Clear();
        for (int tap = 1 - Margin; tap <= Margin; tap++)
        {
            T weight = (float)ShamSeries.Lanczos(tap - delay);
            for (int t = 0; t < target.Length; t++)
            {
                target[t] = T.MulAdd(series[((t + tap + Margin) * Block.Vectors<T>()) + within], weight, target[t]);
            }
        }
    }

    /// <summary>
    /// What a row's shams are made from: Σ c_j·x_j / |x_j|² over the centred task columns. It is not cleared of the
    /// nuisance, as each sham will be. Cleared twice, a sham would have less slow power than the real regressor.
    /// </summary>
    private static double[] Template(double[] weights, DesignMatrix design)
    {
        var template = new double[design.Scans];
        for (int j = design.FirstTask; j < design.Count; j++)
        {
            Numbers.AddScaled(template, design.Columns[j].Values, weights[j] / Math.Pow(design.Variation(j), 2));
        }

        double mean = template.Average(), largest = template.Max(value => Math.Abs(value - mean));
        return Array.ConvertAll(template, value => (value - mean) / largest);
    }

    /// <summary>What only each row explains: Qc, orthogonal to the earlier rows', with a length of 1.</summary>
    private static double[][] Regressors(double[][] rows, DesignMatrix design)
    {
        var regressors = new List<double[]>();
        foreach (double[] weights in rows)
        {
            var x = new double[design.Scans];
            for (int j = design.FirstTask; j < design.Count; j++)
            {
                Numbers.AddScaled(x, design.Basis[j], weights[j]);
            }

            regressors.ForEach(earlier => Numbers.AddScaled(x, earlier, -Numbers.Dot(x, earlier)));
            double length = Math.Sqrt(Numbers.Dot(x, x));
            regressors.Add(Array.ConvertAll(x, value => value / length));
        }

        return [.. regressors];
    }

    private float[] Draw(ShamSeries source, ulong key)
    {
        var series = new float[Block.Pad(Count) * _length];
        var one = new float[_length];
        for (int sham = 0; sham < Count; sham++)
        {
            source.Draw(ShamSeries.Mix(key, (ulong)sham), one);
            int first = (sham / Block.Size * Block.Size * _length) + (sham % Block.Size);
            for (int t = 0; t < _length; t++)
            {
                series[first + (t * Block.Size)] = one[t];
            }
        }

        return series;
    }
}
