using System.Text.Json.Nodes;
using CvMpFast.Data;
using CvMpFast.Files.Output;
using CvMpFast.Files.Report;
using static CvMpFast.Files.Formats.Json;

namespace CvMpFast.Files.Group;

/// <summary>A group's folder, whose files are named as a fit's are.</summary>
internal sealed class GroupOutput(FittedGroup group, OutputOptions output)
{
    public void Save(CancellationToken cancellation)
    {
        string[] inputs = [.. group.Inputs.Paths.Select(Path.GetFullPath)];
        int threads = group.Settings.Threads ?? Environment.ProcessorCount;
        CarriedFile[] tables =
        [
            new("subjects.tsv", new(GroupTables.Subjects(group).ToTsv)),
            .. group.Result.Responders is null ? [] : (CarriedFile[])[new("responders.tsv", new(Responders))],
            .. group.Maps.Atlas is null ? [] : (CarriedFile[])[new("regions_by_subject.tsv", new(RegionsBySubject))],
        ];
        OutputFile[] files =
        [
            .. ResultFiles.Summaries(group.Maps, output, new GroupPage(group).Render, more: tables),
            new("design.tsv", GroupTables.Design(group).ToTsv),
            .. Maps().SelectMany(map => (output.Study is null ? [] : map.Table()).Append(map.In(group.Maps.Space))),
        ];
        var folder = new OutputFolder(output.Folder, output.Overwrite) { Pin = group.Settings.Pin };
        folder.Write(files, Record, inputs, threads, cancellation);

        byte[] Responders() => GroupTables.Responders(group).ToTsv();
        byte[] RegionsBySubject() => GroupTables.RegionsBySubject(group, group.Maps.Atlas).ToTsv();
    }

    private IEnumerable<MapFile> Maps(ReportContrast contrast, GroupPart part)
    {
        string label = contrast.Label;
        yield return MapFile.Statistic(label, part.Part, "z", part.Z);
        yield return MapFile.Statistic(label, $"{part.Part}_desc-fwe", "logp", part.LogP);
        yield return MapFile.ConfirmedZ(label, part.Part, part.ConfirmedZ);
        if (contrast.HasSign)
        {
            yield return MapFile.Statistic(label, part.Part, "estimate", part.Estimate);
            yield return MapFile.Statistic(label, part.Part, "error", part.Error);
        }

        if (contrast.HasSign && group.Inputs.HasUnits && part.Part == "mag")
        {
            yield return MapFile.Statistic(label, part.Part, "percent", part.Estimate);
        }

        if (part.LogQ is { } q)
        {
            yield return MapFile.Statistic(label, $"{part.Part}_desc-fdr", "logp", q);
        }

        if (group.Settings.Test == GroupTest.Tfce)
        {
            yield return MapFile.Statistic(label, part.Part, "tfce", part.Statistics!);
        }
    }

    private IEnumerable<MapFile> Maps()
    {
        var result = group.Result;
        string[] kinds = ["magnitude", "phase", "both"];
        foreach (var (named, contrast) in group.Maps.Contrasts.Zip(result.Contrasts))
        {
            foreach (var map in contrast.Parts.SelectMany(part => Maps(named, part)))
            {
                yield return map;
            }

            yield return MapFile.Kinds(MapFile.ConfirmedMap(named.Label), contrast.Confirmed, kinds);
            yield return MapFile.RegionNumbers(named.Label, contrast.RegionNumbers);
        }

        var mask = result.Mask;
        yield return MapFile.Of("stat-subjects_statmap.nii.gz", result.Subjects);
        yield return MapFile.Of("mask.nii.gz", new VoxelMap<bool>(mask, [.. Enumerable.Repeat(true, mask.Count)]));
        if (result.Responders is { } responders)
        {
            float[] logs = [.. responders.Counts.Select((_, maskIndex) => GroupPart.LogOf(responders.P(maskIndex)))];
            const string Start = "part-phase_desc-responders_stat-";
            yield return MapFile.Of(Start + "count_statmap.nii.gz", new VoxelMap<float>(mask, responders.Counts));
            yield return MapFile.Of(Start + "logp_statmap.nii.gz", new VoxelMap<float>(mask, logs));
        }
    }

    private static JsonObject Subject(GroupSubject subject) => new()
    {
        ["name"] = subject.Name,
        ["phase_sign"] = subject.PhaseSign,
        ["inputs"] = List(subject.Sessions.Select(session => Path.GetFullPath(session.Path))),
    };

    private JsonObject Contrast(ReportContrast named, GroupContrast contrast) => Map(
    [
        ("name", named.Name), ("label", named.Label), ("definition", named.Definition),
        ("test", named.HasSign ? "t" : "F"),
        ("parts", List(contrast.Parts.Select(part => part.Part))),
        ("permutations", contrast.Largest.Length), ("exhaustive", group.Result.HasAllFlips),
        ("confirmed_regions", contrast.Regions.Count),
        ("confirmed_voxels", contrast.Regions.Sum(region => region.MaskIndices.Length)),
        ("smallest_p_fwe", contrast.SmallestP),
    ]);

    private JsonObject Record() => FitRecord.Head(
    [
        ("level", "group"),
        ("settings", Map(
        [
            .. FitRecord.Settings(GroupCatalog.GroupOnly, group.Settings),
            ("table", group.Inputs.Table), ("mask", group.Inputs.Mask), ("atlas", group.Inputs.Atlas?.Path),
            .. FitRecord.Settings(GroupCatalog.Shared, GroupCatalog.SharedOf(group.Settings)),
        ])),
        ("model", group.Model),
        .. FitRecord.Geometry(group.Maps),
        ("subjects", List(group.Subjects.Select(Subject))),
        ("contrasts", List(group.Maps.Contrasts.Zip(group.Result.Contrasts, Contrast))),
        ("verdict", group.Verdict.ToJson()),
        ("methods", GroupMethods.Of(group)),
        .. FitRecord.Messages(group.Result.Log.Diagnostics),
        FitRecord.Seconds(group.Result.Seconds),
    ]);
}
