using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Report;

/// <summary>What the viewer draws, as JSON that names packed volumes.</summary>
internal sealed class ViewerData(ReportMaps maps, PackedVolumes volumes)
{
    // Maps are stored as whole numbers of these steps, which are about as fine as the viewer prints them.
    private const double ProbabilityStep = 0.001, ZStep = 0.1, StepsToTheLimit = 100;

    public JsonObject ToJson() => new()
    {
        ["spaces"] = Json.List(maps.Backdrops.Select(Space)),
        ["kinds"] = Json.List(KindNames().Zip(Colour.Kinds, Kind)),
        ["positive"] = Json.List(Colour.Positive.Select(Channels)),
        ["negative"] = Json.List(Colour.Negative.Select(Channels)),
        ["atlas"] = maps.Atlas is { } atlas ? Atlas(atlas) : null,
        ["contrasts"] = Json.List(maps.Contrasts.Select(Contrast)),
    };

    private static JsonObject Axis(ViewSpace view, int axis) => new()
    {
        ["size"] = view.Size[axis],
        ["step"] = view.Steps[axis],
        ["length"] = view.Lengths[axis],
        ["stored"] = view.GridAxes[axis],
        ["world"] = view.WorldAxes[axis],
        ["letters"] = Json.List([view.Letters(axis).Low, view.Letters(axis).High]),
    };

    private static JsonArray Channels(Colour colour) =>
        Json.List([(int)colour.Red, (int)colour.Green, (int)colour.Blue]);

    private static JsonObject Kind(string name, Colour colour) =>
        new() { ["name"] = name, ["colour"] = Channels(colour) };

    /// <summary>The power of ten that is nearest to a share of the colour scale, so that it prints cleanly.</summary>
    private static double ChangeStep(double limit) => Math.Pow(10, Math.Round(Math.Log10(limit / StepsToTheLimit)));

    private string[] KindNames() =>
        maps.Contrasts[0].Parts is [var first, var second] ? [first.Name, second.Name, "both"] : [];

    private JsonObject Space(Backdrop backdrop)
    {
        var space = backdrop.Space;
        var affine = space.Affine.Select(entry => (object)(entry * space.MillimetresPerUnit));

        // On the maps' own grid, the mask alone gives the indices, and takes much less room.
        bool isOwnGrid = backdrop == maps.Backdrops[0];
        return new()
        {
            ["grid"] = Json.List([space.Grid.X, space.Grid.Y, space.Grid.Z]),
            ["affine"] = Json.List(affine.Chunk(4)),
            ["origin"] = backdrop.View.Origin,
            ["axes"] = Json.List(Enumerable.Range(0, 3).Select(axis => Axis(backdrop.View, axis))),
            ["anatomy"] = volumes.Bytes(backdrop.Greys),
            [isOwnGrid ? "mask" : "maskIndices"] = isOwnGrid
                ? volumes.Bytes(Array.ConvertAll(backdrop.MaskIndices, index => (byte)(index >= 0 ? 1 : 0)))
                : volumes.WholeNumbers(backdrop.MaskIndices),
        };
    }

    private JsonObject Atlas(ReportAtlas atlas) => new()
    {
        ["labels"] = volumes.WholeNumbers(atlas.Labels.ByMaskIndex),
        ["names"] = Json.Map(atlas.Labels.Regions.Select(region =>
            (Invariant($"{region.Label}"), (object?)atlas.File.NameOf(region.Label)))),
    };

    private JsonObject Contrast(ReportContrast contrast) => new()
    {
        ["kinds"] = volumes.Bytes(contrast.Kinds),
        ["confirmed"] = contrast.Confirmed is { } confirmed ? volumes.Bytes(confirmed) : null,
        ["parts"] = Json.List(contrast.Parts.Select(part => Part(contrast, part))),
        ["extras"] = Json.List(contrast.Extras.Select(Extra)),
    };

    private JsonObject Extra(ExtraMap map) => new()
    {
        ["name"] = map.Name,
        ["title"] = map.Title,
        ["limit"] = map.Limit,
        ["values"] = volumes.Numbers(map.Values, map.Limit == 1 ? 1 / StepsToTheLimit : 1),
    };

    private JsonObject Part(ReportContrast contrast, ReportPart part)
    {
        double limit = part.Limit(contrast.Marks);
        return new()
        {
            ["name"] = part.Name,
            ["noun"] = part.Key == "complex" ? "complex signal" : part.Name,
            ["unit"] = part.Unit,
            ["bit"] = part.Bit,
            ["hasSign"] = contrast.HasSign,
            ["threshold"] = part.Threshold,
            ["limit"] = limit,

            // Rounded up, so that a threshold of three decimals makes the calls that the fit would make with it.
            ["probability"] = part.Probability is { } probability
                ? volumes.Numbers(probability.Values, ProbabilityStep, roundsUp: true)
                : null,
            ["change"] = volumes.Numbers(part.Change.Values, ChangeStep(limit)),
            ["z"] = part.HasZ ? volumes.Numbers(part.Scores, ZStep) : null,
        };
    }
}
