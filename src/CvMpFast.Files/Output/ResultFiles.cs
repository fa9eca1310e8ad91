using System.Diagnostics;
using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Output;

/// <summary>Names the files of a fit, and makes them side by side.</summary>
/// <param name="fit">The fit.</param>
/// <param name="withReport">Whether to add the report and the overview.</param>
/// <param name="prefix">What every name starts with, in a BIDS derivative.</param>
internal sealed class ResultFiles(SubjectFit fit, bool withReport, string prefix = "")
{
    public const string ReportName = "report.html", OverviewName = "overview.png";

    /// <summary>More files to save with the fit's own.</summary>
    public List<OutputFile> Extra { get; } = [];

    /// <summary>More keys for fit.json.</summary>
    public Dictionary<string, JsonNode> ExtraKeys { get; } = [];

    public void Save(OutputOptions output, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        var folder = new OutputFolder(output.Folder, output.Overwrite, prefix + FitRecord.FileName);
        OutputFile[] files = [.. List().Select(file => file with { Name = prefix + file.Name })];
        string[] inputs = [.. fit.Inputs.SelectMany(run => run).Select(input => input.Path), .. fit.SpaceFiles.Paths];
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

    private static IEnumerable<MapFile> MapsOf(ContrastMaps contrast)
    {
        string label = contrast.Label;
        foreach (var part in contrast.Parts)
        {
            foreach (var (stat, map) in part.Statistics)
            {
                yield return MapFile.Statistic(label, part.Part, stat, map);
            }

            if (part.ConfirmedZ is { } z)
            {
                yield return MapFile.ConfirmedZ(label, part.Part, z);
            }
        }

        yield return MapFile.Of(MapFile.KindMap(label), contrast.Kinds);
        if (contrast.Confirmed is { } confirmed)
        {
            yield return MapFile.Of(MapFile.ConfirmedMap(label), confirmed);
            yield return MapFile.RegionNumbers(label, contrast.RegionNumbers!);
        }

        if (contrast.Vein is { } vein)
        {
            yield return MapFile.Of($"contrast-{label}_desc-vein_probseg.nii.gz", vein);
        }
    }

    /// <summary>The slowest come first.</summary>
    private IEnumerable<OutputFile> List()
    {
        var result = fit.Result;
        if (withReport)
        {
            yield return new(ReportName, () => ReportPage.Render(fit));
            yield return new(OverviewName, () => Overview.Draw(ReportMaps.Of(fit)));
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
        if (result.Contrasts[0].Confirmed is not null)
        {
            yield return new(RegionTable.FileName, () => RegionTable.Of(ReportMaps.Of(fit)));
        }

        if (result.Labels is not null)
        {
            yield return new(AtlasTable.FileName, () => AtlasTable.Of(ReportMaps.Of(fit), ReportMaps.Of(fit).Atlas!));
        }

        var maps = Maps().ToList();
        foreach (var file in maps.Select(map => map.In(fit.Space)).Concat(InTemplate(maps)).Concat(Extra))
        {
            yield return file;
        }
    }

    /// <summary>The finished maps in the template's space, and the affine that leads there if it is our own.</summary>
    private List<OutputFile> InTemplate(List<MapFile> maps)
    {
        if (fit.Result.CommonSpace is not { } common)
        {
            return [];
        }

        var (resampler, space) = fit.InTemplate!.Value;
        string name = fit.SpaceFiles.Template!.Space;
        var files = maps.ConvertAll(map => map.In(space, resampler, name));
        if (!common.IsGiven)
        {
            var toRun = common.Alignment.ToTemplate.Inverse();
            files.Add(new($"from-boldref_to-{name}_mode-image_xfm.txt", () => ItkTransforms.Text(toRun)));
        }

        return files;
    }

    /// <summary>What starts the names of one run's own files, where there are several runs.</summary>
    private string RunEntity(int index) =>
        fit.Result.Runs.Count > 1 ? Invariant($"run-{fit.RunNumbers[index]}_") : "";

    private IEnumerable<MapFile> Maps()
    {
        var runs = fit.Result.Runs.SelectMany((run, index) => run.Statistics.Select(entry =>
            MapFile.Of(RunEntity(index) + $"part-{entry.Part}_stat-{entry.Stat}_statmap.nii.gz", entry.Map)));
        return [.. fit.Result.Contrasts.SelectMany(MapsOf), .. runs, MapFile.Of("mask.nii.gz", fit.Result.Mask)];
    }
}
