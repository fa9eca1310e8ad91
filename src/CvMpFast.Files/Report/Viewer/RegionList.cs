using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>The table beside the viewer: a contrast's regions, and folded away its unconfirmed clusters.</summary>
internal static class RegionList
{
    /// <summary>Every confirmed region has its rows. Of others, a contrast and the page have at most so many.</summary>
    private const int MostOthers = 50, MostOthersInAll = 1200;

    public static Html Render(ReportMaps maps, ReportContrast contrast)
    {
        var others = contrast.Unconfirmed;
        string summary = Phrases.Count(others.Count, "unconfirmed cluster");
        int few = Math.Clamp(MostOthersInAll / maps.Contrasts.Length, 1, MostOthers);
        return $"""
            <h3>{contrast.Name}: {contrast.Summary}</h3>
            <p class="definition quiet">The contrast is {contrast.Definition}.</p>
            {(contrast.Rows.Count == 0 ? Empty : Rows(contrast.Rows, maps.IsTested ? int.MaxValue : 4 * few))}
            {(others.Count == 0 ? Empty : Fold(summary, Rows(others, few)))}
            """;

        Html Rows(List<PeakRow> rows, int most)
        {
            string[] header =
            [
                "No.", "Peak (mm)", "Voxels", "Change", .. rows[0].Part.HasZ ? ["z"] : Array.Empty<string>(),
                .. rows[0].P is null ? [] : (string[])[maps.HasQ ? "q (FDR)" : "p (FWE)"],
                .. rows[0].Veins is null ? [] : (string[])["Vein"],
            ];
            return $"""
                {Table(header, rows.Take(most).Select(row => Row(maps, contrast, row)))}
                <p class="quiet">Coordinates are in <span class="space">{maps.Backdrops[^1].Name}</span> space.
                {(rows.Count > most ? Of($"These are {most} of {rows.Count} rows. See clusters.tsv.") : Empty)}</p>
                """;
        }
    }

    private static Html Row(ReportMaps maps, ReportContrast contrast, PeakRow row)
    {
        var part = row.Part;
        bool isMain = row.Peak == 1;
        string number = isMain ? Invariant($"{row.Region:#}") : Invariant($"{row.Region}.{row.Peak}");
        string unit = part.Unit == "rad" ? " rad" : part.Unit;
        string sign = contrast.HasSign && row.Change > 0 ? "+" : "";
        string error = Phrases.Rounded(part.Error.Values[row.MaskIndex]);
        double? rate = row.Q ?? row.P;
        var remark = !isMain ? Empty
            : row.IsLikelyArtefact ? Raw("""<small class="concern">△ phase alone: likely an artefact</small>""")
            : row.Veins?.Explained is >= 0.005 and var share ? $"<small>veins explain {share:0%} of the phase</small>"
            : Empty;
        return $"""
            <td class="{(isMain ? "" : "sub")}">{number}</td>
            <td><button data-peak="{Peak(maps, contrast, row.MaskIndex).ToJsonString()}"
             data-region="{row.Region}">{Minus(maps.Backdrops[^1].CoordinateText(row.MaskIndex))}</button>
            <small>{maps.RegionNameAt(row.MaskIndex)}</small>{remark}</td>
            {Cells(isMain ? Invariant($"{row.Size}") : "")}
            <td title="{contrast.Direction(row)}, with a standard error of {error}{unit}"
            >{sign}{Minus(Invariant($"{Phrases.Significant(row.Change, 2)}"))}{unit}</td>
            {(part.HasZ ? Cells(Minus(Invariant($"{row.Score:F1}"))) : Empty)}
            {(rate is { } p ? Cells(isMain ? Invariant($"{Phrases.Significant(p, 2):0.######}") : "") : Empty)}
            {(row.Veins is { } veins ? Cells(isMain ? Invariant($"{veins.Share:0%}") : "") : Empty)}
            """;
    }

    /// <summary>
    /// What a click reads out, in the digits of confirmed.tsv: the mask index; in each space the nearest voxel, and the
    /// coordinates whole and to a tenth; and each part's change, probability and z.
    /// </summary>
    private static JsonArray Peak(ReportMaps maps, ReportContrast contrast, int maskIndex) => Json.List(
    [
        maskIndex,
        Json.List(maps.Backdrops.Select(backdrop => (object[])
        [
            backdrop.VoxelOf(maskIndex),
            Json.List(backdrop.RoundedCoordinate(maskIndex, digits: 0).Cast<object>()),
            Json.List(backdrop.RoundedCoordinate(maskIndex, digits: 1).Cast<object>()),
        ])),
        Json.List(contrast.Parts.Select(part => (object[])
        [
            Phrases.AsTabled(part.Change.Values[maskIndex]),
            Math.Round(part.Probability?.Values[maskIndex] ?? double.NaN, 3),
            Math.Round(part.HasZ ? part.Scores[maskIndex] : double.NaN, 2),
        ])),
    ]);

    private static string Minus(string number) => number.Replace('-', '−');
}
