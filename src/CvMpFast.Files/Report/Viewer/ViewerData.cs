using System.Text.Json.Nodes;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Report;

/// <summary>What the viewer draws, as JSON that names packed volumes. In each space it has that space's maps.</summary>
internal sealed class ViewerData(ReportMaps maps, PackedVolumes volumes)
{
    /// <summary>
    /// Maps are stored as whole numbers of the steps that the viewer prints. Probabilities are rounded up to half
    /// steps, so that a threshold of three decimals also makes the calls that the fit would make with it.
    /// </summary>
    private const double ProbabilityStep = 0.0005, ZStep = 0.1, StepsToTheLimit = 100;

    /// <summary>Whether there is room for the values of all voxels, and not only of the active ones.</summary>
    private bool _isWhole;

    public JsonObject ToJson()
    {
        const double BytesPerValue = 1.6;
        var spaces = Json.List(maps.Backdrops.Select(Space));
        long voxels = maps.Backdrops.Sum(backdrop => (long)(backdrop.Resampler?.Value.Mask ?? maps.Mask).Count);
        _isWhole = BytesPerValue * 3 * voxels * maps.Contrasts.Sum(contrast => contrast.Parts.Length) < volumes.Room;
        return new()
        {
            ["spaces"] = spaces,
            ["isWhole"] = _isWhole,
            ["kinds"] = Json.List(KindNames().Zip(Colour.Kinds, Kind)),
            ["positive"] = Json.List(Colour.Positive.Select(Channels)),
            ["negative"] = Json.List(Colour.Negative.Select(Channels)),
            ["atlas"] = maps.Atlas is { } atlas ? Atlas(atlas) : null,
            ["contrasts"] = Json.List(maps.Contrasts.Select(Contrast)),
        };
    }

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

        // A very large image gets fewer shades of grey, which compress better.
        var greys = new byte[space.Grid.Voxels];
        int shades = greys.Length > 2_000_000 ? 0xF0 : 0xFF;
        for (int voxel = 0; voxel < greys.Length; voxel++)
        {
            greys[voxel] = (byte)(backdrop.Grey(voxel) & shades);
        }

        return new()
        {
            ["name"] = backdrop.Name,
            ["grid"] = Json.List([space.Grid.X, space.Grid.Y, space.Grid.Z]),
            ["affine"] = Json.List(affine.Chunk(4)),
            ["origin"] = backdrop.View.Origin,
            ["axes"] = Json.List(Enumerable.Range(0, 3).Select(axis => Axis(backdrop.View, axis))),
            ["anatomy"] = volumes.Bytes(greys),
            ["mask"] = volumes.Bytes(Array.ConvertAll(backdrop.MaskIndices, index => (byte)(index >= 0 ? 1 : 0))),
            ["nearest"] = backdrop.Resampler?.Value is { } resampler
                ? volumes.WholeNumbers(Array.FindAll(resampler.Nearest, index => index >= 0))
                : null,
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
            ["spaces"] = Json.List(maps.Backdrops.Select(backdrop => new JsonObject
            {
                ["change"] = Map(backdrop, part.Change.Values, ChangeStep(limit)),
                ["z"] = part.HasZ ? Map(backdrop, part.Scores, ZStep) : null,
                ["probability"] = part.Probability is { } map ? Map(backdrop, map.Values, ProbabilityStep, true) : null,
            })),
        };

        JsonObject Map(Backdrop backdrop, float[] values, double step, bool roundsUp = false)
        {
            var resampler = backdrop.Resampler?.Value;
            values = resampler?.Linear(values) ?? values;
            values = _isWhole ? values : Active(values, resampler?.Picked(contrast.Kinds) ?? contrast.Kinds);
            return volumes.Numbers(values, step, roundsUp);
        }
    }

    private static float[] Active(float[] values, byte[] kinds)
    {
        List<float> active = [];
        for (int index = 0, idle; (idle = kinds.AsSpan(index).IndexOfAnyExcept((byte)0)) >= 0; index++)
        {
            active.Add(values[index += idle]);
        }

        return [.. active];
    }
}
