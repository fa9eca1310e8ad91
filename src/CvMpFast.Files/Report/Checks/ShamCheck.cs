using CvMpFast.Calls;
using CvMpFast.Files.Drawing;
using CvMpFast.Files.Fits;

namespace CvMpFast.Files.Report.Checks;

/// <summary>The real clusters' masses beside the largest that each sham design gave.</summary>
internal static class ShamCheck
{
    private const string Title = "Real clusters beside the shams'";
    private const int Bins = 40;

    /// <summary>The logarithmic axis starts here, and smaller masses are drawn at its edge.</summary>
    private const double LeastMass = 0.1;

    private const string Good =
        "Real activation lies far to the right of all the shams. A cluster among them may well be noise.";

    public static Check Of(PlacedFit fit)
    {
        var findings = fit.Summaries.FindAll(contrast => contrast.IsTested);
        if (findings.Count == 0)
        {
            return new(Title, CheckState.NotRun, Good, () => $"<p>No sham designs were run.</p>")
            {
                Cautions = ["No sham designs were run, so the rate of false clusters is unknown."],
            };
        }

        return new(Title, CheckState.Shown, Good, () => $"""
            <p>A sham is a made-up task with the real one's rhythm, so all that it finds is noise.
            A cluster's mass adds up how far its voxels' |z| exceed {ShamMap.Threshold},
            with extra weight beyond {ShamMap.PeakThreshold}.
            Neighbouring clusters can share one mass. A lighter cluster is compared with the shams only outside the
            heavier ones, so it can be confirmed while some of these bars lie to its right.</p>
            <div class="pairs">{findings.Select(Draw)}</div>
            """);
    }

    private static Html Draw(ContrastSummary findings)
    {
        float[] shams = findings.Contrast.ShamMasses!;
        double largest = findings.Confirmed.Concat(findings.Others).Select(cluster => cluster.Mass)
            .Concat(shams.Select(mass => (double)mass)).Where(double.IsFinite).Append(10).Max();
        var masses = new PlotAxis("Cluster mass (z units, on a log scale)", LeastMass, 2 * largest)
        {
            IsLogarithmic = true,
        };

        var counts = new int[Bins];
        foreach (float mass in shams)
        {
            counts[Math.Min((int)(Bins * masses.Share(mass)), Bins - 1)]++;
        }

        // The real clusters stand in two rows above the bars.
        double tallest = counts.Max();
        var bars = counts.Select((count, bin) => (Edge(bin), Edge(bin + 1), (double)count));
        var unconfirmed = findings.Others.Select(cluster => (Math.Round(cluster.Mass, 1), 1.15 * tallest)).Distinct();
        return new Plot(findings.Contrast.Name, masses, new("Shams", 0, 1.45 * tallest) { IsWhole = true })
            .Bars(bars, Colour.MidGrey, "each sham's largest")
            .Dots(findings.Confirmed.Select(cluster => (cluster.Mass, 1.32 * tallest)), Colour.Vermilion, "confirmed")
            .Dots(unconfirmed, Colour.Navy, "not confirmed", areFilled: false)
            .ToHtml();

        double Edge(int bin) => masses.Low * Math.Pow(masses.High / masses.Low, (double)bin / Bins);
    }
}
