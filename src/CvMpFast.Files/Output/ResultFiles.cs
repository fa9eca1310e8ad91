using System.Diagnostics;
using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Output;

/// <summary>Names and writes the files of a fit. In a BIDS derivative, every name has a prefix.</summary>
internal sealed class ResultFiles(SubjectFit fit, string prefix = "")
{
    public const string ReportName = "report.html";

    public List<OutputFile> ExtraFiles { get; } = [];

    public List<(string Key, JsonNode Value)> ExtraRecord { get; } = [];

    /// <summary>
    /// The report, its figure, and the tables that it carries: those that a subject and a group both have, and more.
    /// </summary>
    public static IEnumerable<OutputFile> Summaries(
        ReportMaps maps, OutputOptions output, Func<ReportFrame, byte[]> page, string prefix = "",
        params CarriedFile[] more)
    {
        List<CarriedFile> files =
        [
            .. output.Report ? [new("overview.png", new(() => Overview.Draw(maps)))] : Array.Empty<CarriedFile>(),
            .. maps.IsTested ? [new("confirmed.tsv", new(() => RegionTables.Confirmed(maps)))] : (CarriedFile[])[],
            .. maps.Atlas is null ? [] : (CarriedFile[])[new("regions.tsv", new(() => RegionTables.OfAtlas(maps)))],
            .. more,
        ];
        var frame = new ReportFrame(
            maps, output.Folder, output.Study, files.ConvertAll(file => file with { Name = prefix + file.Name }));
        OutputFile[] report = output.Report ? [new(ReportName, () => page(frame))] : [];
        return report.Concat(files.Select(file => new OutputFile(file.Name, () => file.Content.Value)));
    }

    public void Save(OutputOptions output, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        var settings = fit.Result.Settings;
        var folder = new OutputFolder(output.Folder, output.Overwrite, prefix + FitRecord.FileName)
        {
            Pin = settings.Pin,
        };
        var files = Files(output);
        string[] inputs = [.. fit.Inputs.SelectMany(run => run).Select(input => input.Path), .. fit.SpaceFiles.Paths];
        folder.Write(files, Record, inputs, settings.Threads!.Value, cancellation);

        JsonObject Record()
        {
            var record = FitRecord.Of(fit);
            record["seconds"]!["write"] = Math.Round(Stopwatch.GetElapsedTime(start).TotalSeconds, 6);
            ExtraRecord.ForEach(entry => record[entry.Key] = entry.Value);
            return record;
        }
    }

    /// <summary>All but fit.json, the slowest first.</summary>
    public OutputFile[] Files(OutputOptions output)
    {
        var maps = Maps().ToList();
        string[] spaces = output.Study is null ? [] : ["", .. fit.Spaces.Select(space => $"space-{space.Name}_")];
        var clusters = new CarriedFile("clusters.tsv", new(() => ResultTables.Clusters(fit)));
        OutputFile[] files =
        [
            .. EstimateFiles.Saved(fit),
            .. Summaries(ReportMaps.Of(fit), output, frame => ReportPage.Render(fit, frame), prefix, clusters),
            .. fit.Result.Runs.SelectMany(CorrectedSeries),
            .. Tables(),
            .. maps.Select(map => map.In(fit.Space)),
            .. SpaceOutputs.Of(fit, maps, includesT1: prefix == ""),
            .. spaces.SelectMany(space => maps.SelectMany(map => map.Table(space))),
            .. ExtraFiles,
        ];
        return Array.ConvertAll(files, file => file with { Name = prefix + file.Name });
    }

    private IEnumerable<MapFile> MapsOf(ContrastMaps contrast)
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

        yield return MapFile.Kinds(MapFile.KindMap(label), contrast.Kinds, Phrases.Kinds(fit.Result));
        if (contrast.Confirmed is { } confirmed)
        {
            yield return MapFile.Kinds(MapFile.ConfirmedMap(label), confirmed, Phrases.Kinds(fit.Result));
            yield return MapFile.RegionNumbers(label, contrast.RegionNumbers!);
        }

        if (contrast.Vein is { } vein)
        {
            yield return MapFile.Of($"contrast-{label}_desc-vein_probseg.nii.gz", vein, isThresholded: true);
        }

        if (contrast is { Source: { } source, TissuePercent: { } tissue })
        {
            yield return MapFile.Of(MapFile.StatMap(label, "phase", "source"), source, isThresholded: true);
            yield return MapFile.Of(MapFile.StatMap(label, "mag_desc-tissue", "percent"), tissue, isThresholded: true);
        }
    }

    private IEnumerable<OutputFile> CorrectedSeries(RunMaps run, int index)
    {
        var series = run.Corrections.Series;
        double interval = run.Design.Times.Interval ?? 1;
        return Enumerable.Range(0, series?.Parts ?? 0).Select(part => new OutputFile(
            $"{RunEntity(index)}desc-corrected_part-{(part == 0 ? "mag" : "phase")}_bold.nii.gz",
            file => NiftiWriter.WriteSeries(
                file, series!.Scans, (scan, volume) => series.Scatter(part, scan, volume), fit.Space, interval)));
    }

    private IEnumerable<OutputFile> Tables()
    {
        var result = fit.Result;
        if (result.Settings.SaveTraces)
        {
            yield return new("traces.tsv.gz", file => ResultTables.WriteTraces(result, file));
        }

        if (result.Runs.Any(run => run.Corrections.Motion is not null))
        {
            yield return new("motion.tsv", () => ResultTables.Motion(result, fit.RunNumbers));
        }

        if (result.Runs.All(run => run.Design.IsFromEvents))
        {
            yield return new("responses.tsv", () => EstimateFiles.Responses(fit));
        }

        yield return new("design.tsv", () => ResultTables.Design(result, fit.RunNumbers));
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
