using CvMpFast.Files.Images;
using CvMpFast.Files.Output;
using CvMpFast.Simulation;

namespace CvMpFast.Files.Simulation;

/// <summary>Scores a saved fit against maps of the truth.</summary>
internal static class Evaluation
{
    /// <summary>Scores for either part, and then for each part against its own truth.</summary>
    public static List<(string Part, Scores Scores)> Of(string fitFolder, string truthFolder, string? contrast)
    {
        string recordPath = Path.Combine(fitFolder, FitRecord.FileName);
        var record = FitRecord.TryRead(recordPath) ?? throw new InputException($"{recordPath}: it is missing, or is not the record of a cvmp fit.");
        var contrasts = record.GetProperty("contrasts").EnumerateArray().Select(c => (
            Name: c.GetProperty("name").ToString(), Label: c.GetProperty("label").ToString(), Parts: c.GetProperty("parts").EnumerateObject().Select(part => part.Name).ToArray())).ToList();
        var (_, label, parts) = contrasts.FindAll(c => contrast is null || c.Name == contrast || c.Label == contrast) is [var only]
            ? only
            : throw new InputException($"{fitFolder}: pick one of its contrasts with --contrast: {FitLog.Some(contrasts.Select(c => c.Name))}.");

        var kindsImage = ImageFile.Open(Path.Combine(fitFolder, ResultFiles.KindMap(label)));
        byte[] kinds = Array.ConvertAll(kindsImage.FirstVolume(), kind => (byte)kind);
        float[]? magnitude = TruthMap(SimulationFiles.MagnitudeTruth), phase = TruthMap(SimulationFiles.PhaseTruth), none = new float[kinds.Length];
        var truth = (magnitude ?? phase) is null
            ? throw new InputException($"{truthFolder}: it has neither {SimulationFiles.MagnitudeTruth}[.gz] nor {SimulationFiles.PhaseTruth}[.gz].")
            : new Truth(magnitude ?? none, phase ?? none);
        float[][] probabilities = Array.ConvertAll(parts, part => Map(part, "prob")), effects = Array.ConvertAll(parts, part => Map(part, "effect"));

        List<(string, Scores)> scores = [("either", Scores.Of(truth, kinds, probabilities, effects[0], effects.ElementAtOrDefault(1)))];
        if (parts.Length == 2)
        {
            scores.Add(("mag", Scores.Of(truth with { PhaseSlope = none }, Array.ConvertAll(kinds, kind => (byte)(kind & 1)), probabilities[..1], effects[0], null)));
            scores.Add(("phase", Scores.Of(truth with { MagnitudeSlope = none }, Array.ConvertAll(kinds, kind => (byte)(kind & 2)), probabilities[1..], null, effects[1])));
        }

        return scores;

        float[] Map(string part, string stat) => OnGrid(Path.Combine(fitFolder, ResultFiles.StatMap(label, part, stat)));

        float[]? TruthMap(string name) => new[] { name, name + ".gz" }.Select(file => Path.Combine(truthFolder, file)).Where(File.Exists).Select(OnGrid).FirstOrDefault();

        float[] OnGrid(string path) => ImageFile.Open(path) is var image && image.Grid == kindsImage.Grid
            ? image.FirstVolume()
            : throw new InputException($"{path} is {image.Grid}, but the fit in {fitFolder} is {kindsImage.Grid}.");
    }
}
