using System.Numerics.Tensors;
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
    private readonly double[] _values = new double[Steps + 1];
    private readonly double[] _integral = new double[Steps + 1];

    /// <summary>Integrates by Simpson's rule. A sustained event then peaks at 1, or levels off at 1.</summary>
    private Response(Func<double, double> shape, bool peaksAtOne)
    {
        for (int i = 1; i <= Steps; i++)
        {
            _values[i] = shape(i * Step);
            double middle = shape((i - 0.5) * Step);
            _integral[i] = _integral[i - 1] + (Step / 6 * (_values[i - 1] + (4 * middle) + _values[i]));
        }

        double unit = peaksAtOne ? _integral.Max() : _integral[^1];
        TensorPrimitives.Divide(_values, unit, _values);
        TensorPrimitives.Divide(_integral, unit, _integral);
    }

    public static Response Of(Hrf hrf) => Known[(int)hrf] ??= hrf switch
    {
        Hrf.Spm or Hrf.SpmDerivative => new(Spm, peaksAtOne: false),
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
            double response = e.Duration > 0 ? At(since).Integral - At(since - e.Duration).Integral : At(since).Value;
            column[scan] += e.Modulation * response;
        }
    }

    /// <summary>SPM's curve: the gamma density of shape 6, less a sixth of that of shape 16.</summary>
    private static double Spm(double t) => Math.Exp(-t)
        * ((Math.Pow(t, 5) / SpecialFunctions.Gamma(6)) - (1.0 / 6 * Math.Pow(t, 15) / SpecialFunctions.Gamma(16)));

    /// <summary>The value is linear between steps, and the integral is that line's.</summary>
    private (double Value, double Integral) At(double t)
    {
        if (t is <= 0 or >= Seconds)
        {
            return (0, t <= 0 ? 0 : _integral[^1]);
        }

        int i = Math.Min((int)(t / Step), Steps - 1);
        double past = t - (i * Step), value = _values[i] + ((_values[i + 1] - _values[i]) * past / Step);
        return (value, _integral[i] + (past * (_values[i] + value) / 2));
    }
}
