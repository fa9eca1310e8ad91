using CvMpFast.Evidence;
using CvMpFast.Files.Output;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>report.html: one file that opens on the answer and then shows the evidence for it.</summary>
internal static class ReportPage
{
    private const int ClustersPerContrast = 15;
    private const int MostDesignColumns = 60;

    public static byte[] Render(FileFit fit, Lazy<byte[]> overview)
    {
        var result = fit.Result;
        string data = ViewerData.Of(fit), source = fit.Inputs is [[var first, ..], ..] ? Path.GetFileName(first.Path) : "arrays";
        var sides = new ViewSpace(fit.Space).Sides;
        string orientation = sides.Left == "L" ? "The subject's left (L) is on the left." : sides.Left == "P" ? "Posterior (P) is on the left." : "The image does not say which side is left.";
        return Page($"CvMpFast: {source}", $"""
            <h1>Task activation <small>{source}{(result.Runs.Count > 1 ? Invariant($" and {result.Runs.Count - 1} more runs") : "")}</small></h1>
            {(result.Warnings.Count == 0 ? Empty : Of($"""<p class="alert">Read the <a href="#warnings">warnings ({result.Warnings.Count})</a> before you trust these maps.</p>"""))}
            <img id="overview" alt="Active voxels on slices of the mean image" src="data:image/png;base64,{Convert.ToBase64String(overview.Value)}">
            <p class="legend">{Overview.KindNames(result).Select((name, kind) => Of($"""<span><i style="background:{Colour.Kinds[kind].ToString()}"></i>{name}</span>"""))}
            {orientation} {(result.Contrasts.Count > Overview.MostContrasts ? "The other contrasts are under Maps." : "")}</p>
            {Table(["Contrast", .. Overview.KindNames(result).Select(name => $"Voxels: {name}"), "Clusters"], result.Contrasts.Select(contrast => Counts(fit, contrast)))}
            <h2>Maps</h2>
            <div id="controls">
            <label>Contrast <select id="contrast">{result.Contrasts.Select(contrast => Of($"<option>{contrast.Name}</option>"))}</select></label>
            <label>Slice <input id="slice" type="range" min="0" step="1"> <output id="slice-value"></output></label>
            <label>Threshold <input id="threshold" type="range" min="0" max="0.999" step="0.001"> <output id="threshold-value"></output></label>
            <output id="count"></output>
            </div>
            <div id="panels"><noscript>The maps need JavaScript.</noscript></div>
            <h2>Clusters</h2>
            {Clusters(fit)}
            <h2>Peaks</h2>
            {Peaks(fit)}
            <h2>Design</h2>
            <div class="pairs">{result.Runs.Select((run, i) => Design(run, i))}</div>
            <h2>Checks</h2>
            {ReportChecks.Of(fit)}
            <h2 id="warnings">Warnings</h2>
            {(result.Warnings.Count == 0 ? Raw("<p>None.</p>") : List(result.Warnings))}
            <h2>Methods</h2>
            <p id="methods">{MethodsText.Of(result)}</p>
            <p>{MethodsText.Citation}</p>
            <script id="data" type="application/json">{Raw(data)}</script>
            <script>{Resource("report.js")}</script>
            """);
    }

    private static Html Counts(FileFit fit, ContrastMaps contrast) =>
        $"<td>{contrast.Name}</td>{Overview.KindNames(fit.Result).Select((_, kind) => Of($"<td>{contrast.Kinds.Values.AsSpan().Count((byte)(kind + 1))}</td>"))}<td>{fit.Clusters.Count(c => c.Contrast == contrast)}</td>";

    private static Html Clusters(FileFit fit)
    {
        var shown = fit.Clusters.GroupBy(cluster => cluster.Contrast).SelectMany(group => group.Take(ClustersPerContrast)).ToList();
        var rows = shown.Select(c => Of(
            $"<td>{c.Contrast.Name}</td><td>{c.KindName}</td><td>{c.Sign}</td><td>{c.Size}</td><td>{fit.Space.Place(c.Peak)}</td><td>{c.Lead.Effect.At(c.Peak):G4}{(c.Kind == 2 ? " rad" : "")}</td><td>{c.Lead.Probability.At(c.Peak):F3}</td>"));
        return shown.Count == 0 ? Raw("<p>No voxel is active.</p>")
            : $"{Table(["Contrast", "Kind", "Sign", "Voxels", "Peak (mm)", "Effect", "Probability"], rows)}<p>These are the largest {shown.Count} of the {fit.Clusters.Count} in clusters.tsv.</p>";
    }

    private static Html Peaks(FileFit fit)
    {
        var result = fit.Result;
        var peaks = result.Contrasts.SelectMany((contrast, index) => result.Runs
            .Select((run, number) => run.Checks.Peaks.Where(peak => peak.Contrast == index && contrast.Kinds.At(peak.Voxel) > 0).Select(peak => (contrast, number, peak)).ToList())
            .FirstOrDefault(found => found.Count > 0) ?? []).ToList();
        var charts = peaks.SelectMany(entry => entry.peak.Components.Select((course, part) => Chart(
            $"{entry.contrast.Name} at {fit.Space.Place(entry.peak.Voxel)} mm{(result.Runs.Count > 1 ? Invariant($", run {entry.number + 1}") : "")}", course, part)));
        return peaks.Count == 0 ? Raw("<p>There is no active peak.</p>")
            : $"""<p>Measured (grey) and fitted (colour) signal at the strongest active voxels, without baseline, drift and confounds.</p><div class="pairs">{charts}</div>""";
    }

    private static Html Chart(string where, Course course, int part)
    {
        double scale = part == 0 ? 100 : 1;
        return Charts.Lines(
            $"{where}: {(part == 0 ? "magnitude (% of the mean)" : "phase (rad)")}",
            Colour.Kinds[part],
            Array.ConvertAll(course.Measured, value => value * scale),
            Array.ConvertAll(course.Fitted, value => value * scale));
    }

    private static Html Design(RunMaps run, int index)
    {
        var columns = ResultTables.DesignColumns(run.Design);
        string cut = columns.Count > MostDesignColumns ? Invariant($"; the first {MostDesignColumns} are shown") : "";
        return $"<figure><figcaption>Run {index + 1}: {run.Design.Times.Count} scans, {columns.Count} columns{cut}</figcaption>{Charts.Design([.. columns.Take(MostDesignColumns)], run.Design.Magnitude.TaskCount)}</figure>";
    }
}
