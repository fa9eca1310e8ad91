using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>A fit in plain words: what was found, and what may mislead.</summary>
internal sealed class Verdict
{
    private const int ContrastsShown = 6, CautionsShown = 3;

    private readonly SubjectFit _fit;
    private readonly IReadOnlyList<ContrastMaps> _contrasts;

    public Verdict(SubjectFit fit)
    {
        _fit = fit;
        _contrasts = fit.Result.Contrasts;
        Checks = Check.All(fit);
        Cautions = [.. fit.Result.Warnings.Select(Shortened), .. Checks.SelectMany(check => check.Cautions)];
    }

    public List<Check> Checks { get; }

    /// <summary>The fit's warnings, and then what the checks have to add.</summary>
    public List<string> Cautions { get; }

    public bool IsTested => _contrasts[0].Confirmed is not null;

    public bool IsConfirmed => IsTested && _contrasts.Any(contrast => contrast.Regions.Count > 0);

    /// <summary>The answer, and what to read before relying on it.</summary>
    public string Headline => $"{Answer} {Reservation}".TrimEnd();

    /// <summary>Empty where nothing looked wrong.</summary>
    private string Reservation
    {
        get
        {
            string[] troubles = [.. Checks.Select(check => check.Trouble).OfType<string>()];
            return (troubles.Length, _fit.Result.Warnings.Count) switch
            {
                (0, 0) => "",
                (0, var warnings) => ReadToo(warnings),
                _ => $"But {Phrases.And(troubles)}, so take care.",
            };
        }
    }

    private string Answer
    {
        get
        {
            if (!IsTested)
            {
                return _contrasts.Any(contrast => contrast.Regions.Count > 0)
                    ? "Voxels are called active, but no sham designs tested them."
                    : "No voxel is active.";
            }

            return AnswerFor(_contrasts.Count(contrast => contrast.Regions.Count > 0), _contrasts.Count);
        }
    }

    /// <summary>The verdict as fit.json holds it, which is where a study's index reads it.</summary>
    public JsonObject ToJson() => new()
    {
        ["headline"] = Headline,
        ["findings"] = Json.List(_contrasts.Select(Found)),
        ["cautions"] = Json.List(Cautions),
    };

    public Html ToHtml() => Box(
        Headline,
        Reservation != "" ? "doubtful" : IsConfirmed ? "confirmed" : "",
        $"""{FirstFew([.. _contrasts.Select(Line)], ContrastsShown)}<p class="quiet">{Meaning()}</p>""",
        Cautions);

    public static string ReadToo(int warnings) =>
        warnings == 1 ? "Read the warning too." : Invariant($"Read the {warnings} warnings too.");

    public static string AnswerFor(int confirmed, int contrasts) => (confirmed, contrasts) switch
    {
        (0, _) => "No activation is confirmed.",
        (_, 1) => "Activation is confirmed.",
        _ when confirmed == contrasts => "Activation is confirmed in every contrast.",
        _ => Invariant($"Activation is confirmed in {confirmed} of {contrasts} contrasts."),
    };

    /// <summary>The box at the top of a report. <paramref name="mood"/> is its class, which gives its colour.</summary>
    public static Html Box(string headline, string mood, Html found, List<string> cautions)
    {
        var doubts = cautions.Count == 0
            ? Of($"""<p>None of the <a href="#checks">checks</a> found a problem.</p>""")
            : FirstFew(cautions, CautionsShown);
        return $"""
            <section id="verdict" class="{mood}">
            <h2>{headline}</h2>
            <div>
            <div><h3>What was found</h3>{found}</div>
            <div id="cautions"><h3>What may mislead</h3>{doubts}</div>
            </div>
            </section>
            """;
    }

    /// <summary>A list whose later lines are folded away.</summary>
    public static Html FirstFew(List<string> lines, int shown) => lines.Count <= shown
        ? List(lines)
        : $"{List(lines[..shown])}{Fold(Invariant($"{lines.Count - shown} more"), List(lines[shown..]))}";

    private static string Found(ContrastMaps contrast) =>
        $"{contrast.Name}: {Phrases.Found(contrast.Regions, contrast.Confirmed is not null)}";

    private static string Line(ContrastMaps contrast)
    {
        string line = Found(contrast);
        if (contrast.Regions.Count == 0)
        {
            return contrast.Clusters.Count == 0
                ? line
                : $"{line}; noise could explain its {Phrases.Count(contrast.Clusters.Count, "unconfirmed cluster")}";
        }

        var parts = contrast.Parts.Where(part => contrast.Regions.Exists(region => (region.Kind & part.Bit) != 0));
        return contrast.Parts.Length == 1 ? line : $"{line}, in the {Phrases.And(parts.Select(Phrases.Part))}";
    }

    private string Meaning()
    {
        if (!IsTested)
        {
            return "Smooth noise can pass for activation, and only sham designs measure how often it does.";
        }

        string rate = Invariant($"{_fit.Result.Settings.ClusterP * 100:G3}%");
        return IsConfirmed
            ? $"Report only confirmed regions. Noise alone should give one in about {rate} of contrasts."
            : "That does not prove that there is no effect: a weak or small one can be missed.";
    }

    /// <summary>A message without its inputs' folders. The full text is under Notes and warnings.</summary>
    private string Shortened(string message)
    {
        foreach (string folder in _fit.Inputs.SelectMany(run => run).Select(file => Path.GetDirectoryName(file.Path)!))
        {
            foreach (string spelling in new[] { folder, Path.GetRelativePath(".", folder) })
            {
                // The leading space holds the match to the start of a path.
                message = $" {message}".Replace($" {spelling}/", " ", StringComparison.Ordinal)[1..];
            }
        }

        // With one run, the image's name at the start of a message says nothing.
        if (_fit.Inputs is [[var image, ..]]
            && message.Split(": ", 2) is [var name, [var letter, .. var rest]]
            && name == Path.GetFileName(image.Path))
        {
            return char.ToUpperInvariant(letter) + rest;
        }

        return message;
    }
}
