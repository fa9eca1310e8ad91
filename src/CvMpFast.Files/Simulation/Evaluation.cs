using System.Text.Json;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;
using CvMpFast.Simulation;

namespace CvMpFast.Files.Simulation;

internal static class Evaluation
{
    /// <summary>Scores for either part, and then for each part against its own truth.</summary>
    public static List<(string Part, Scores Scores)> Of(string fitFolder, string truthFolder, string? contrast)
    {
        var (label, parts) = Contrast(fitFolder, contrast);
        var kindsImage = ImageFile.Open(Path.Combine(fitFolder, MapFile.KindMap(label)));
        byte[] kinds = Array.ConvertAll(kindsImage.FirstVolume(), kind => (byte)kind);
        float[]? magnitude = TruthMap(SimulationFiles.MagnitudeTruth), phase = TruthMap(SimulationFiles.PhaseTruth);
        if ((magnitude ?? phase) is null)
        {
            throw new InputException(
                $"{truthFolder}: it has neither {SimulationFiles.MagnitudeTruth}[.gz] "
                + $"nor {SimulationFiles.PhaseTruth}[.gz].");
        }

        var none = new float[kinds.Length];
        var truth = new Truth(magnitude ?? none, phase ?? none);
        float[][] probabilities = Array.ConvertAll(parts, part => Map(part, "prob"));
        float[][] effects = Array.ConvertAll(parts, part => Map(part, "effect"));
        var either = Scores.Of(truth, kinds, probabilities, effects[0], effects.ElementAtOrDefault(1));
        return parts.Length != 2 ? [("either", either)] :
        [
            ("either", either),
            ("mag", Scores.Of(truth with { PhaseSlope = none }, Calls(1), probabilities[..1], effects[0], null)),
            ("phase", Scores.Of(truth with { MagnitudeSlope = none }, Calls(2), probabilities[1..], null, effects[1])),
        ];

        byte[] Calls(int bit) => Array.ConvertAll(kinds, kind => (byte)(kind & bit));

        float[] Map(string part, string stat) =>
            OnGrid(Path.Combine(fitFolder, MapFile.StatMap(label, part, stat)));

        float[]? TruthMap(string name)
        {
            string path = Path.Combine(truthFolder, name);
            return Array.Find([path, path + ".gz"], File.Exists) is { } found ? OnGrid(found) : null;
        }

        float[] OnGrid(string path)
        {
            var image = ImageFile.Open(path);
            return image.Grid == kindsImage.Grid
                ? image.FirstVolume()
                : throw new InputException($"{path} is {image.Grid}, but the fit in {fitFolder} is {kindsImage.Grid}.");
        }
    }

    /// <summary>The label and the parts of the contrast with this name or label, or of the only one.</summary>
    private static (string Label, string[] Parts) Contrast(string fitFolder, string? wanted)
    {
        string recordPath = Path.Combine(fitFolder, FitRecord.FileName);
        var record = FitRecord.TryRead(recordPath)
            ?? throw new InputException($"{recordPath}: it is missing, or is not the record of a cvmp fit.");
        var contrasts = record.GetProperty("contrasts").EnumerateArray().ToList();
        if (contrasts.FindAll(c => wanted is null || Name(c) == wanted || Label(c) == wanted) is not [var only])
        {
            throw new InputException(
                $"{fitFolder}: pick one of its contrasts with --contrast: {Listing.Some(contrasts.Select(Name))}.");
        }

        return (Label(only), [.. only.GetProperty("parts").EnumerateObject().Select(part => part.Name)]);

        static string Name(JsonElement contrast) => contrast.GetProperty("name").ToString();

        static string Label(JsonElement contrast) => contrast.GetProperty("label").ToString();
    }
}
