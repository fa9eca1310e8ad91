using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using CvMpFast.Files.Output;
using CvMpFast.Files.Report;

namespace CvMpFast.Files.Bids;

/// <summary>The top of a derivative data set: its description, its logs and its index. Several processes may write to it at once.</summary>
internal sealed class Derivative(string root)
{
    private const string Generator = "CvMpFast";
    private const string ErrorSuffix = "_error.txt";
    private const string RecordSuffix = "_" + FitRecord.FileName;

    private string Description => Path.Combine(root, "dataset_description.json");

    private string Index => Path.Combine(root, "index.html");

    private string Logs => Path.Combine(root, "logs");

    /// <summary>Refuses a folder that is another data set.</summary>
    public void Check(string source)
    {
        if (InputFile.Guard(root, () => Path.GetRelativePath(source, root)) == ".")
        {
            throw new InputException($"{root}: the output cannot be the BIDS data set itself. Use its derivatives/cvmp, for one.");
        }

        if (new[] { Description, Index }.FirstOrDefault(path => File.Exists(path) && !File.ReadAllText(path).Contains(Generator, StringComparison.Ordinal)) is { } foreign)
        {
            throw new InputException($"{foreign}: cvmp did not write this file, so the folder is another data set. Pick another OUTPUT_DIR.");
        }
    }

    /// <summary>Writes the description once, since users add their authors and licence to it.</summary>
    public void Describe()
    {
        new OutputFolder(root, overwrite: true, recordName: ".none").Check();
        if (!File.Exists(Description))
        {
            Replace(Description, FitRecord.ToBytes(new JsonObject
            {
                ["Name"] = "Magnitude and phase activation maps",
                ["BIDSVersion"] = "1.10.0",
                ["DatasetType"] = "derivative",
                ["GeneratedBy"] = FitRecord.List([new JsonObject { ["Name"] = Generator, ["Version"] = Activation.Version }]),
            }));
        }
    }

    /// <summary>Keeps the cause of a failure until that fit succeeds.</summary>
    public void Log(UnitOutcome outcome)
    {
        string path = Path.Combine(Logs, outcome.Name + ErrorSuffix);
        if (outcome.Status == UnitStatus.Failed)
        {
            Replace(path, Encoding.UTF8.GetBytes(outcome.Message + "\n"));
        }
        else if (File.Exists(path))
        {
            File.Delete(path);
        }
    }

    /// <summary>Lists all that the folder holds, not only this process's fits, and again if another finished meanwhile.</summary>
    public void WriteIndex()
    {
        for (string[] listed = [], found = Find(); !found.SequenceEqual(listed); listed = found, found = Find())
        {
            var rows = found.Skip(1).Select(path => path.EndsWith(ErrorSuffix, StringComparison.Ordinal) ? FailureRow(path) : FitRow(path));
            Replace(Index, Html.Page("CvMpFast study", $"<h1>Task activation by subject</h1>{Html.Table(["Fit", "Status", "Active voxels", "Warnings"], rows)}"));
        }
    }

    private static void Replace(string path, byte[] content)
    {
        string folder = Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!).FullName;
        using var staging = Staging.In(folder, folder);
        File.WriteAllBytes(Path.Combine(staging.Fresh, "file"), content);
        File.Move(Path.Combine(staging.Fresh, "file"), path, overwrite: true);
    }

    private static Html FailureRow(string path) =>
        $"""<td>{Path.GetFileName(path)[..^ErrorSuffix.Length]}</td><td>failed</td><td colspan="2">{(File.Exists(path) ? File.ReadAllText(path) : "")}</td>""";

    private static string Counts(JsonElement contrast) =>
        $"{contrast.GetProperty("name")}: {string.Join(", ", contrast.GetProperty("parts").EnumerateObject().Select(part => $"{part.Value.GetProperty("active_voxels")} {part.Name}"))}";

    /// <summary>The root, so that the list is never empty, and then the records and the logs.</summary>
    private string[] Find()
    {
        var deep = new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 3 };
        return [root, .. Directory.EnumerateFiles(root, "sub-*" + RecordSuffix, deep).Concat(Directory.EnumerateFiles(root, "sub-*" + ErrorSuffix, deep)).OrderBy(Path.GetFileName, StringComparer.Ordinal)];
    }

    private Html FitRow(string path)
    {
        string name = Path.GetFileName(path)[..^RecordSuffix.Length], report = $"{path[..^RecordSuffix.Length]}_{ResultFiles.ReportName}";
        string link = string.Join('/', Path.GetRelativePath(root, File.Exists(report) ? report : path).Split(Path.DirectorySeparatorChar).Select(Uri.EscapeDataString));
        return FitRecord.TryRead(path) is not { } record ? Html.Of($"<td>{name}</td><td>unreadable</td>") : $"""
            <td><a href="{link}">{name}</a></td><td>fitted</td>
            <td>{record.GetProperty("contrasts").EnumerateArray().Select(contrast => Html.Of($"{Counts(contrast)}<br>"))}</td><td>{record.GetProperty("warnings").GetArrayLength()}</td>
            """;
    }
}
