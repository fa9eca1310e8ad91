namespace CvMpFast.Inference;

/// <summary>How a sham plays the task's regressor, which goes round in a loop.</summary>
/// <param name="Shift">Where in the loop the run's middle falls, as a share of the loop from its own middle.</param>
/// <param name="Speed">Scans of the regressor for each scan of the run. A negative speed plays it backwards.</param>
/// <param name="Sign">1 or −1. It matters only among runs.</param>
internal readonly record struct Playback(double Shift, double Speed, int Sign);

/// <summary>
/// Makes up time courses like a regressor: it is shifted in time, and played faster or slower, forwards or backwards. A
/// sham of blocks then has one rhythm, and a sham of brief events has peaks, as the real design has. Real noise has
/// rhythms and bursts of its own, which such designs meet more often than series with random phases do.
/// </summary>
internal sealed class ShamSeries
{
    /// <summary>The scans on each side that an interpolated value rests on.</summary>
    private const int Reach = 4;

    /// <summary>The loop is tabulated this finely, and read at the nearest entry.</summary>
    private const int StepsPerScan = 16;

    /// <summary>For each step between two scans, the weights of the scans around it.</summary>
    private static readonly double[][] Weights = [.. Enumerable.Range(0, StepsPerScan).Select(step => Enumerable
        .Range(1 - Reach, 2 * Reach).Select(tap => Lanczos(tap - ((double)step / StepsPerScan))).ToArray())];

    private readonly double[] _loop;

    public ShamSeries(double[] regressor, Loop loop)
    {
        Regressor = regressor;
        double mean = regressor.Average();
        double[] closed = loop.Close(regressor);
        double[] around = [.. Enumerable.Range(1 - Reach, closed.Length + (2 * Reach))
            .Select(t => closed[(t + (Reach * closed.Length)) % closed.Length] - mean)];
        _loop = new double[closed.Length * StepsPerScan];
        for (int i = 0; i < _loop.Length; i++)
        {
            _loop[i] = Numbers.Dot(Weights[i % StepsPerScan], around.AsSpan(i / StepsPerScan));
        }
    }

    public double[] Regressor { get; }

    public double[] Play(Playback playback)
    {
        var series = new double[Regressor.Length];
        Play(playback, series);
        return series;
    }

    public void Play(Playback playback, Span<double> series)
    {
        double[] loop = _loop;
        double middle = (series.Length - 1) / 2.0, start = middle + (playback.Shift * loop.Length / StepsPerScan);
        for (int t = 0, laps = 0; t < series.Length; t++)
        {
            // The whole laps seldom change, which spares a division for each scan.
            double place = Math.Round(StepsPerScan * (start + (playback.Speed * (t - middle))));
            int step = double.ConvertToIntegerNative<int>(place);
            if ((uint)(step - laps) >= (uint)loop.Length)
            {
                laps = loop.Length * (int)Math.Floor(place / loop.Length);
            }

            series[t] = playback.Sign * loop[step - laps];
        }
    }

    private static double Lanczos(double x) => double.IsInteger(x)
        ? (x == 0 ? 1 : 0)
        : double.SinPi(x) * double.SinPi(x / Reach) * Reach / (Math.PI * Math.PI * x * x);
}
