using CvMpFast.Data;

namespace CvMpFast.Registration;

/// <summary>A finished registration, and how well it fits.</summary>
/// <param name="ToTemplate">From the run's millimetres to the template's.</param>
/// <param name="Overlap">Dice's coefficient of the run's brain and the template's, within the run's view.</param>
/// <param name="Detail">
/// The correlation of the run and the modelled template well inside the brain, where the outline plays no part.
/// </param>
internal sealed record Alignment(AffineMap ToTemplate, double Overlap, double Detail)
{
    /// <summary>
    /// Whole real brains have an overlap of 0.9, a detail of 0.15 to 0.35, and a lead of over 1.2. A blob of that shape
    /// can reach such a detail by chance, but then fits elsewhere nearly as well.
    /// </summary>
    private const double LeastOverlap = 0.8, LeastDetail = 0.1, ClearDetail = 0.2, LeastLead = 1.1;

    /// <summary>Two images of one head reach this, also where a coil's bias blurs what counts as brain.</summary>
    private const double SameHeadDetail = 0.8;

    /// <summary>No brain is this many times as long as a template of its kind, or as short.</summary>
    private const double MostStretch = 1.45;

    /// <summary>The cost of the best guess that lay elsewhere over that of the best, on the coarsest images.</summary>
    public double Lead { get; init; } = double.PositiveInfinity;

    /// <summary>The template's length over the run's, along each of the scanner's axes.</summary>
    public double[] Stretches => [.. Enumerable.Range(0, 3).Select(axis => (double)ToTemplate.Column(axis).Length())];

    /// <summary>The angle of the whole rotation.</summary>
    public double Degrees
    {
        get
        {
            double trace = Stretches.Select((stretch, axis) => ToTemplate[axis, axis] / stretch).Sum();
            return double.RadiansToDegrees(Math.Acos(Math.Clamp((trace - 1) / 2, -1, 1)));
        }
    }

    public bool IsSound => (Detail >= SameHeadDetail || (Overlap >= LeastOverlap && Detail >= LeastDetail))
        && (Detail >= ClearDetail || Lead >= LeastLead)
        && Stretches.All(stretch => stretch is < MostStretch and > 1 / MostStretch);

    /// <summary>Whether no better one is worth looking for.</summary>
    public bool IsClear => IsSound && Detail >= ClearDetail;

    public static Alignment Of(Candidate fitted)
    {
        const float Inside = 0.9f;
        double both = 0, either = 0, count = 0, run = 0, model = 0, runs = 0, models = 0, products = 0;
        foreach (var (value, expected, gain, brain) in fitted.Compared())
        {
            bool isInRun = value > HeadPoints.BrainValue * gain, isInTemplate = brain > 0.5;
            both += isInRun && isInTemplate ? 2 : 0;
            either += (isInRun ? 1 : 0) + (isInTemplate ? 1 : 0);
            if (isInRun && brain > Inside)
            {
                count++;
                run += value / gain;
                model += expected / gain;
                runs += value * value / (gain * gain);
                models += expected * expected / (gain * gain);
                products += value * expected / (gain * gain);
            }
        }

        double detail = ((count * products) - (run * model))
            / Math.Sqrt(((count * runs) - (run * run)) * ((count * models) - (model * model)));
        return new(fitted.ToTemplate, both / Math.Max(either, 1), double.IsFinite(detail) ? detail : 0);
    }
}
