namespace CvMpFast.Inference;

/// <summary>
/// Makes up time courses like a regressor: it is shifted in time, and runs faster or slower, forwards or backwards. A
/// sham of blocks then has one rhythm, and a sham of brief events has peaks, as the real design has. Real noise has
/// rhythms and bursts of its own, which such designs meet more often than series with random phases do.
/// </summary>
internal sealed class WarpedRegressor
{
    /// <summary>The scans on each side that an interpolated value rests on.</summary>
    private const int Reach = 4;

    /// <summary>One period is tabulated this finely, and read at the nearest entry.</summary>
    private const int StepsPerScan = 16;

    /// <summary>For each step between two scans, the weights of the scans around it.</summary>
    private static readonly double[][] Weights = [.. Enumerable.Range(0, StepsPerScan).Select(step => Enumerable
        .Range(1 - Reach, 2 * Reach).Select(tap => Lanczos(tap - ((double)step / StepsPerScan))).ToArray())];

    private readonly double[] _period;

    public WarpedRegressor(double[] regressor, PeriodicExtension extension)
    {
        double mean = regressor.Average();
        double[] extended = extension.Extend(regressor);
        double[] around = [.. Enumerable.Range(1 - Reach, extended.Length + (2 * Reach))
            .Select(t => extended[(t + (Reach * extended.Length)) % extended.Length] - mean)];
        _period = new double[extended.Length * StepsPerScan];
        for (int i = 0; i < _period.Length; i++)
        {
            _period[i] = Numbers.Dot(Weights[i % StepsPerScan], around.AsSpan(i / StepsPerScan));
        }
    }

    /// <summary>series[t] = sign · regressor(middle + shift + speed · (t − middle)), less its mean.</summary>
    public void Warp(TimeWarp warp, Span<double> series)
    {
        double[] period = _period;
        double middle = (series.Length - 1) / 2.0, start = middle + (warp.Shift * period.Length / StepsPerScan);
        for (int t = 0, skipped = 0; t < series.Length; t++)
        {
            // The whole periods to skip seldom change, which spares a division for each scan.
            double position = Math.Round(StepsPerScan * (start + (warp.Speed * (t - middle))));
            int step = double.ConvertToIntegerNative<int>(position);
            if ((uint)(step - skipped) >= (uint)period.Length)
            {
                skipped = period.Length * (int)Math.Floor(position / period.Length);
            }

            series[t] = warp.Sign * period[step - skipped];
        }
    }

    private static double Lanczos(double x) => double.IsInteger(x)
        ? (x == 0 ? 1 : 0)
        : double.SinPi(x) * double.SinPi(x / Reach) * Reach / (Math.PI * Math.PI * x * x);
}
