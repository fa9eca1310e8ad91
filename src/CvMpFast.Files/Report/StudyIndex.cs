using System.Text.Json;
using CvMpFast.Files.Bids;
using CvMpFast.Files.Output;

namespace CvMpFast.Files.Report;

/// <summary>A study's index.html: a row for each fit and for each failure.</summary>
internal static class StudyIndex
{
    /// <summary>The page for the derivative at <paramref name="root"/>.</summary>
    /// <param name="root">The derivative's folder.</param>
    /// <param name="paths">Its fits' records and its failures' logs, in the order to show.</param>
    public static byte[] Render(string root, IEnumerable<string> paths)
    {
        var rows = paths.Select(path =>
            path.EndsWith(Derivative.ErrorSuffix, StringComparison.Ordinal) ? FailureRow(path) : FitRow(root, path));
        var table = Html.Table(["Fit", "Status", "Active voxels", "Warnings"], rows);
        return Html.Page("CvMpFast study", $"<h1>Task activation by subject</h1>{table}");
    }

    private static Html FailureRow(string path)
    {
        string name = Path.GetFileName(path)[..^Derivative.ErrorSuffix.Length];
        string cause = File.Exists(path) ? File.ReadAllText(path) : "";
        return $"""<td>{name}</td><td>failed</td><td colspan="2">{cause}</td>""";
    }

    private static Html FitRow(string root, string path)
    {
        string stem = path[..^Derivative.RecordSuffix.Length], name = Path.GetFileName(stem);
        if (FitRecord.TryRead(path) is not { } record)
        {
            return $"<td>{name}</td><td>unreadable</td>";
        }

        string report = $"{stem}_{ResultFiles.ReportName}";
        string target = Path.GetRelativePath(root, File.Exists(report) ? report : path);
        string link = string.Join('/', target.Split(Path.DirectorySeparatorChar).Select(Uri.EscapeDataString));
        var counts = record.GetProperty("contrasts").EnumerateArray().Select(c => Html.Of($"{Counts(c)}<br>"));
        return $"""
            <td><a href="{link}">{name}</a></td><td>fitted</td>
            <td>{counts}</td><td>{record.GetProperty("warnings").GetArrayLength()}</td>
            """;
    }

    private static string Counts(JsonElement contrast)
    {
        var parts = contrast.GetProperty("parts").EnumerateObject()
            .Select(part => $"{part.Value.GetProperty("active_voxels")} {part.Name}");
        return $"{contrast.GetProperty("name")}: {string.Join(", ", parts)}";
    }
}
