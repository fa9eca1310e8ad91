using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>report.html: one file that opens on the verdict, and then shows the evidence for it.</summary>
internal static class ReportPage
{
    private const string PhaseSigns =
        "A vein's phase goes up on one side and down on the other, so each voxel's is given the sign of the peak's.";

    /// <summary>The designs of further runs are only in design.tsv.</summary>
    private const int MostDesigns = 6;

    public static byte[] Render(SubjectFit fit, ReportFrame frame)
    {
        var result = fit.Result;
        var verdict = Verdict.Of(fit);
        string source = fit.Inputs is [[var first, ..], ..] ? Path.GetFileName(first.Path) : "arrays";
        string runs = result.Runs.Count > 1 ? $" and {Phrases.Count(result.Runs.Count - 1, "more run")}" : "";
        bool hasPhase = result.Settings.Model == Model.MagnitudePhase;
        var designs = NamedRun.Of(fit).Take(MostDesigns).Select(run => DesignPlot.Of(run.Maps.Design, run.Prefix));
        Html courses = $"""
            <div id="courses"></div>
            <p class="quiet">The plots show the mean of the region's voxels, without baseline, drift and confounds. They
            were picked for responding, so the plots flatter the fit. {(hasPhase ? PhaseSigns : "")}</p>
            """;
        Html body = $"""
            {frame.Header($"Task activation <small>{source}{runs}</small>")}
            {verdict.ToHtml(Found(result, verdict))}
            {ViewerSection.Render(frame.Maps, courses)}
            {frame.Downloads()}
            <h2 id="checks">Checks</h2>
            {verdict.Checks.Select(check => check.ToHtml())}
            <h2 id="design">Design</h2>
            <div class="pairs">{designs}</div>
            <p>{(result.Runs.Count > MostDesigns ? "The other runs' designs are in design.tsv." : "")}</p>
            {ReportFrame.Ending(result.Warnings, result.Notes, MethodsText.Of(fit))}
            """;
        return frame.Render(source, body, "courses", volumes => new TimeCourseData(fit, volumes).ToJson());
    }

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
        int alone = contrast.Regions.Count(region => region.IsPhaseAlone);
        return contrast.Parts.Length == 1 ? line
            : $"{line}, in the {Phrases.And(parts.Select(Phrases.Part))}"
                + (alone > 0 ? Invariant($"; {alone} in the phase alone, which is likely an artefact") : "");
    }
}
