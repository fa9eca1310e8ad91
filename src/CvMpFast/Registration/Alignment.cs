using System.Runtime.Intrinsics;
using CvMpFast.Data;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Registration;

/// <summary>
/// A finished registration, from the run's millimetres to the template's. The overlap is Dice's coefficient of the two
/// brains within the run's view. The detail is the correlation of the run and the modelled template well inside the
/// brain, where the outline plays no part.
/// </summary>
internal sealed record Alignment(AffineMap ToTemplate, double Overlap, double Detail)
{
    /// <summary>
    /// Whole real brains have an overlap of 0.9, a detail of 0.15 to 0.35, and a margin of over 1.2. A blob of that
    /// shape can reach such a detail by chance, but then fits elsewhere nearly as well.
    /// </summary>
    private const double LeastOverlap = 0.8, LeastDetail = 0.1, ClearDetail = 0.2, LeastMargin = 1.1;

    /// <summary>Two images of one head reach this, also where a coil's bias blurs what counts as brain.</summary>
    private const double SameHeadDetail = 0.8;

    /// <summary>No brain is this many times as long as a template of its kind, or as short.</summary>
    private const double MostStretch = 1.45;

    /// <summary>The cost of the best guess that lay elsewhere over that of the best, on the coarsest images.</summary>
    public double Margin { get; init; } = double.PositiveInfinity;

    /// <summary>How bright each of the template's classes of tissue is in the image.</summary>
    public Vector256<float> Brightness { get; init; }

    /// <summary>The template's length over the run's, along each of the scanner's axes.</summary>
    public double[] Stretches => [.. Enumerable.Range(0, 3).Select(axis => (double)ToTemplate.Column(axis).Length())];

    public double Degrees
    {
        get
        {
            double trace = Stretches.Select((stretch, axis) => ToTemplate[axis, axis] / stretch).Sum();
            return double.RadiansToDegrees(Math.Acos(Math.Clamp((trace - 1) / 2, -1, 1)));
        }
    }

    public bool IsSound => (Detail >= SameHeadDetail || (Overlap >= LeastOverlap && Detail >= LeastDetail))
        && (Detail >= ClearDetail || Margin >= LeastMargin)
        && Stretches.All(stretch => stretch is < MostStretch and > 1 / MostStretch);

    /// <summary>Whether no better one is worth looking for.</summary>
    public bool IsClear => IsSound && Detail >= ClearDetail;

    public static Alignment Of(Candidate fitted)
    {
        const float Inside = 0.9f;
        var compared = fitted.Compared().ToList();
        var inRun = compared.FindAll(point => point.Value > HeadPoints.BrainValue * point.Gain);
        double both = inRun.Count(point => point.Brain > 0.5), inTemplate = compared.Count(point => point.Brain > 0.5);
        var inside = inRun.FindAll(point => point.Brain > Inside);
        double detail = Correlation.Pearson(
            inside.Select(point => (double)point.Value / point.Gain),
            inside.Select(point => (double)point.Model / point.Gain));
        double overlap = 2 * both / Math.Max(inRun.Count + inTemplate, 1);
        return new(fitted.ToTemplate, overlap, double.IsFinite(detail) ? detail : 0) { Brightness = fitted.Brightness };
    }
}
