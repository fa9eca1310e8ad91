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
        var verdict = new Verdict(fit);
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
            {verdict.ToHtml()}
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

    /// <summary>The warnings, the notes and the methods paragraph.</summary>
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
}
