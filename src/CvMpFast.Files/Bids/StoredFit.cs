using System.Text.Json;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Output;

namespace CvMpFast.Files.Bids;

/// <summary>One finished fit in a derivative, of this release or an earlier one, as its record tells it.</summary>
internal sealed class StoredFit(string path)
{
    private const string OnlyBaseline = "part-mag_stat-baseline_statmap.nii.gz";

    private readonly JsonElement _record =
        FitRecord.TryRead(path) is { } record && record.TryGetProperty("contrasts", out _)
            ? record
            : throw new InputException($"{path}: it is not the record of a fit. Fit that subject again.");

    public BidsName Entities { get; } = new(path);

    public string Name => Path.GetFileName(Stem)[..^1];

    public string Subject => $"sub-{Entities["sub"]}";

    /// <summary>The names and labels of its contrasts that have a sign, and so an estimate.</summary>
    public IEnumerable<(string Name, string Label)> Contrasts => _record.GetProperty("contrasts").EnumerateArray()
        .Where(contrast => Key(contrast, "test")?.ToString() != "F")
        .Select(contrast => (contrast.GetProperty("name").ToString(), contrast.GetProperty("label").ToString()));

    /// <summary>The space that it was registered to, if any.</summary>
    public string? Space => Key(Registration, "space")?.ToString();

    /// <summary>The template's file, if we registered it ourselves.</summary>
    public string? RegisteredTemplate =>
        Key(Registration, "reference") is null ? Key(Registration, "template")?.ToString() : null;

    public (double Overlap, double Detail)? Alignment => Space is null
        ? null
        : (Key(Registration, "overlap")!.Value.GetDouble(), Key(Registration, "detail")!.Value.GetDouble());

    /// <summary>
    /// How it was registered. Earlier releases had only an affine map, or another package's transforms.
    /// </summary>
    public string? RegistrationKind => Key(Registration, "kind")?.ToString()
        ?? (Space is null ? null : RegisteredTemplate is null ? "given" : "affine");

    public bool IsSoundlyRegistered => Key(Registration, "sound")?.GetBoolean() ?? false;

    public double ClusterP => Key(Key(_record, "settings"), "cluster_p")?.GetDouble() ?? 1;

    public double? Motion => Runs.Average(run => Key(Key(run, "motion"), "mean_framewise_displacement")?.GetDouble());

    public string[] Warnings => FitRecord.Texts(_record, "warnings");

    public string? Report => Has(ResultFiles.ReportName) ? Stem + ResultFiles.ReportName : null;

    /// <summary>The name of its first run's baseline, whose unit its estimates have.</summary>
    public string Baseline => Has(OnlyBaseline)
        ? OnlyBaseline
        : $"run-{Key(Key(_record, "study"), "run_numbers")?[0].ToString() ?? "1"}_{OnlyBaseline}";

    private string Stem => Entities.Path[..^FitRecord.FileName.Length];

    private JsonElement? Registration => Key(_record, "registration");

    private IEnumerable<JsonElement> Runs => _record.GetProperty("runs").EnumerateArray();

    /// <summary>A contrast's weights as text, in the order of its conditions' names.</summary>
    public string? Weights(string label)
    {
        var contrasts = _record.GetProperty("contrasts").EnumerateArray();
        var weights = Key(contrasts.First(one => one.GetProperty("label").ValueEquals(label)), "weights");
        var terms = weights?.EnumerateObject().OrderBy(weight => weight.Name, StringComparer.Ordinal)
            .Select(weight => Invariant($"{weight.Value.GetDouble():+0.######;-0.######}*{weight.Name}"));
        return terms is null ? null : string.Join(' ', terms);
    }

    public string? Setting(string key) => Key(Key(_record, "settings"), key) switch
    {
        { ValueKind: JsonValueKind.Array } list => string.Join(',', list.EnumerateArray()),
        var value => value?.ToString(),
    };

    public bool Has(string name) => FitRecord.Files(_record).Contains(Path.GetFileName(Stem + name));

    public ImageFile Open(string name) => ImageFile.Open(Stem + name);

    /// <summary>In milliseconds. Release 0.2.0 did not record a single echo's, so that is the sidecar's.</summary>
    public double? EchoTime(string study)
    {
        var run = Runs.First();
        if ((Key(run, "echo_time_ms") ?? Key(Key(run, "echoes"), "reference_time_ms")) is { } recorded)
        {
            return recorded.GetDouble();
        }

        string folder = Path.Combine(study, Entities.Folder);
        string image = Path.GetFileName(run.GetProperty("inputs").EnumerateObject().First().Value.ToString());
        return Directory.Exists(folder)
            ? 1000 * new Sidecar(Path.Combine(folder, image), new FitLog()).EchoTime
            : null;
    }

    private static JsonElement? Key(JsonElement? parent, string key) =>
        parent is { } known && known.TryGetProperty(key, out var value) && value.ValueKind != JsonValueKind.Null
            ? value
            : null;
}
