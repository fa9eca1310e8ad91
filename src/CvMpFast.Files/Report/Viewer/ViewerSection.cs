using CvMpFast.Files.Formats;

using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>The viewer's controls, the box for its planes, and its table.</summary>
internal static class ViewerSection
{
    /// <summary><paramref name="plots"/> is what stands under the planes for the chosen region.</summary>
    public static Html Render(ReportMaps maps, Html plots)
    {
        var tables = maps.Contrasts.Select((contrast, index) => Of(
            $"""<section data-contrast="{index}">{RegionList.Render(maps, contrast)}</section>"""));
        string probability = maps.Contrasts[0].Parts[0].Probability is null ? "" : "Probability";
        return $"""
            <div id="controls">{Controls(maps)}</div>
            <div id="viewer">
            <div id="pictures"><h3 id="shown"></h3>
            <div id="panels"><noscript>The maps need JavaScript. overview.png shows them too.</noscript></div>
            {plots}
            <p class="quiet">Click or drag to move the crosshair, or use the arrow keys, Page Up and Page Down.
            {Orientation(new ViewSpace(maps.Space))}</p></div>
            <aside>
            <div id="voxel"><h3 id="place"></h3><div id="label"></div><table>
            <thead><tr><th>Part</th><th>Change</th><th>{probability}</th><th>z</th><th>Call</th></tr></thead>
            <tbody id="values"></tbody>
            </table><p id="extras"></p></div>
            <div id="clusters">{tables}</div>
            </aside>
            </div>
            """;
    }

    private static Html Controls(ReportMaps maps)
    {
        var first = maps.Contrasts[0];
        bool hasTwoParts = first.Parts.Length > 1, hasPosterior = first.Parts[0].Probability is not null;
        (bool Applies, string Value, string Text)[] parts =
            [(hasTwoParts, "all", "magnitude and phase"), .. first.Parts.Select(part => (true, part.Name, part.Name))];
        (bool Applies, string Value, string Text)[] layers =
        [
            (true, "change", "change"), (hasTwoParts, "kind", "what is active"),
            (hasPosterior, "probability", "probability"), (first.Parts[0].HasZ, "z", "z score"),
            .. first.Extras.Select(extra => (true, extra.Name, extra.Name)), (true, "mask", "mask"),
        ];
        (bool Applies, string Value, string Text)[] voxels =
        [
            (maps.IsTested, "confirmed", "confirmed regions"), (hasPosterior, "active", "all active voxels"),
            (hasPosterior, "threshold", "another threshold"),
        ];
        return $"""
            {Choice("Contrast", "contrast", maps.Contrasts.Select(contrast => (true, contrast.Label, contrast.Name)))}
            {Choice("Part", "part", parts)}
            {Choice("Map", "map", layers)}
            {Choice("Show", "voxels", voxels)}
            <span{Raw(maps.Backdrops.Length > 1 ? "" : " hidden")}>
            {Choice("Space", "space", maps.Backdrops.Select(backdrop => (true, backdrop.Name, backdrop.Name)))}</span>
            <label id="threshold-control" hidden>Probability above
            <input id="threshold" type="range" min="0" max="0.999" step="0.001">
            <output id="threshold-value"></output></label>
            <output id="count"></output>
            """;
    }

    private static Html Choice(string label, string id, IEnumerable<(bool Applies, string Value, string Text)> options)
    {
        var entries = options.Where(option => option.Applies)
            .Select(option => Of($"""<option value="{option.Value}">{option.Text}</option>"""));
        return $"""<label>{label} <select id="{id}">{entries}</select></label>""";
    }

    private static string Orientation(ViewSpace view) => view.Sides.Left switch
    {
        "L" => "Left (L) is on the left. A is anterior, P posterior and S superior.",
        "P" => "Posterior (P) is on the left, and superior (S) is up.",
        _ => "The image does not say which side is left.",
    };
}
