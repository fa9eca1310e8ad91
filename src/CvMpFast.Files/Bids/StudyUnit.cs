using System.Text;
using CvMpFast.Files.Images;
using CvMpFast.Files.Output;
using CvMpFast.Files.Tables;

namespace CvMpFast.Files.Bids;

/// <summary>
/// One fit of a study: the runs of one subject and task that share every other entity, such as session and echo.
/// </summary>
/// <param name="Name">Its entities, which start the names of its files.</param>
/// <param name="Images">The images of all its runs.</param>
internal sealed record StudyUnit(string Name, List<BidsName> Images)
{
    public string Subject => Images[0]["sub"]!;

    public string Task => Images[0]["task"] ?? "";

    /// <summary>Its folder within the derivative.</summary>
    public string Folder =>
        Path.Combine($"sub-{Subject}", Images[0]["ses"] is { } session ? $"ses-{session}" : "", "func");

    /// <summary>BIDS lets a resting-state task go without events, and there is then nothing to fit.</summary>
    public bool IsRest => Task.StartsWith("rest", StringComparison.OrdinalIgnoreCase)
        && Images.All(image => EventsOf(image) is not { } events || Table.Read(events, new FitLog()).Rows.Count < 2);

    public static List<StudyUnit> Group(List<BidsName> images) =>
        [.. images.GroupBy(image => image.Without("part", "run")).Select(unit => new StudyUnit(unit.Key, [.. unit]))];

    /// <summary>
    /// Tells a finished fit from one whose files or settings have changed. Images count by size and time, and text by
    /// content.
    /// </summary>
    public static string Fingerprint(IEnumerable<RunFiles> runs, FitSettings settings, bool withReport)
    {
        string chosen = FitRecord.Settings(settings with { Threads = null, Pin = default }).ToJsonString();
        var text = new StringBuilder().AppendLine(Invariant($"{Activation.Version} {withReport} {chosen}"));
        foreach (var (flag, path) in runs.SelectMany(run => run.Paths))
        {
            bool isImage = flag is not ("events" or "confounds");
            var file = new FileInfo(InputFile.Identity(path));
            var stamp = isImage ? InputFile.Guard(path, () => (file.Length, file.LastWriteTimeUtc.Ticks)) : default;
            text.AppendLine(Invariant($"{flag} {Path.GetFileName(path)} {stamp}"));
            var name = new BidsName(path);
            foreach (string content in isImage ? name.Inherited(name.Suffix, ".json") : [path])
            {
                text.AppendLine(TextFile.Read(content, new FitLog()));
            }
        }

        return Invariant($"{Numbers.Hash(text.ToString()):x16}");
    }

    /// <summary>Pairs the parts of each run, and finds its events and, if asked, its confounds.</summary>
    public List<RunFiles> Runs(string? mask, bool withConfounds)
    {
        var inOrder = Images.GroupBy(image => image["run"]?.TrimStart('0') ?? "")
            .OrderBy(run => run.Key.Length)
            .ThenBy(run => run.Key, StringComparer.Ordinal);
        var runs = new List<RunFiles>();
        foreach (var images in inOrder)
        {
            var files = Pair([.. images]);
            var first = new BidsName(files.Paths.First().Path);
            runs.Add(files with
            {
                Mask = mask,
                Events = [EventsOf(first) ?? throw new InputException($"{first.Path}: no events.tsv applies to it.")],
                Confounds = withConfounds ? ConfoundsOf(first) : null,
            });
        }

        return runs;
    }

    private static string? EventsOf(BidsName image) => image.Inherited("events", ".tsv").LastOrDefault();

    private static string ConfoundsOf(BidsName image)
    {
        const string Ending = "_desc-confounds_timeseries.tsv";
        var name = new BidsName(Path.Combine(Path.GetDirectoryName(image.Path)!, image.Without("desc") + Ending));
        return name.Inherited("timeseries", ".tsv").LastOrDefault()
            ?? throw new InputException($"{image.Path}: --confound-columns needs a {Ending} beside it.");
    }

    private static RunFiles Pair(BidsName[] images)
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
}