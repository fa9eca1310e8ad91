using System.Text.Json;
using CvMpFast.Files.Output;
using CvMpFast.Files.Report;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Bids;

/// <summary>A study's index.html: a row for each fit with its verdict, and one for each failure.</summary>
internal static class StudyIndex
{
    /// <summary>The page for the derivative at <paramref name="root"/>.</summary>
    /// <param name="root">The derivative's folder.</param>
    /// <param name="paths">Its fits' records and its failures' logs, in the order to show.</param>
    public static byte[] Render(string root, IEnumerable<string> paths)
    {
        var rows = paths.Select(path => path.EndsWith(Derivative.ErrorSuffix, StringComparison.Ordinal)
            ? FailureRow(path)
            : FitRow(root, path, Path.GetFileName(path)[..^Derivative.RecordSuffix.Length]));
        string folder = Path.Combine(root, Derivative.Groups);
        var groups = (Directory.Exists(folder) ? Directory.GetDirectories(folder, "task-*") : [])
            .Order(StringComparer.Ordinal)
            .Select(group => FitRow(root, Path.Combine(group, FitRecord.FileName), "group " + Path.GetFileName(group)));
        string[] header = ["Fit", "Status", "Verdict", "What was found", "What may mislead"];
        return Page("CvMpFast study", $"""
            <h1>Task activation by subject</h1>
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
        if (FitRecord.TryRead(path) is not { } record)
        {
            return $"""<td>{name}</td><td class="concern" colspan="4">unreadable</td>""";
        }

        string report = path[..^FitRecord.FileName.Length] + ResultFiles.ReportName;
        string target = Path.GetRelativePath(root, File.Exists(report) ? report : path);
        string link = string.Join('/', target.Split(Path.DirectorySeparatorChar).Select(Uri.EscapeDataString));
        var (headline, findings, cautions) = VerdictOf(record);
        return $"""
            <td><a href="{link}">{name}</a></td><td>fitted</td><td>{headline}</td>
            <td>{findings.Select(line => Of($"{line}<br>"))}</td>
            <td>{(cautions.Length == 0 ? Raw("No warning") : Verdict.FirstFew([.. cautions], shown: 1))}</td>
            """;
    }

    /// <summary>Release 0.1.0 wrote no verdict, so its records are told by their active voxels and warnings.</summary>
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

    private static string[] Texts(JsonElement parent, string key) =>
        [.. parent.GetProperty(key).EnumerateArray().Select(text => text.ToString())];

    private static string ActiveVoxels(JsonElement contrast)
    {
        var parts = contrast.GetProperty("parts").EnumerateObject()
            .Select(part => $"{part.Value.GetProperty("active_voxels")} {part.Name}");
        return $"{contrast.GetProperty("name")}: {string.Join(", ", parts)} voxels active";
    }
}
