using CvMpFast.Data;
using CvMpFast.Files.Subject;
using MathNet.Numerics.Distributions;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>The noise's size and order, and the spread of the z scores that rest on them.</summary>
internal static class NoiseCheck
{
    private const double BinWidth = 0.25, LargestZ = 8;
    private const int Bins = (int)(2 * LargestZ / BinWidth);

    private const string Good = "The order is how many earlier scans predict the noise: a few at a TR near 2 s, and "
        + "more at short ones. The z scores follow the curve, apart from tails of activation.";

    private const string GoodPhase = " The phase is about as noisy as the magnitude: thermal noise gives a ratio of 1.";

    public static Check Of(SubjectFit fit)
    {
        var result = fit.Result;
        bool hasPhase = result.Runs[0].Checks.NoiseRatio is not null;
        var state = result.Settings.Method == Method.Paper ? CheckState.NotRun : CheckState.Good;
        return new("Noise", state, hasPhase ? Good + GoodPhase : Good, () => Evidence(fit, hasPhase))
        {
            Trouble = result.HasWarning(WarningCodes.NoisyPhase) ? "the phase is very noisy" : null,
            Doubt = result.HasWarning("denoised-or-smoothed") ? "the images were denoised or smoothed"
                : result.Contrasts.Any(IsWide) ? "z is widely spread, by a large response or by noise that voxels share"
                : null,
        };
    }

    /// <summary>Whether most voxels' z scores spread half again as widely as noise alone lets them.</summary>
    private static bool IsWide(ContrastMaps contrast) => contrast.HasSign && contrast.Parts.Any(part =>
        part.Z?.Values is { } scores && Numbers.MedianToDeviation
        * Numbers.Median([.. Numbers.Sample(scores.Length).Select(index => (double)Math.Abs(scores[index]))]) > 1.5);

    private static Html Evidence(SubjectFit fit, bool hasPhase)
    {
        var result = fit.Result;
        string[] header = ["Run", "Noise order", "Lag-1 autocorrelation", "Baseline / noise"];
        var rows = result.Runs.Select((run, index) => Cells(
        [
            Invariant($"{fit.RunNumbers[index]}"),
            Order(run.Checks.NoiseOrder, result.Settings.NoiseIsAutomatic),
            Autocorrelation(run.Checks.Autocorrelation),
            Invariant($"{run.Checks.SignalToNoise:F1}"),
            .. hasPhase ? [Invariant($"{run.Checks.NoiseRatio:F2}")] : Array.Empty<string>(),
        ]));
        var histograms = result.Contrasts.Index().Where(entry => entry.Item.HasSign).SelectMany(entry =>
            entry.Item.Parts.Where(part => part.Z is not null).Select(part => Html.Of(
                $"""<div data-contrast="{entry.Index}">{Histogram(entry.Item.Name, part)}</div>""")));
        return $"""
            {Table(hasPhase ? [.. header, "Phase noise / magnitude noise"] : header, rows)}
            <p class="quiet">Figures are medians over the mask.</p>
            <div class="pairs">{histograms}</div>
            """;
    }

    private static string Order(int order, bool isAutomatic) =>
        (order == 0 ? "white" : Invariant($"AR({order})")) + (isAutomatic ? ", chosen from the data" : ", as set");

    private static string Autocorrelation(double[] components) => components switch
    {
        [var magnitude] => Invariant($"{magnitude:F2}"),
        [var magnitude, var phase] => Invariant($"magnitude {magnitude:F2}, phase {phase:F2}"),
        _ => "not estimated",
    };

    /// <summary>A histogram of z, under the standard normal density that noise alone gives.</summary>
    private static Html Histogram(string contrast, PartMaps part)
    {
        float[] scores = part.Z!.Values;
        var densities = new double[Bins];
        double share = 1 / (BinWidth * scores.Length);
        foreach (float z in scores)
        {
            densities[Math.Clamp((int)((z + LargestZ) / BinWidth), 0, Bins - 1)] += share;
        }

        double[] normal = [.. Enumerable.Range(0, Bins + 1).Select(bin => Normal.PDF(0, 1, Edge(bin)))];
        var across = new PlotAxis("z (the end bars hold all beyond)", -LargestZ, LargestZ);
        var up = PlotAxis.Around("Density", [0, .. normal, .. densities]);
        return new Plot($"{contrast}: z of the {Phrases.Part(part)}", across, up)
            .Bars(densities.Select((density, bin) => (Edge(bin), Edge(bin + 1), density)), Colour.Sky, "all voxels")
            .Line(normal, Colour.Black, "noise alone")
            .ToHtml();
    }

    private static double Edge(int bin) => (bin * BinWidth) - LargestZ;
}
