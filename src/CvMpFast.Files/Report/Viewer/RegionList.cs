using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>The table beside the viewer: a contrast's regions, and folded away its unconfirmed clusters.</summary>
internal static class RegionList
{
    private const int MostRows = 200, MostUnconfirmed = 50;

    public static Html Render(ReportMaps maps, ReportContrast contrast)
    {
        var others = contrast.Unconfirmed;
        string summary = Phrases.Count(others.Count, "unconfirmed cluster");
        return $"""
            <h3>{contrast.Name}: {contrast.Summary}</h3>
            <p class="definition quiet">The contrast is {contrast.Definition}.</p>
            {(contrast.Rows.Count == 0 ? Empty : Rows(contrast.Rows, MostRows))}
            {(others.Count == 0 ? Empty : Fold(summary, Rows(others, MostUnconfirmed)))}
            """;

        Html Rows(List<PeakRow> rows, int most)
        {
            string[] header =
            [
                "Peak (mm)", "Voxels", "Change", .. rows[0].Part.HasZ ? ["z"] : Array.Empty<string>(),
                .. rows[0].P is null ? [] : (string[])[maps.HasQ ? "q (FDR)" : "p (FWE)"],
                .. rows[0].VeinShare is null ? [] : (string[])["Vein"],
            ];
            var cut = rows.Count > most ? Of($"<p>These are the largest. The folder's tables have all.</p>") : Empty;
            return $"{Table(header, rows.Take(most).Select(row => Row(maps, contrast, row)))}{cut}";
        }
    }

    /// <summary>The button holds the peak's voxel in each space. Its text is the coordinate in the last one.</summary>
    private static Html Row(ReportMaps maps, ReportContrast contrast, PeakRow row)
    {
        var part = row.Part;
        bool isMain = row.Peak == 1;
        string voxels = string.Join(',', maps.Backdrops.Select(backdrop => backdrop.VoxelOf(row.MaskIndex)));
        string unit = part.Unit == "rad" ? "\u00a0rad" : part.Unit;
        string sign = contrast.HasSign && row.Change > 0 ? "+" : "";
        string error = Phrases.Rounded(part.Error.Values[row.MaskIndex]);
        double? rate = row.Q ?? row.P;
        return $"""
            <td class="{(isMain ? "" : "sub")}"><button data-voxels="{voxels}" data-mask-index="{row.MaskIndex}"
             data-region="{row.Region}">{Minus(maps.Backdrops[^1].CoordinateText(row.MaskIndex))}</button>
            <small>{maps.RegionNameAt(row.MaskIndex)}</small></td>
            {Cells(isMain ? Invariant($"{row.Size}") : "")}
            <td title="{contrast.Direction(row)}, with a standard error of {error}{unit}"
            >{sign}{Minus(Invariant($"{Phrases.Significant(row.Change, 2)}"))}{unit}</td>
            {(part.HasZ ? Cells(Minus(Invariant($"{row.Score:F1}"))) : Empty)}
            {(rate is { } p ? Cells(isMain ? Invariant($"{Phrases.Significant(p, 2):0.######}") : "") : Empty)}
            {(row.VeinShare is { } share ? Cells(isMain ? Invariant($"{100 * share:F0}%") : "") : Empty)}
            """;
    }

    private static string Minus(string number) => number.Replace('-', '−');
}
