using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Report;

/// <summary>The real clusters' peaks beside the highest that each sham design gave.</summary>
internal static class ShamCheck
{
    private const string Title = "Real clusters beside the shams'";

    /// <summary>The axis spans this much, and other peaks are drawn at its edges.</summary>
    private const double Lowest = 2, Highest = 12;

    private const string Good =
        "Real activation lies to the right of nearly all the shams. A cluster among them may well be noise.";

    public static Check Of(SubjectFit fit)
    {
        if (fit.Result.Contrasts[0].ShamStatistics is null)
        {
            return new(Title, CheckState.NotRun, Good, () => $"<p>No sham designs were run.</p>")
            {
                Cautions = ["No sham designs were run, so the rate of false clusters is unknown."],
            };
        }

        return new(Title, CheckState.Good, Good, () => $"""
            <p>A sham is a made-up task with the real one's rhythm, so all that it finds is noise.
            Each map is filtered to three widths, and a peak's height is how far it stands above the noise there.
            A cluster's p is the share of shams whose highest peak, at any width, reaches its own.</p>
            <div class="pairs">{fit.Result.Contrasts.Select(Draw)}</div>
            """)
        {
            Doubt = fit.Result.HasWarning("too-few-shams") ? "the shams are too few to confirm anything" : null,
        };
    }

    private static Html Draw(ContrastMaps contrast)
    {
        var across = new PlotAxis("Peak height (z units; the edges stand for all beyond)", Lowest, Highest);
        var shams = ("Shams", "each sham's highest", contrast.ShamStatistics!);
        var (plot, tallest) = Plot.Histogram(contrast.Name, across, shams, headroom: 1.45);

        // The real clusters stand in two rows above the bars.
        var dots = contrast.Clusters.ToLookup(
            cluster => cluster.IsConfirmed,
            cluster => (Math.Round(cluster.PeakStatistic, 2), (cluster.IsConfirmed ? 1.32 : 1.15) * tallest));
        return plot.Dots(dots[true].Distinct(), Colour.Vermilion, "confirmed")
            .Dots(dots[false].Distinct(), Colour.Navy, "not confirmed", areFilled: false)
            .ToHtml();
    }
}
