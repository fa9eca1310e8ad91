using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>A file of the folder that a report carries too, to be saved from it. It is made once for both.</summary>
internal sealed record CarriedFile(string Name, Lazy<byte[]> Content);

/// <summary>What a subject's report and a group's have in common, and what keeps either under 20 MB.</summary>
internal sealed record ReportFrame(ReportMaps Maps, string Folder, string? Study, List<CarriedFile> Files)
{
    /// <summary>The rest is for the scripts, the style and the JSON.</summary>
    private const long MostBytes = 17_000_000;

    public Html Header(Html title) => $"""
        <header>
        <h1>{title}</h1>
        <nav>{(Study is null ? Empty : Link(Folder, Path.Combine(Study, "index.html"), "← Study"))}
        <a href="#figure">Figure and tables</a><a href="#checks">Checks</a><a href="#design">Design</a>
        <a href="#warnings">Notes and warnings</a><a href="#paragraph">Methods</a></nav>
        </header>
        """;

    /// <summary>Each link is to the file beside the page, until viewer.js turns it to the page's own copy.</summary>
    public Html Downloads() => $"""
        <h2 id="figure">Figure and tables</h2>
        <p id="files">Save: {Files.Select(file => Of($"""
            <a href="{Uri.EscapeDataString(file.Name)}" download="{file.Name}">{file.Name}</a>
            """))}</p>
        """;

    public static Html Ending(IEnumerable<string> warnings, IEnumerable<string> notes, string methods) => $"""
        <h2 id="warnings">Notes and warnings</h2>
        <h3>What looked wrong</h3>
        {List(warnings.DefaultIfEmpty("Nothing."))}
        <h3>What the fit worked out for itself</h3>
        {List(notes.DefaultIfEmpty("Nothing."))}
        <h2 id="paragraph">Methods</h2>
        <p id="methods">{methods}</p>
        <p id="citation">{MethodsText.Citation}</p>
        """;

    /// <summary>
    /// The page. Its data get the room that the text leaves, in base 64: the regions' plots first, then the maps, and
    /// last the files, which another thread is still making. The JSON writer escapes all that could end a script.
    /// </summary>
    public byte[] Render(string title, Html body, string plotsKey, Func<PackedVolumes, JsonObject> plots)
    {
        var volumes = new PackedVolumes((MostBytes - body.Length) * 3 / 4);
        var ofRegions = plots(volumes);
        volumes.Room -= ofRegions.ToJsonString().Length;
        var data = new ViewerData(Maps, volumes).ToJson();
        data[plotsKey] = ofRegions;
        data["files"] = Json.List(Files.Select(file => (object?)volumes.IfThereIsRoom(file.Content.Value)));
        string[] scripts = ["volumes", "planes", "plots", "courses", "subjects", "layers", "readout", "viewer"];
        return Page($"CvMpFast: {title}", $"""
            {body}
            <script id="data" type="application/json">{Raw(data.ToJsonString())}</script>
            <script>"use strict";
            {scripts.Select(name => Resource($"{name}.js"))}</script>
            """, volumes.All);
    }
}
