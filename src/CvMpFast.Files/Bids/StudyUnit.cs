using System.Text;
using CvMpFast.Files.Output;

namespace CvMpFast.Files.Bids;

/// <summary>One fit of a study: the runs of one subject and task that share every other entity, such as session and echo.</summary>
/// <param name="Name">Its entities, which start the names of its files.</param>
/// <param name="Images">The images of all its runs.</param>
internal sealed record StudyUnit(string Name, List<BidsName> Images)
{
    public string Subject => Images[0]["sub"]!;

    public string Task => Images[0]["task"] ?? "";

    /// <summary>Its folder within the derivative.</summary>
    public string Folder => Path.Combine($"sub-{Subject}", Images[0]["ses"] is { } session ? $"ses-{session}" : "", "func");

    /// <summary>BIDS lets a resting-state task go without events, and there is then nothing to fit.</summary>
    public bool IsRest => Task.StartsWith("rest", StringComparison.OrdinalIgnoreCase)
        && Images.All(image => EventsOf(image) is not { } events || Tables.Table.Read(events, new FitLog()).Rows.Count < 2);

    /// <summary>Tells a finished fit from one whose files or settings have changed. Images count by size and time, and text by content.</summary>
    public static string Fingerprint(IEnumerable<RunFiles> runs, FitSettings settings, bool withReport)
    {
        var text = new StringBuilder().AppendLine(Invariant($"{Activation.Version} {withReport} {FitRecord.Settings(settings with { Threads = null, Pin = default }).ToJsonString()}"));
        foreach (var (flag, path) in runs.SelectMany(run => run.Paths))
        {
            bool isImage = flag is not ("events" or "confounds");
            var file = new FileInfo(InputFile.Identity(path));
            text.AppendLine(Invariant($"{flag} {Path.GetFileName(path)} {(isImage ? InputFile.Guard(path, () => (file.Length, file.LastWriteTimeUtc.Ticks)) : default)}"));
            var name = new BidsName(path);
            foreach (string content in isImage ? name.Inherited(name.Suffix, ".json") : [path])
            {
                text.AppendLine(Tables.TextFile.Read(content, new FitLog()));
            }
        }

        return Invariant($"{Numbers.Hash(text.ToString()):x16}");
    }

    /// <summary>Pairs the parts of each run, and finds its events and, if asked, its confounds.</summary>
    public List<RunFiles> Runs(string? mask, bool withConfounds) =>
        [.. Images.GroupBy(image => image["run"]?.TrimStart('0') ?? "").OrderBy(run => run.Key.Length).ThenBy(run => run.Key, StringComparer.Ordinal).Select(run =>
        {
            var files = Pair([.. run]);
            var first = new BidsName(files.Paths.First().Path);
            return files with
            {
                Mask = mask,
                Events = [EventsOf(first) ?? throw new InputException($"{first.Path}: no events.tsv applies to it.")],
                Confounds = withConfounds ? ConfoundsOf(first) : null,
            };
        })];

    private static string? EventsOf(BidsName image) => image.Inherited("events", ".tsv").LastOrDefault();

    private static string ConfoundsOf(BidsName image) =>
        new BidsName(Path.Combine(Path.GetDirectoryName(image.Path)!, image.Without("desc") + "_desc-confounds_timeseries.tsv")).Inherited("timeseries", ".tsv").LastOrDefault()
        ?? throw new InputException($"{image.Path}: --confound-columns needs a _desc-confounds_timeseries.tsv beside it.");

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
            (not null, null, null, null) => Files.Images.ImageFile.Open(magnitude).Format.IsComplex ? new() { Complex = magnitude } : new() { Magnitude = magnitude },
            _ => throw new InputException($"{images[^1].Path}: the other part of this run is missing. A phase needs its magnitude, and a real part its imaginary one."),
        };

        string? Part(string name) => parts[name].FirstOrDefault();
    }
}
