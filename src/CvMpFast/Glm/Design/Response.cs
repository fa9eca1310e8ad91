using MathNet.Numerics;

namespace CvMpFast.Glm;

/// <summary>
/// A haemodynamic response h: one gamma density less a share of a later one, over 32 seconds. With H its integral, an
/// event's response at time t is H(t − onset) − H(t − onset − duration), so no onset is rounded to a grid.
/// </summary>
internal sealed class Response
{
    public const double Seconds = 32;

    /// <summary>Steps of 0.05 s, between which a straight line is within 1e-4 of the curve.</summary>
    private const int Steps = 640;
    private const double Step = Seconds / Steps;

    private static readonly Response?[] Known = new Response?[5];
    private readonly double[] _height = new double[Steps + 1];
    private readonly double[] _integral = new double[Steps + 1];

    /// <summary>Integrates by Simpson's rule. A sustained event then peaks at 1, or levels off at 1.</summary>
    private Response(Func<double, double> shape, bool peaksAtOne)
    {
        for (int i = 1; i <= Steps; i++)
        {
            _height[i] = shape(i * Step);
            double middle = shape((i - 0.5) * Step);
            _integral[i] = _integral[i - 1] + (Step / 6 * (_height[i - 1] + (4 * middle) + _height[i]));
        }

        double unit = peaksAtOne ? _integral.Max() : _integral[^1];
        for (int i = 0; i <= Steps; i++)
        {
            _height[i] /= unit;
            _integral[i] /= unit;
        }
    }

    public static Response Of(Hrf hrf) => Known[(int)hrf] ??= hrf switch
    {
        Hrf.Spm or Hrf.SpmDerivative => new(DoubleGamma(6, 16, scale: 1, undershoot: 1.0 / 6), peaksAtOne: false),
        Hrf.Glover or Hrf.GloverDerivative => new(NeuRosim, peaksAtOne: false),
        _ => new(NeuRosim, peaksAtOne: true),
    };

    public static bool HasDerivative(Hrf hrf) => hrf is Hrf.SpmDerivative or Hrf.GloverDerivative;

    /// <summary>Glover's (1999) curve: gammas of unit height that peak at 5.4 and 10.8 s, the second × 0.35.</summary>
    public static double NeuRosim(double t) =>
        (Math.Pow(t / 5.4, 6) * Math.Exp(-(t - 5.4) / 0.9))
        - (0.35 * Math.Pow(t / 10.8, 12) * Math.Exp(-(t - 10.8) / 0.9));

    /// <summary>Adds an event's response at the times start + scan · interval.</summary>
    public void Add(TaskEvent e, double start, double interval, Span<double> column)
    {
        int first = (int)Math.Clamp((e.Onset - start) / interval, 0, column.Length);
        int end = (int)Math.Clamp(((e.Onset + e.Duration + Seconds - start) / interval) + 2, 0, column.Length);
        for (int scan = first; scan < end; scan++)
        {
            double since = start + (scan * interval) - e.Onset;
            double response = e.Duration > 0 ? At(since).Integral - At(since - e.Duration).Integral : At(since).Height;
            column[scan] += e.Modulation * response;
        }
    }

    private static Func<double, double> DoubleGamma(double peakShape, double dipShape, double scale, double undershoot)
    {
        double peakArea = SpecialFunctions.Gamma(peakShape), dipArea = SpecialFunctions.Gamma(dipShape);
        return t =>
        {
            double peak = Math.Pow(t / scale, peakShape - 1) / peakArea;
            double dip = undershoot * Math.Pow(t / scale, dipShape - 1) / dipArea;
            return Math.Exp(-t / scale) * (peak - dip);
        };
    }

    /// <summary>The height is linear between steps, and the integral is that line's.</summary>
    private (double Height, double Integral) At(double t)
    {
        if (t is <= 0 or >= Seconds)
        {
            return (0, t <= 0 ? 0 : _integral[^1]);
        }

        int i = Math.Min((int)(t / Step), Steps - 1);
        double past = t - (i * Step), height = _height[i] + ((_height[i + 1] - _height[i]) * past / Step);
        return (height, _integral[i] + (past * (_height[i] + height) / 2));
    }
}
