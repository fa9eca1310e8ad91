using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Bids;

/// <summary>Pairs the parts of each run of a study, and finds its events, its confounds and its mask.</summary>
internal sealed class StudyInputs(Study study, StudyConditions conditions)
{
    private const string ConfoundsEnding = "_desc-confounds_timeseries.tsv";

    private readonly Preprocessed? _preprocessed = study.Derivatives is { } folder ? new(folder) : null;

    private readonly SpaceFiles _space = SpaceFiles.Read(study.Settings.Template, study.Settings.Atlas, study.Space);

    public string? DerivativesRoot => _preprocessed is null ? null : Path.GetFullPath(_preprocessed.Root);

    public StudyAnatomy NewAnatomy() => new(study, _space.Template);

    /// <summary>Several threads may ask at once, each with its subject's anatomy.</summary>
    public FitInputs Of(StudyUnit unit, StudyAnatomy anatomy)
    {
        var log = new FitLog();
        var (inputs, times) =
            study.CombinesEchoes ? StudyEchoes.Of(unit.Runs, study.Settings.EchoTimes) : (unit.Runs, []);
        var settings = study.Settings with { EchoTimes = times, StudyConditions = conditions.For(unit) };
        var runs = inputs.ConvertAll(images => WithTables(Pair(images), log));

        // A derivative may have confounds for each echo. Combined, they take the first one's.
        runs = [.. runs.Chunk(Math.Max(times.Count, 1))
            .SelectMany(echoes => echoes.Select(echo => echo with { Confounds = echoes[0].Confounds }))];
        string[] tables = [.. runs.Select(run => run.Confounds).OfType<string>()];
        if (tables.Length > 0 && tables.Length < runs.Count)
        {
            string image = runs.First(run => run.Confounds is null).Paths.First().Path;
            throw new InputException(
                $"{image}: {_preprocessed!.Root} has a {ConfoundsEnding} for this fit's other runs, but none for it.");
        }

        if (settings.ConfoundColumns.Count == 0 && tables.Length > 0)
        {
            settings = settings with { ConfoundColumns = Preprocessed.DefaultColumns(tables) };
        }

        var first = new BidsName(runs[0].Paths.First().Path);
        var given = study.Space is { } space ? new PreprocessedSpace(_preprocessed!, space).Find(first) : null;
        var spaces = _space with { Given = given, Anatomy = anatomy.Find(first, log) };
        return new(runs, settings, spaces, log);
    }

    private static RunFiles Pair(List<BidsName> images)
    {
        var parts = images.ToLookup(image => image.Part ?? "plain", image => image.Path);
        if (parts.FirstOrDefault(part => part.Count() > 1) is { } twice)
        {
            throw new InputException($"{string.Join(" and ", twice)} are the same part of the same run. Remove one.");
        }

        string? magnitude = Part("mag") ?? Part("plain");
        return (magnitude, Part("phase"), Part("real"), Part("imag")) switch
        {
            (not null, { } phase, _, _) => new() { Magnitude = magnitude, Phase = phase },
            (_, _, { } real, { } imaginary) => new() { Real = real, Imaginary = imaginary },
            (not null, null, null, null) when ImageFile.Open(magnitude).Format.IsComplex =>
                new() { Complex = magnitude },
            (not null, null, null, null) => new() { Magnitude = magnitude },
            _ => throw new InputException(
                $"{images[^1].Path}: the other part of this run is missing. "
                + "A phase needs its magnitude, and a real part its imaginary one."),
        };

        string? Part(string name) => parts[name].FirstOrDefault();
    }

    private static string? ConfoundsBeside(BidsName image)
    {
        string path = Path.Combine(Path.GetDirectoryName(image.Path)!, image.Without("desc") + ConfoundsEnding);
        return new BidsName(path).Inherited("timeseries", ".tsv").LastOrDefault();
    }

    private RunFiles WithTables(RunFiles run, FitLog log)
    {
        var image = new BidsName(run.Paths.First().Path);
        bool findsMask = study.FindsMasks && study.Settings.Masking == Masking.Auto;
        return run with
        {
            Events = [image.Events ?? throw new InputException($"{image.Path}: no events.tsv applies to it.")],
            Confounds = Confounds(image, log),
            Mask = study.Mask ?? (findsMask ? _preprocessed?.Mask(image, log) : null),
            IsMaskUndistorted = study.Mask is null,
        };
    }

    /// <summary>--derivatives or --confound-columns asks for confounds, but the paper's method takes none.</summary>
    private string? Confounds(BidsName image, FitLog log)
    {
        if (study.Settings.ConfoundColumns.Count > 0)
        {
            string where = _preprocessed is null ? "beside it, or --derivatives" : $"for it in {_preprocessed.Root}";
            return _preprocessed?.Confounds(image) ?? ConfoundsBeside(image)
                ?? throw new InputException($"{image.Path}: --confound-columns needs a {ConfoundsEnding} {where}.");
        }

        if (_preprocessed is null || !MethodPreset.Of(study.Settings.Method).HasFullGlm)
        {
            return null;
        }

        string? table = _preprocessed.Confounds(image);
        if (table is null)
        {
            log.Add(FileDiagnostic.DerivativeConfoundsMissing(image.Path, _preprocessed.Root, ConfoundsEnding));
        }

        return table;
    }
}
