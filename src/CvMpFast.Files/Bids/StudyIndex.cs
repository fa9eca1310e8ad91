using System.Text.Json;
using CvMpFast.Files.Output;
using CvMpFast.Files.Report;
using static CvMpFast.Files.Output.FitRecord;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Bids;

/// <summary>A study's index.html: a row for each fit with its verdict, and one for each failure.</summary>
internal static class StudyIndex
{
    /// <summary><paramref name="paths"/> are the fits' records and the failures' logs, in the order to show.</summary>
    public static byte[] Render(string root, string[] paths)
    {
        var rows = paths.Select(path => path.EndsWith(Derivative.ErrorSuffix, StringComparison.Ordinal)
            ? FailureRow(path)
            : FitRow(root, path, Path.GetFileName(path)[..^Derivative.RecordSuffix.Length]));
        string folder = Path.Combine(root, Derivative.Groups);
        var groups = (Directory.Exists(folder) ? Directory.GetDirectories(folder, "task-*") : [])
            .Order(StringComparer.Ordinal)
            .Select(group => FitRow(root, Path.Combine(group, FileName), "group " + Path.GetFileName(group)));
        int failed = paths.Count(path => path.EndsWith(Derivative.ErrorSuffix, StringComparison.Ordinal));
        string[] header = ["Fit", "Status", "Verdict", "What was found", "What may mislead"];
        return Page("CvMpFast study", $"""
            <h1>Task activation by subject</h1>
            <p id="counts">{paths.Length - failed} fitted,
            <b class="{(failed > 0 ? "concern" : "")}">{failed} failed</b></p>
            <div class="study">{Table(header, groups.Concat(rows))}</div>
            """);
    }

    private static Html FailureRow(string path)
    {
        string name = Path.GetFileName(path)[..^Derivative.ErrorSuffix.Length];
        string cause = File.Exists(path) ? File.ReadAllText(path) : "";
        return $"""<td>{name}</td><td class="concern">failed</td><td colspan="3">{cause}</td>""";
    }

    private static Html FitRow(string root, string path, string name)
    {
        if (TryRead(path) is not { } record)
        {
            return $"""<td>{name}</td><td class="concern" colspan="4">unreadable</td>""";
        }

        string report = path[..^FileName.Length] + ResultFiles.ReportName;
        var (headline, findings, cautions) = VerdictOf(record);
        return $"""
            <td>{Link(root, File.Exists(report) ? report : path, name)}</td><td>fitted</td><td>{headline}</td>
            <td>{findings.Select(line => Of($"{line}<br>"))}</td>
            <td>{(cautions.Length == 0 ? Raw("No warning") : FirstFew([.. cautions], unfolded: 1))}</td>
            """;
    }

    /// <summary>
    /// Release 0.1.0 wrote no verdict, so its fits are described by their active voxels and warnings.
    /// </summary>
    private static (string Headline, string[] Findings, string[] Cautions) VerdictOf(JsonElement record)
    {
        if (record.TryGetProperty("verdict", out var verdict))
        {
            return (verdict.GetProperty("headline").ToString(), Texts(verdict, "findings"), Texts(verdict, "cautions"));
        }

        string headline = $"Fitted by version {record.GetProperty("version")}, which did not test clusters.";
        var findings = record.GetProperty("contrasts").EnumerateArray().Select(ActiveVoxels);
        return (headline, [.. findings], Texts(record, "warnings"));
    }

    private static string ActiveVoxels(JsonElement contrast)
    {
        var parts = contrast.GetProperty("parts").EnumerateObject()
            .Select(part => $"{part.Value.GetProperty("active_voxels")} {part.Name}");
        return $"{contrast.GetProperty("name")}: {string.Join(", ", parts)} voxels active";
    }
}
