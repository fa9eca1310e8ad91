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
        new OutputFolder(output.Folder, output.Overwrite).Write([.. Files()], Record, inputs, threads, cancellation);
    }

    private IEnumerable<OutputFile> Files()
    {
        var shown = group.Maps;
        if (output.Report)
        {
            yield return new(ResultFiles.ReportName, new GroupPage(group, output.Folder).Render);
            yield return new(ResultFiles.OverviewName, () => Overview.Draw(shown));
        }

        yield return new(RegionTable.FileName, () => RegionTable.Of(shown));
        yield return new("design.tsv", GroupTables.Design(group).ToTsv);
        yield return new("subjects.tsv", GroupTables.Subjects(group).ToTsv);
        if (shown.Atlas is { } atlas)
        {
            yield return new(AtlasTable.FileName, () => AtlasTable.Of(shown, atlas));
        }

        if (group.Result.Responders is not null)
        {
            yield return new("responders.tsv", () => GroupTables.Responders(group).ToTsv());
        }

        foreach (var map in Maps())
        {
            yield return map.In(shown.Space);
        }
    }

    private IEnumerable<MapFile> Maps()
    {
        var result = group.Result;
        foreach (var (label, contrast) in group.Maps.Contrasts.Select(shown => shown.Label).Zip(result.Contrasts))
        {
            foreach (var part in contrast.Parts)
            {
                yield return MapFile.Statistic(label, part.Part, "z", part.Z);
                yield return MapFile.Statistic(label, part.Part, "estimate", part.Estimate);
                yield return MapFile.Statistic(label, part.Part, "error", part.Error);
                yield return MapFile.Statistic(label, $"{part.Part}_desc-fwe", "logp", part.LogP);
                yield return MapFile.ConfirmedZ(label, part.Part, part.ConfirmedZ);
                if (group.Inputs.HasUnits && part.Part == "mag")
                {
                    yield return MapFile.Statistic(label, part.Part, "percent", part.Estimate);
                }
            }

            yield return MapFile.Of(MapFile.ConfirmedMap(label), contrast.Confirmed);
            yield return MapFile.RegionNumbers(label, contrast.RegionNumbers);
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

    private JsonObject Record()
    {
        var result = group.Result;
        var settings = group.Settings;
        var space = group.Maps.Space;
        var record = FitRecord.Head();
        record["level"] = "group";
        record["settings"] = Map(
        [
            ("covariates", List(settings.Covariates)), ("smooth", settings.Smoothing),
            ("permutations", settings.Permutations), ("table", group.Inputs.Table), ("mask", group.Inputs.Mask),
            ("atlas", group.Inputs.Atlas?.Path),
            .. GroupCatalog.Shared.Select(name =>
                (name.Replace('-', '_'), SettingCatalog.Named(name).Read(GroupCatalog.SharedOf(settings)))),
        ]);
        record["model"] = result.HasErrors ? "mixed effects" : "least squares";
        record["grid"] = List([space.Grid.X, space.Grid.Y, space.Grid.Z]);
        record["affine"] = List(space.Affine.Concat([0, 0, 0, 1]).Cast<object>().Chunk(4));
        record["voxels"] = result.Mask.Count;
        record["subjects"] = List(group.Subjects.Select(subject => Map(
        [
            ("name", subject.Name), ("phase_sign", subject.PhaseSign),
            ("inputs", List(subject.Sessions.Select(session => Path.GetFullPath(session.Path)))),
        ])));
        record["contrasts"] = List(group.Maps.Contrasts.Zip(result.Contrasts, (shown, contrast) => Map(
        [
            ("name", shown.Name), ("label", shown.Label), ("definition", shown.Definition),
            ("parts", List(contrast.Parts.Select(part => part.Part))),
            ("permutations", contrast.Largest.Length), ("exhaustive", contrast.IsComplete),
            ("confirmed_regions", contrast.Regions.Count),
            ("confirmed_voxels", contrast.Regions.Sum(region => region.MaskIndices.Length)),
            ("smallest_p_fwe", contrast.SmallestP),
        ])));
        record["verdict"] = Map(
        [
            ("headline", GroupPage.Headline(group)), ("findings", List(GroupPage.Findings(group))),
            ("cautions", List(result.Warnings)),
        ]);
        record["methods"] = GroupMethods.Of(group);
        record["notes"] = List(result.Notes);
        record["warnings"] = List(result.Warnings);
        record["warning_codes"] = List(result.Log.Diagnostics.Select(diagnostic => diagnostic.Code).OfType<string>());
        record["seconds"] = Map(result.Seconds.Select(stage => (stage.Key, (object?)Math.Round(stage.Value, 6))));
        return record;
    }
}
