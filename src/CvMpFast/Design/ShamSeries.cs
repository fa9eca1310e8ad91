using System.Numerics;

namespace CvMpFast.Design;

/// <summary>
/// Makes up time courses that resemble a regressor: they have its spectrum, smoothed, and random phases. Without the
/// smoothing, the shams of a block design would all be shifts of it, and some would fit a real response as well.
/// </summary>
internal sealed class ShamSeries
{
    /// <summary>Further values before and after the run, from which a slice's delay is interpolated.</summary>
    public const int Margin = 4;

    /// <summary>The smoothing's standard deviation in log(frequency + offset): about a third of a frequency.</summary>
    private const double Smoothing = 0.3;

    /// <summary>In cycles for each run. It keeps the slowest design's shams from all being alike.</summary>
    private const double Offset = 3;

    /// <summary>The power is gathered in bands of this width in that logarithm before it is smoothed.</summary>
    private const double Band = Smoothing / 4;

    private readonly Complex[] _turns;
    private readonly double[] _amplitudes;

    public ShamSeries(double[] regressor)
    {
        int size = (int)BitOperations.RoundUpToPowerOf2((uint)(regressor.Length + (2 * Margin)));
        _turns = [.. Enumerable.Range(0, size).Select(k => Complex.FromPolarCoordinates(1, Math.Tau * k / size))];
        var spectrum = new Complex[size];
        for (int t = 0; t < regressor.Length; t++)
        {
            spectrum[t] = regressor[t];
        }

        Transform(spectrum);
        _amplitudes = SmoothAmplitudes(spectrum, regressor.Length);
    }

    /// <summary>Two independent series, as the real and imaginary parts. The same key gives the same pair.</summary>
    public Complex[] Pair(ulong key)
    {
        int size = _turns.Length;
        var series = new Complex[size];
        for (int k = 1; k < size; k++)
        {
            series[k] = _amplitudes[Math.Min(k, size - k)] * _turns[(int)(Mix(key, (ulong)k) % (ulong)size)];
        }

        Transform(series);
        return series;
    }

    /// <summary>SplitMix64's finaliser, which turns a key and a counter into a new key or into random bits.</summary>
    public static ulong Mix(ulong key, ulong counter)
    {
        ulong bits = key + (0x9E3779B97F4A7C15 * (counter + 1));
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    /// <summary>Spreads each frequency's power as a Gaussian in u = log(cycles + offset), and keeps its sum.</summary>
    private static double[] SmoothAmplitudes(Complex[] spectrum, int scans)
    {
        int half = spectrum.Length / 2;
        double[] places =
            [.. Enumerable.Range(0, half + 1).Select(k => Math.Log(1 + ((double)k * scans / spectrum.Length / Offset)))];
        var bands = new double[(int)(places[half] / Band) + 1];
        for (int k = 1; k <= half; k++)
        {
            bands[(int)(places[k] / Band)] += Math.Pow(spectrum[k].Magnitude, 2);
        }

        var power = new double[half + 1];
        var kernel = new double[half + 1];
        for (int band = 0; band < bands.Length; band++)
        {
            for (int k = 1; k <= half; k++)
            {
                // The last term is du/df, which turns a density in u into one in frequency.
                double distance = (places[k] - ((band + 0.5) * Band)) / Smoothing;
                kernel[k] = Math.Exp((-0.5 * distance * distance) - places[k]);
            }

            Numbers.AddScaled(power, kernel, bands[band] / kernel.Sum());
        }

        double total = power.Sum();
        return Array.ConvertAll(power, value => Math.Sqrt(value / total / scans));
    }

    /// <summary>The discrete Fourier transform in place, by Cooley and Tukey's halving.</summary>
    private void Transform(Complex[] values)
    {
        int size = values.Length;
        for (int i = 1, reversed = 0; i < size; i++)
        {
            int bit = size / 2;
            for (; (reversed & bit) != 0; bit /= 2)
            {
                reversed ^= bit;
            }

            reversed |= bit;
            if (i < reversed)
            {
                (values[i], values[reversed]) = (values[reversed], values[i]);
            }
        }

        for (int half = 1, step = size / 2; half < size; half *= 2, step /= 2)
        {
            for (int start = 0; start < size; start += 2 * half)
            {
                for (int k = 0; k < half; k++)
                {
                    Complex even = values[start + k], odd = values[start + half + k] * _turns[k * step];
                    (values[start + k], values[start + half + k]) = (even + odd, even - odd);
                }
            }
        }
    }
}
