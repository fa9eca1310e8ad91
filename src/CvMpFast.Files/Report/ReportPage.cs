using CvMpFast.Files.Fits;
using static CvMpFast.Files.Drawing.Html;

namespace CvMpFast.Files.Report;

/// <summary>report.html: one file that opens on the verdict, and then shows the evidence for it.</summary>
internal static class ReportPage
{
    public static byte[] Render(PlacedFit fit)
    {
        var result = fit.Result;
        var verdict = new Verdict(fit);
        string source = fit.Inputs is [[var first, ..], ..] ? Path.GetFileName(first.Path) : "arrays";
        string runs = result.Runs.Count > 1 ? $" and {Words.Count(result.Runs.Count - 1, "more run")}" : "";
        var data = new ViewerData(fit);
        return Page($"CvMpFast: {source}", $"""
            <header>
            <h1>Task activation <small>{source}{runs}</small></h1>
            <nav><a href="#checks">Checks</a><a href="#peaks">Peaks</a><a href="#design">Design</a>
            <a href="#warnings">Notes and warnings</a><a href="#paragraph">Methods</a></nav>
            </header>
            {verdict.ToHtml()}
            {ViewerSection.Render(fit)}
            <h2 id="checks">Checks</h2>
            {verdict.Checks.Select(check => check.ToHtml())}
            <h2 id="peaks">Peaks</h2>
            {TimePlots.Peaks(fit)}
            <h2 id="design">Design</h2>
            {TimePlots.Designs(fit)}
            <h2 id="warnings">Notes and warnings</h2>
            <h3>What looked wrong</h3>
            {List(result.Warnings.DefaultIfEmpty("Nothing."))}
            <h3>What the fit worked out for itself</h3>
            {List(result.Notes.DefaultIfEmpty("Nothing."))}
            <h2 id="paragraph">Methods</h2>
            <p id="methods">{MethodsText.Of(fit)}</p>
            <p>{MethodsText.Citation}</p>
            <script id="data" type="application/json">{Raw(data.Description)}</script>
            <script>"use strict";
            {Resource("volumes.js")}
            {Resource("planes.js")}
            {Resource("viewer.js")}</script>
            """, data.Volumes);
    }
}
