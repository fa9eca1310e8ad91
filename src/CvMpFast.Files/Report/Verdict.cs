using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>A subject's or a group's result in plain words: what was found, and what may mislead.</summary>
internal sealed class Verdict(ReportMaps maps, IReadOnlyList<string> warnings, List<Check> checks)
{
    private const int UnfoldedCautions = 3;

    private readonly int _contrastsWithRegions = maps.Contrasts.Count(contrast => contrast.Regions.Count > 0);

    public List<Check> Checks => checks;

    public List<string> Findings => [.. maps.Contrasts.Select(contrast => $"{contrast.Name}: {contrast.Summary}")];

    public bool IsConfirmed => maps.IsTested && _contrastsWithRegions > 0;

    public string Headline => $"{Answer} {Reservation}".TrimEnd();

    private List<string> Cautions => [.. warnings, .. checks.SelectMany(check => check.Cautions)];

    private string Answer => (_contrastsWithRegions, maps.Contrasts.Length) switch
    {
        (0, _) => maps.IsTested ? "No activation is confirmed." : "No voxel is active.",
        _ when !maps.IsTested => "Voxels are called active, but no sham designs tested them.",
        (_, 1) => "Activation is confirmed.",
        var (confirmed, all) when confirmed == all => "Activation is confirmed in every contrast.",
        var (confirmed, all) => Invariant($"Activation is confirmed in {confirmed} of {all} contrasts."),
    };

    /// <summary>What to read before relying on the answer. It is empty where nothing looked wrong.</summary>
    private string Reservation => checks.Select(check => check.Trouble).OfType<string>().ToArray() switch
    {
        [_, ..] troubles => $"But {Phrases.And(troubles)}, so take care.",
        _ when warnings.Count > 1 => Invariant($"Read the {warnings.Count} warnings too."),
        _ => warnings.Count == 1 ? "Read the warning too." : "",
    };

    public static Verdict Of(SubjectFit fit) =>
        new(ReportMaps.Of(fit), [.. fit.Result.Warnings.Select(warning => Shortened(warning, fit))], Check.All(fit));

    /// <summary>The verdict as fit.json holds it, which is where a study's index reads it.</summary>
    public JsonObject ToJson() => new()
    {
        ["headline"] = Headline,
        ["findings"] = Json.List(Findings),
        ["cautions"] = Json.List(Cautions),
    };

    /// <summary>The box at the top of a report. Its class gives its colour.</summary>
    public Html ToHtml(Html found, params string[] moreCautions)
    {
        List<string> cautions = [.. Cautions, .. moreCautions];
        var doubts = cautions.Count == 0
            ? Raw("""<p>None of the <a href="#checks">checks</a> found a problem.</p>""")
            : FirstFew(cautions, UnfoldedCautions);
        return $"""
            <section id="verdict" class="{(Reservation != "" ? "doubtful" : IsConfirmed ? "confirmed" : "")}">
            <h2>{Headline}</h2>
            <div>
            <div><h3>What was found</h3>{found}</div>
            <div id="cautions"><h3>What may mislead</h3>{doubts}</div>
            </div>
            </section>
            """;
    }

    /// <summary>A message without its inputs' folders. The full text is under Notes and warnings.</summary>
    private static string Shortened(string message, SubjectFit fit)
    {
        foreach (string folder in fit.Inputs.SelectMany(run => run).Select(file => Path.GetDirectoryName(file.Path)!))
        {
            foreach (string spelling in new[] { folder, Path.GetRelativePath(".", folder) })
            {
                // The leading space holds the match to the start of a path.
                string start = $" {spelling}{Path.DirectorySeparatorChar}";
                message = $" {message}".Replace(start, " ", StringComparison.Ordinal)[1..];
            }
        }

        // With one run, the image's name at the start of a message says nothing.
        if (fit.Inputs is [[var image, ..]]
            && message.Split(": ", 2) is [var name, [var letter, .. var rest]]
            && name == Path.GetFileName(image.Path))
        {
            return char.ToUpperInvariant(letter) + rest;
        }

        return message;
    }
}
