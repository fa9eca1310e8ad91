using System.Diagnostics;
using System.Text.Json.Nodes;
using CvMpFast.Files.Fits;
using CvMpFast.Files.Images;
using CvMpFast.Files.Report;

namespace CvMpFast.Files.Output;

/// <summary>Names the files of a fit, and makes them side by side.</summary>
/// <param name="fit">The fit.</param>
/// <param name="withReport">Whether to add the report and the overview.</param>
/// <param name="prefix">What every name starts with, in a BIDS derivative.</param>
internal sealed class ResultFiles(PlacedFit fit, bool withReport, string prefix = "")
{
    public const string ReportName = "report.html";

    /// <summary>More files to save with the fit's own.</summary>
    public List<OutputFile> Extra { get; } = [];

    /// <summary>More keys for fit.json.</summary>
    public Dictionary<string, JsonNode> ExtraKeys { get; } = [];

    public static string StatMap(string label, string part, string stat) =>
        $"contrast-{label}_part-{part}_stat-{stat}_statmap.nii.gz";

    public static string KindMap(string label) => $"contrast-{label}_dseg.nii.gz";

    public static string ConfirmedMap(string label) => $"contrast-{label}_desc-confirmed_dseg.nii.gz";

    public void Save(OutputOptions output, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        var folder = new OutputFolder(output.Folder, output.Overwrite, prefix + FitRecord.FileName)
        {
            IsShared = prefix != "",
        };
        OutputFile[] files = [.. List().Select(file => file with { Name = prefix + file.Name })];
        string[] inputs = [.. fit.Inputs.SelectMany(run => run).Select(input => input.Path)];
        folder.Write(files, Record, inputs, fit.Result.Settings.Threads!.Value, cancellation);

        JsonObject Record()
        {
            var record = FitRecord.Of(fit);
            record["seconds"]!["write"] = Math.Round(Stopwatch.GetElapsedTime(start).TotalSeconds, 6);
            foreach (var (key, value) in ExtraKeys)
            {
                record[key] = value;
            }

            return record;
        }
    }

    /// <summary>The slowest come first.</summary>
    private IEnumerable<OutputFile> List()
    {
        var result = fit.Result;
        if (withReport)
        {
            yield return new(ReportName, () => ReportPage.Render(fit));
            yield return new("overview.png", () => Overview.Draw(fit));
        }

        foreach (var file in CorrectionFiles.List(fit, RunEntity))
        {
            yield return file;
        }

        if (result.Settings.SaveTraces)
        {
            yield return new("traces.tsv.gz", () => ResultTables.Traces(result));
        }

        yield return new("clusters.tsv", () => ResultTables.Clusters(fit));
        yield return new("design.tsv", () => ResultTables.Design(result, fit.RunNumbers));
        foreach (var contrast in result.Contrasts)
        {
            foreach (var part in contrast.Parts)
            {
                foreach (var (stat, map) in part.Statistics)
                {
                    var intent = stat == "z" ? Intent.ZScore : Intent.Estimate;
                    yield return Image(StatMap(contrast.Label, part.Part, stat), map, intent);
                }
            }

            yield return Image(KindMap(contrast.Label), contrast.Kinds);
            if (contrast.Confirmed is { } confirmed)
            {
                yield return Image(ConfirmedMap(contrast.Label), confirmed);
            }
        }

        foreach (var (index, run) in result.Runs.Index())
        {
            foreach (var (part, stat, map) in run.Statistics)
            {
                yield return Image(RunEntity(index) + $"part-{part}_stat-{stat}_statmap.nii.gz", map);
            }
        }

        yield return Image("mask.nii.gz", result.Mask);
        foreach (var file in Extra)
        {
            yield return file;
        }
    }

    /// <summary>What starts the names of one run's own files, where there are several runs.</summary>
    private string RunEntity(int index) =>
        fit.Result.Runs.Count > 1 ? Invariant($"run-{fit.RunNumbers[index]}_") : "";

    /// <summary>A map of bytes holds labels, and one of floats an estimate unless it is said to hold more.</summary>
    private OutputFile Image<TValue>(string name, VoxelMap<TValue> map, Intent intent = Intent.Estimate)
        where TValue : unmanaged
    {
        intent = typeof(TValue) == typeof(float) ? intent : Intent.Label;
        return new(name, file => NiftiWriter.Write(file, map, fit.Space, intent));
    }
}
