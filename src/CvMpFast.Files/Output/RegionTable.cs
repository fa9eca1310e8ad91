using CvMpFast.Files.Formats;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Output;

/// <summary>confirmed.tsv: a row for each confirmed region's peak and sub-peaks, rounded as for a paper.</summary>
internal static class RegionTable
{
    public const string FileName = "confirmed.tsv";

    private const int Digits = 4;

    /// <summary>It has only its header where nothing was tested.</summary>
    public static byte[] Of(ReportMaps maps)
    {
        var columns = Columns(maps).ToList();
        var table = new TsvWriter(columns.Select(column => column.Name));
        foreach (var contrast in maps.Contrasts.Where(_ => maps.IsTested))
        {
            contrast.Rows.ForEach(row => table.Add([.. columns.Select(column => column.Cell(contrast, row))]));
        }

        return table.ToBytes();
    }

    private static IEnumerable<TableColumn> Columns(ReportMaps maps)
    {
        var first = maps.Contrasts[0];
        yield return new("contrast", (contrast, _) => contrast.Name);
        yield return new("cluster", (_, row) => row.Region);
        yield return new("peak", (_, row) => row.Peak);
        yield return new("part", (_, row) => row.Part.Name);
        yield return new("sign", (one, row) => !one.HasSign ? null : row.Change < 0 ? "negative" : "positive");
        yield return new("size", (_, row) => row.Size);
        yield return new("volume_mm3", (_, row) => Math.Round(row.Size * maps.Space.VoxelVolume, 2));
        foreach (var column in Places(maps))
        {
            yield return column;
        }

        if (maps.Atlas is { } atlas)
        {
            yield return new("region", (_, row) => atlas.NameAt(row.MaskIndex, maps.Space.VoxelVolume));
        }

        yield return new("z_score", (_, row) => Math.Round(row.Score, 2));
        foreach (var (index, part) in first.Parts.Index())
        {
            yield return new(part.Columns[0], (contrast, row) => At(contrast.Parts[index].Change, row));
            yield return new(part.Columns[1], (contrast, row) => At(contrast.Parts[index].Error, row));
        }

        if (first.Vein is not null)
        {
            yield return new("vein_share", (_, row) => Math.Round(row.VeinShare!.Value, 2));
        }

        yield return new("p_fwe", (_, row) => Phrases.Significant(row.P!.Value, Digits));

        static double At(VoxelMap<float> map, PeakRow row) => Phrases.Significant(map.Values[row.MaskIndex], Digits);
    }

    /// <summary>Adding 0 turns −0 into 0.</summary>
    private static IEnumerable<TableColumn> Places(ReportMaps maps)
    {
        foreach (var (prefix, backdrop) in ((string[])["peak", "template"]).Zip(maps.Backdrops))
        {
            foreach (var (axis, letter) in "xyz".Index())
            {
                yield return new(
                    $"{prefix}_{letter}_mm", (_, row) => Math.Round(backdrop.CoordinateOf(row.MaskIndex)[axis], 1) + 0);
            }
        }

        var grid = maps.Mask.Grid;
        foreach (var (axis, letter) in "ijk".Index())
        {
            yield return new($"peak_{letter}", (_, row) => maps.Mask.Voxels[row.MaskIndex] / grid.Stride(axis) % grid[axis]);
        }
    }

    private sealed record TableColumn(string Name, Func<ReportContrast, PeakRow, object?> Cell);
}
