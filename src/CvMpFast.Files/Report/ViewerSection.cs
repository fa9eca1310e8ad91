using CvMpFast.Files.Drawing;
using CvMpFast.Files.Fits;
using static CvMpFast.Files.Drawing.Html;

namespace CvMpFast.Files.Report;

/// <summary>The viewer's controls, the place for its planes, and the tables of clusters. viewer.js runs them.</summary>
internal static class ViewerSection
{
    /// <summary>Of the clusters that are not confirmed, only the largest are listed.</summary>
    private const int MostOthers = 50;

    /// <summary>Where no cluster was tested, this many are listed and the rest are folded away.</summary>
    private const int UntestedShown = 8;

    public static Html Render(PlacedFit fit)
    {
        var findings = fit.Summaries;
        var tables = findings.Select((found, index) => Of(
            $"""<section data-contrast="{index}">{Clusters(fit, found)}</section>"""));
        return $"""
            <div id="controls">{Controls(fit.Result, findings[0].IsTested)}</div>
            <div id="viewer">
            <div><div id="panels"><noscript>The maps need JavaScript. overview.png shows them too.</noscript></div>
            <p class="quiet">Click or drag to move the crosshair, or use the arrow keys, Page Up and Page Down.
            {Orientation(new ViewSpace(fit.Space))}</p></div>
            <aside>
            <div id="voxel"><h3 id="place"></h3><table>
            <thead><tr><th>Part</th><th>Effect</th><th>Probability</th><th>z</th><th>Call</th></tr></thead>
            <tbody id="values"></tbody>
            </table></div>
            <div id="clusters">{tables}</div>
            </aside>
            </div>
            """;
    }

    private static Html Controls(FitResult result, bool isTested)
    {
        var parts = result.Contrasts[0].Parts.Select(part => (Words.Part(part), Words.Part(part))).ToList();
        List<(string, string)> maps = [("effect", "effect"), ("probability", "probability")];
        List<(string, string)> voxels = [("active", "all active voxels"), ("threshold", "another threshold")];
        if (parts.Count > 1)
        {
            parts.Insert(0, ("all", "magnitude and phase"));
            maps.Insert(1, ("kind", "what is active"));
        }

        if (result.Contrasts[0].Parts[0].Z is not null)
        {
            maps.Add(("z", "z score"));
        }

        if (isTested)
        {
            voxels.Insert(0, ("confirmed", "confirmed clusters"));
        }

        return $"""
            {Choice("Contrast", "contrast", result.Contrasts.Select(contrast => (contrast.Label, contrast.Name)))}
            {Choice("Part", "part", parts)}
            {Choice("Map", "map", [.. maps, ("mask", "mask")])}
            {Choice("Show", "voxels", voxels)}
            <label id="threshold-control" hidden>Probability above
            <input id="threshold" type="range" min="0" max="0.999" step="0.001">
            <output id="threshold-value"></output></label>
            <output id="count"></output>
            """;
    }

    private static Html Choice(string label, string id, IEnumerable<(string Value, string Text)> options)
    {
        var entries = options.Select(option => Of($"""<option value="{option.Value}">{option.Text}</option>"""));
        return $"""<label>{label} <select id="{id}">{entries}</select></label>""";
    }

    private static string Orientation(ViewSpace view) => view.Sides.Left switch
    {
        "L" => "The subject's left (L) is on the left. A is anterior, P posterior and S superior.",
        "P" => "Posterior (P) is on the left, and superior (S) is up.",
        _ => "The image does not say which side is left.",
    };

    private static Html Clusters(PlacedFit fit, ContrastSummary found)
    {
        var first = found.IsTested ? found.Confirmed : found.Others.Take(UntestedShown).ToList();
        var rest = found.Others[(found.IsTested ? 0 : first.Count)..];
        string summary = Words.Count(rest.Count, found.IsTested ? "unconfirmed cluster" : "smaller cluster");
        var cut = rest.Count > MostOthers ? Of($"<p>These are the largest. clusters.tsv has them all.</p>") : Empty;
        var folded = Fold(summary, $"{ClusterTable(fit, rest.Take(MostOthers), found.IsTested)}{cut}");
        return $"""
            <h3>{found.Contrast.Name}: {found.Summary}</h3>
            {(first.Count == 0 ? Empty : ClusterTable(fit, first, found.IsTested))}
            {(rest.Count == 0 ? Empty : folded)}
            """;
    }

    private static Html ClusterTable(PlacedFit fit, IEnumerable<Cluster> clusters, bool isTested)
    {
        string[] header = ["Peak (mm)", "Voxels", "Change", "Effect"];
        return Table(isTested ? [.. header, "p (FWE)"] : header, clusters.Select(cluster => Row(fit, cluster)));
    }

    private static Html Row(PlacedFit fit, Cluster cluster)
    {
        var part = cluster.Lead;
        int peak = cluster.Peak;
        string effect = Words.Rounded(part.Effect.At(peak)) + (part.Part == "phase" ? "\u00a0rad" : "");
        string own = part is { Estimate: { } estimate, Error: { } error }
            ? $"With no prior, the peak's estimate is {Words.Rounded(estimate.At(peak))}, "
                + $"with a standard error of {Words.Rounded(error.At(peak))}."
            : "";
        return $"""
            <td><button data-voxel="{peak}">{fit.Space.Place(peak).Replace('-', '−')}</button></td>
            {Cells(Invariant($"{cluster.Size}"), ContrastSummary.Change(cluster))}
            <td title="{own}">{effect.Replace('-', '−')}</td>
            {(cluster.FamilyWiseP is { } p ? Cells(Invariant($"{p:G2}")) : Empty)}
            """;
    }
}
