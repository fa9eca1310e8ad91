namespace CvMpFast.Shams;

/// <summary>
/// Makes up time courses like a regressor: it is shifted by a random time, and played faster or slower, forwards or
/// backwards. A sham of blocks then has one rhythm, and a sham of brief events has peaks, as the real design has. Real
/// noise has rhythms and bursts of its own, which such designs meet more often than series with random phases do.
/// </summary>
internal sealed class ShamSeries
{
    /// <summary>The scans on each side that an interpolated value rests on.</summary>
    public const int Reach = 4;

    /// <summary>The speed's logarithm is uniform within this, which keeps a sham in the regressor's band.</summary>
    private const double SpeedRange = 0.35;

    /// <summary>
    /// A slow design needs this many more cycles of range, or too many shams would be the design itself.
    /// </summary>
    private const double ExtraCycles = 1;

    /// <summary>The loop is tabulated this finely, and read at the nearest entry.</summary>
    private const int StepsPerScan = 16;

    private readonly float[] _loop;
    private readonly double _speedRange;

    public ShamSeries(double[] regressor)
    {
        int period = Period(regressor);
        _loop = new float[period * StepsPerScan];
        for (int step = 0; step < StepsPerScan; step++)
        {
            for (int tap = 1 - Reach; tap <= Reach; tap++)
            {
                double weight = Lanczos(tap - ((double)step / StepsPerScan));
                for (int t = 0; t < period; t++)
                {
                    double neighbour = regressor[(t + tap + (Reach * period)) % period];
                    _loop[(t * StepsPerScan) + step] += (float)(weight * neighbour);
                }
            }
        }

        // A sinusoid's autocorrelation at lag 1 is the cosine of its turn in one scan.
        double lagOne = Numbers.Dot(regressor.AsSpan(1), regressor) / Numbers.Dot(regressor, regressor);
        double cycles = Math.Acos(Math.Clamp(lagOne, -1, 1)) * regressor.Length / Math.Tau;
        _speedRange = SpeedRange + (ExtraCycles / Math.Max(cycles, 1));
    }

    /// <summary>The weight of a value at this distance in scans, for interpolation.</summary>
    public static double Lanczos(double x) => double.IsInteger(x)
        ? (x == 0 ? 1 : 0)
        : double.SinPi(x) * double.SinPi(x / Reach) * Reach / (Math.PI * Math.PI * x * x);

    /// <summary>SplitMix64's finaliser, which turns a key and a counter into a new key or into random bits.</summary>
    public static ulong Mix(ulong key, ulong counter)
    {
        ulong bits = key + (0x9E3779B97F4A7C15 * (counter + 1));
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    /// <summary>The sham that a key stands for.</summary>
    public void Draw(ulong key, Span<float> series)
    {
        double start = Uniform(0), direction = Uniform(1) < 0.5 ? -1 : 1, sign = Uniform(2) < 0.5 ? -1 : 1;
        double turnsPerScan = direction * Math.Exp(_speedRange * ((2 * Uniform(3)) - 1)) * StepsPerScan / _loop.Length;
        for (int t = 0; t < series.Length; t++)
        {
            double turns = start + (t * turnsPerScan);
            series[t] = (float)sign * _loop[(int)((turns - Math.Floor(turns)) * _loop.Length) % _loop.Length];
        }

        double Uniform(ulong counter) => (Mix(key, counter) >> 11) / (double)(1UL << 53);
    }

    /// <summary>
    /// Where the regressor best joins its own start, from 60% to 90% of the way through. Played in a loop of that
    /// length, regular blocks go on without a seam.
    /// </summary>
    private static int Period(double[] regressor)
    {
        int scans = regressor.Length;
        return Enumerable.Sequence(scans * 6 / 10, scans * 9 / 10, 1).MaxBy(period =>
        {
            ReadOnlySpan<double> end = regressor.AsSpan(period), start = regressor.AsSpan(0, scans - period);
            return Numbers.Dot(end, start) / (Numbers.Dot(end, end) + Numbers.Dot(start, start) + 1e-30);
        });
    }
}
