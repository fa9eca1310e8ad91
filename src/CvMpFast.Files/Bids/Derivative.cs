using System.Text;
using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;

namespace CvMpFast.Files.Bids;

/// <summary>
/// The top of a derivative data set: its description, its logs and its index. Several processes may write to it at
/// once.
/// </summary>
internal sealed class Derivative(string root)
{
    public const string ErrorSuffix = "_error.txt";
    public const string RecordSuffix = "_" + FitRecord.FileName;

    public const string Groups = "group";

    /// <summary>The files of a fit for which BIDS has no name yet, which a validator is to pass over.</summary>
    private static readonly string[] Unnamed =
    [
        "*.html", "*.png", "logs", "*_statmap.nii.gz", "*_contrast-*_dseg.nii.gz", "*_desc-corrected_*", "*_fit.json",
        "*_clusters.tsv", "*_design.tsv", "*_motion.tsv", "*_traces.tsv.gz", "*_confirmed.tsv",
        "*_contrast-*_probseg.nii.gz", "*_regions.tsv", "*_xfm.txt", "*_xfm.nii.gz", "*_xfm.json", Groups,
        "*_contrast-*_dseg.tsv", "*_responses.tsv", "*_trials.tsv", "*_runs.tsv",
    ];

    private string Description => Path.Combine(root, "dataset_description.json");

    private string Index => Path.Combine(root, "index.html");

    private string Logs => Path.Combine(root, "logs");

    /// <summary>Refuses a folder that is another data set.</summary>
    public void Check(string source)
    {
        if (InputFile.Guard(root, () => Path.GetRelativePath(source, root)) == ".")
        {
            throw new InputException(
                $"{root}: the output cannot be the BIDS data set itself. Use its derivatives/CvMpFast, for one.");
        }

        foreach (string path in (string[])[Description, Index])
        {
            if (File.Exists(path) && !File.ReadAllText(path).Contains(FitRecord.Generator, StringComparison.Ordinal))
            {
                throw new InputException(
                    $"{path}: cvmp did not write this file, so the folder is another data set. "
                    + "Pick another OUTPUT_DIR.");
            }
        }
    }

    /// <summary>Writes the description once, since users add their authors and licence to it.</summary>
    public void Describe()
    {
        new OutputFolder(root, overwrite: true, recordName: ".none").Check();
        Ignore();
        if (!File.Exists(Description))
        {
            var generator = new JsonObject { ["Name"] = FitRecord.Generator, ["Version"] = Activation.Version };
            Replace(Description, Json.ToBytes(new JsonObject
            {
                ["Name"] = "Magnitude and phase activation maps",
                ["BIDSVersion"] = "1.10.0",
                ["DatasetType"] = "derivative",
                ["GeneratedBy"] = Json.List([generator]),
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

    /// <summary>Lists every fit in the folder, and does so again if another process finished one meanwhile.</summary>
    public void WriteIndex()
    {
        string[] listed;
        do
        {
            listed = RecordsAndLogs();
            Replace(Index, StudyIndex.Render(root, listed));
        }
        while (!listed.SequenceEqual(RecordsAndLogs()));
    }

    private static void Replace(string path, byte[] content)
    {
        string folder = Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!).FullName;
        using var staging = Staging.In(folder, folder);
        File.WriteAllBytes(Path.Combine(staging.Fresh, "file"), content);
        File.Move(Path.Combine(staging.Fresh, "file"), path, overwrite: true);
    }

    /// <summary>Adds to .bidsignore what it lacks, and keeps what users have put there.</summary>
    private void Ignore()
    {
        string path = Path.Combine(root, ".bidsignore");
        string[] lines = File.Exists(path) ? File.ReadAllLines(path) : [];
        if (Unnamed.Except(lines).Any())
        {
            Replace(path, Encoding.UTF8.GetBytes(string.Join('\n', [.. lines, .. Unnamed.Except(lines), ""])));
        }
    }

    public string[] RecordsAndLogs()
    {
        var deep = new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 3 };
        var records = Directory.EnumerateFiles(root, "sub-*" + RecordSuffix, deep);
        var logs = Directory.EnumerateFiles(root, "sub-*" + ErrorSuffix, deep);
        return [.. records.Concat(logs).OrderBy(Path.GetFileName, StringComparer.Ordinal)];
    }
}
