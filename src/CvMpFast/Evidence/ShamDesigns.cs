using CvMpFast.Design;
using CvMpFast.Simd;

namespace CvMpFast.Evidence;

/// <summary>
/// The made-up regressors of one contrast in one run and component, with one sham to a lane. Each row of the contrast
/// has a regressor of its own: the part of the design that only that row explains, x = Qc / |c|.
/// </summary>
internal sealed class ShamDesigns
{
    private const int Margin = ShamSeries.Margin;

    private readonly int _length;

    /// <summary>For each row: [block of shams][scan, with margins][16 shams].</summary>
    private readonly float[][] _series;

    public ShamDesigns(Contrast contrast, DesignMatrix design, int count, ulong key)
    {
        Count = count;
        _length = design.Scans + (2 * Margin);
        double[][] regressors = Regressors(contrast.OnBasis(design), design);
        _series = [.. regressors.Select((regressor, row) => Draw(new(regressor), ShamSeries.Mix(key, (ulong)row)))];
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
    /// real regressor at the same moment in each, so it must meet a sham likewise. The kernel is Lanczos's.
    /// </summary>
    public void Sample<T>(int row, int vector, double delay, LaneBuffer<T> target)
        where T : unmanaged, ILanes<T>
    {
        var (block, within) = Math.DivRem(vector, Block.Vectors<T>());
        var series = Lane.Vectors<T>(_series[row].AsSpan(block * _length * Block.Size));
        target.Clear();
        for (int tap = 1 - Margin; tap <= Margin; tap++)
        {
            T weight = (float)(double.IsInteger(delay) ? (tap == delay ? 1 : 0) : Lanczos(tap - delay));
            for (int t = 0; t < target.Length; t++)
            {
                target[t] = T.MulAdd(series[((t + tap + Margin) * Block.Vectors<T>()) + within], weight, target[t]);
            }
        }

        static double Lanczos(double x) => double.SinPi(x) * double.SinPi(x / Margin) * Margin / Math.Pow(Math.PI * x, 2);
    }

    /// <summary>The rows' regressors, each orthogonal to those before it, with a length of 1.</summary>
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
        for (int sham = 0; sham < Count; sham += 2)
        {
            var pair = source.Pair(ShamSeries.Mix(key, (ulong)sham));
            int first = (sham / Block.Size * Block.Size * _length) + (sham % Block.Size);
            for (int t = 0; t < _length; t++)
            {
                series[first + (t * Block.Size)] = (float)pair[t].Real;
                series[first + (t * Block.Size) + 1] = (float)pair[t].Imaginary;
            }
        }

        return series;
    }
}
