using CvMpFast.Files.Formats;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Output;

/// <summary>The tables of regions of a subject or of a group, rounded as for a paper.</summary>
internal static class RegionTables
{
    /// <summary>confirmed.tsv: a row for each peak and sub-peak. It is only a header if nothing was tested.</summary>
    public static byte[] Confirmed(ReportMaps maps)
    {
        var first = maps.Contrasts[0];
        var spaces = maps.Backdrops.Select(backdrop => backdrop.ColumnName);
        var table = new TsvWriter(
        [
            "contrast", "cluster", "peak", "part", "sign", "size", "volume_mm3",
            .. spaces.SelectMany(space => "xyz".Select(axis => $"{space}_{axis}_mm")), "peak_i", "peak_j", "peak_k",
            .. maps.Atlas is null ? [] : (string[])["region"],
            "z_score", .. first.Parts.SelectMany(part => part.Columns),
            .. first.Veins is null ? [] : (string[])["vein_share"],
            "p_fwe", .. maps.HasQ ? (string[])["q_fdr"] : [],
            .. first.Veins is null ? [] : (string[])["phase_explained", "likely_artefact"],
            .. first.Veins is null || maps.RadiansPerPpb is null ? [] : (string[])["source_ppb"],
        ]);
        foreach (var contrast in maps.Contrasts.Where(_ => maps.IsTested))
        {
            contrast.Rows.ForEach(row => table.Add(Cells(maps, contrast, row)));
        }

        return table.ToBytes();
    }

    /// <summary>regions.tsv: a row for each contrast and each of the atlas's regions that the mask reaches.</summary>
    public static byte[] OfAtlas(ReportMaps maps)
    {
        var atlas = maps.Atlas!;
        var changes = maps.Contrasts[0].Parts.SelectMany(part => part.Columns);
        var table = new TsvWriter(["contrast", "index", "region", "voxels", .. changes, "confirmed_voxels"]);
        foreach (var (index, contrast) in maps.Contrasts.Index())
        {
            foreach (var (region, (label, maskIndices)) in atlas.Labels.Regions.Index())
            {
                var means = contrast.Parts.Select((_, part) => atlas.MeanOf(index, part, region))
                    .SelectMany(mean => new[] { Phrases.AsTabled(mean.Mean), Phrases.AsTabled(mean.Error) });
                int? confirmed = contrast.Confirmed is { } kinds ? maskIndices.Count(at => kinds[at] > 0) : null;
                table.Add([contrast.Name, label, atlas.File.NameOf(label), maskIndices.Length, .. means, confirmed]);
            }
        }

        return table.ToBytes();
    }

    private static object?[] Cells(ReportMaps maps, ReportContrast contrast, PeakRow row)
    {
        int peak = row.MaskIndex;
        var (i, j, k) = maps.Mask.Grid.PositionOf(maps.Mask.Voxels[peak]);
        string? sign = !contrast.HasSign ? null : row.Change < 0 ? "negative" : "positive";
        double volume = Math.Round(row.Size * maps.Space.VoxelVolume, 2);
        string artefact = row.IsLikelyArtefact ? "yes" : "no";
        var changes = contrast.Parts.SelectMany(part => new[] { part.Change, part.Error });
        return
        [
            contrast.Name, row.Region, row.Peak, row.Part.Name, sign, row.Size, volume,
            .. maps.Backdrops.SelectMany(backdrop => backdrop.RoundedCoordinate(peak, digits: 1)), i, j, k,
            .. maps.Atlas is null ? [] : (object?[])[maps.RegionNameAt(peak)],
            Math.Round(row.Score, 2), .. changes.Select(map => Phrases.AsTabled(map.Values[peak])),
            .. row.Veins is null ? [] : (object[])[Math.Round(row.Veins.Share, 2)],
            Phrases.AsTabled(row.P!.Value), .. row.Q is { } q ? (object[])[Phrases.AsTabled(q)] : [],
            .. row.Veins is null ? [] : (object[])[Math.Round(row.Veins.Explained, 2), artefact],
            .. row.Veins?.MeanSource / maps.RadiansPerPpb is { } ppb
                ? (object?[])[contrast.HasSign ? Phrases.AsTabled(ppb) : null]
                : [],
        ];
    }
}
