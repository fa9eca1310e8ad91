using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>report.html: one file that opens on the verdict, and then shows the evidence for it.</summary>
internal static class ReportPage
{
    private const string PhaseSigns =
        "A vein's phase goes up on one side and down on the other, so each voxel's is given the sign of the peak's.";

    public static byte[] Render(SubjectFit fit)
    {
        var result = fit.Result;
        var maps = ReportMaps.Of(fit);
        var verdict = Verdict.Of(fit);
        string source = fit.Inputs is [[var first, ..], ..] ? Path.GetFileName(first.Path) : "arrays";
        string runs = result.Runs.Count > 1 ? $" and {Phrases.Count(result.Runs.Count - 1, "more run")}" : "";
        var volumes = new PackedVolumes();
        var data = new ViewerData(maps, volumes).ToJson();
        data["courses"] = new TimeCourseData(fit, volumes).ToJson();
        bool hasPhase = result.Settings.Model == Model.MagnitudePhase;
        return Page($"CvMpFast: {source}", $"""
            <header>
            <h1>Task activation <small>{source}{runs}</small></h1>
            <nav><a href="#region">Time course</a><a href="#checks">Checks</a><a href="#design">Design</a>
            <a href="#warnings">Notes and warnings</a><a href="#paragraph">Methods</a></nav>
            </header>
            {verdict.ToHtml(Found(result, verdict))}
            {ViewerSection.Render(maps)}
            <h2 id="region">Time course</h2>
            <p class="quiet">The mean of the chosen region's voxels, without baseline, drift and confounds. They were
            picked for responding, so the plots flatter the fit. {(hasPhase ? PhaseSigns : "")}</p>
            <div id="courses"></div>
            <h2 id="checks">Checks</h2>
            {verdict.Checks.Select(check => check.ToHtml())}
            <h2 id="design">Design</h2>
            <div class="pairs">{NamedRun.Of(fit).Select(run => DesignPlot.Of(run.Maps.Design, run.Prefix))}</div>
            {Ending(result.Warnings, result.Notes, MethodsText.Of(fit))}
            {ViewerSection.Scripts(data)}
            """, volumes.All);
    }

    public static Html Ending(IEnumerable<string> warnings, IEnumerable<string> notes, string methods) => $"""
        <h2 id="warnings">Notes and warnings</h2>
        <h3>What looked wrong</h3>
        {List(warnings.DefaultIfEmpty("Nothing."))}
        <h3>What the fit worked out for itself</h3>
        {List(notes.DefaultIfEmpty("Nothing."))}
        <h2 id="paragraph">Methods</h2>
        <p id="methods">{methods}</p>
        <p id="citation">{MethodsText.Citation}</p>
        """;

    /// <summary>A line for each contrast, and what the answer means.</summary>
    private static Html Found(FitResult result, Verdict verdict)
    {
        const int UnfoldedContrasts = 6;
        string rate = Invariant($"{result.Settings.ClusterP * 100:G3}%");
        string meaning = result.Contrasts[0].Confirmed is null
            ? "Smooth noise can pass for activation, and only sham designs measure how often it does."
            : verdict.IsConfirmed
            ? $"Report only confirmed regions. Noise alone should give one in about {rate} of contrasts."
            : "That does not prove that there is no effect: a weak or small one can be missed.";
        var lines = result.Contrasts.Zip(verdict.Findings, WithDetail);
        return $"""{FirstFew([.. lines], UnfoldedContrasts)}<p class="quiet">{meaning}</p>""";
    }

    private static string WithDetail(ContrastMaps contrast, string line)
    {
        if (contrast.Regions.Count == 0)
        {
            return contrast.Clusters.Count == 0
                ? line
                : $"{line}; noise could explain its {Phrases.Count(contrast.Clusters.Count, "unconfirmed cluster")}";
        }

        var parts = contrast.Parts.Where(part => contrast.Regions.Exists(region => (region.Kind & part.Bit) != 0));
        return contrast.Parts.Length == 1 ? line : $"{line}, in the {Phrases.And(parts.Select(Phrases.Part))}";
    }
}
