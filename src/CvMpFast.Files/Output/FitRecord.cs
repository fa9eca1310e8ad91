using System.Text.Json;
using System.Text.Json.Nodes;
using CvMpFast.Data;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;
using CvMpFast.Runtime;
using static CvMpFast.Files.Formats.Json;

namespace CvMpFast.Files.Output;

/// <summary>fit.json: what was fitted, how, and which files were written.</summary>
internal static class FitRecord
{
    public const string FileName = "fit.json";

    /// <summary>Rises only when an earlier version would misread the file. Keys may be added without it.</summary>
    public const int FormatVersion = 1;

    public const string Generator = "CvMpFast";

    public static JsonObject Of(SubjectFit fit)
    {
        var result = fit.Result;
        var inputs = fit.Inputs.Chunk(Math.Max(result.Settings.EchoTimes.Count, 1)).ToList();
        return Head(
        [
            ("settings", Map(Settings(SettingCatalog.All, result.Settings))),
            .. Geometry(ReportMaps.Of(fit)),
            ("runs", List(result.Runs.Select((run, i) => Run(run, inputs.ElementAtOrDefault(i) ?? [[]])))),
            ("contrasts", List(result.Contrasts.Select(Contrast))),
            ("registration", SpaceOutputs.Record(fit)),
            ("anatomy", SpaceOutputs.AnatomyRecord(fit)),
            ("verdict", Verdict.Of(fit).ToJson()),
            ("methods", MethodsText.Of(fit)),
            .. Messages(result.Diagnostics),
            ("convergence", Convergence(result)),
            ("engine", Engine(result)),
            Seconds(result.Seconds),
        ]);
    }

    /// <summary>A record with the keys that all of ours start with, and then these.</summary>
    public static JsonObject Head(params IEnumerable<(string, object?)> entries) => Map(
        [("format_version", FormatVersion), ("generated_by", Generator), ("version", Activation.Version), .. entries]);

    public static IEnumerable<(string, object?)> Settings<T>(IEnumerable<Setting<T>> catalog, T settings) =>
        catalog.Select(setting => (setting.Name.Replace('-', '_'), setting.Read(settings)));

    public static (string, object?)[] Geometry(ReportMaps maps) =>
    [
        ("grid", List([maps.Space.Grid.X, maps.Space.Grid.Y, maps.Space.Grid.Z])),
        ("affine", List(maps.Space.Affine.Concat([0, 0, 0, 1]).Cast<object>().Chunk(4))),
        ("voxels", maps.Mask.Count),
    ];

    public static (string, object?)[] Messages(IReadOnlyList<Diagnostic> diagnostics) =>
    [
        ("notes", List(diagnostics.Where(one => !one.IsWarning).Select(note => note.Text))),
        ("warnings", List(diagnostics.Where(one => one.IsWarning).Select(warning => warning.Text))),
        ("warning_codes", List(diagnostics.Select(one => one.Code).OfType<string>())),
    ];

    public static (string, object?) Seconds(OrderedDictionary<string, double> stages) =>
        ("seconds", Map(stages.Select(stage => (stage.Key, (object?)Math.Round(stage.Value, 6)))));

    /// <summary>Reads a record of ours. Null where the file is missing or someone else's.</summary>
    public static JsonElement? TryRead(string path)
    {
        JsonElement root;
        try
        {
            root = ReadObject(path, new FitLog());
        }
        catch (InputException)
        {
            return null;
        }

        if (!root.TryGetProperty("generated_by", out var by) || by.ToString() != Generator)
        {
            return null;
        }

        bool isKnown = root.TryGetProperty("format_version", out var version)
            && version.ValueKind == JsonValueKind.Number
            && version.GetDouble() <= FormatVersion;
        return isKnown ? root : throw new InputException(
            $"{path}: a later version of cvmp wrote it, in a format that {Activation.Version} does not know. "
            + "Upgrade cvmp.");
    }

    /// <summary>The plain file names that a record lists as its own.</summary>
    public static List<string> Files(JsonElement record) =>
        [.. Texts(record, "files").Where(name => name == Path.GetFileName(name) && name.Trim('.').Length > 0)];

    /// <summary>The texts of a list in a record, which are none if it has no such list.</summary>
    public static string[] Texts(JsonElement parent, string key) =>
        parent.TryGetProperty(key, out var list) && list.ValueKind == JsonValueKind.Array
            ? [.. list.EnumerateArray().Select(text => text.ToString())]
            : [];

    private static JsonObject Engine(FitResult result) => new()
    {
        ["instruction_set"] = VectorWidth.InstructionSet,
        ["vector_bits"] = result.VectorBits,
        ["pinned"] = result.WasPinned,
        ["memory_estimate_bytes"] = result.MemoryEstimate,
    };

    private static JsonObject Convergence(FitResult result)
    {
        var parts = result.Contrasts.SelectMany(contrast => contrast.Parts);
        var chains = parts.SelectMany(part => part.Chains).Distinct().ToList();
        double target = result.Settings.MaxMcse!.Value;
        return new()
        {
            ["parcels"] = result.Contrasts[0].Parts[0].Chains.Length,
            ["chains"] = chains.Count,
            ["extended"] = chains.Count(chain => chain.Sweeps > result.Settings.Iterations),
            ["missed"] = chains.Count(chain => target > 0 && chain.LargestMcse > target),
            ["mean_sweeps"] = chains.Average(chain => chain.Sweeps),
            ["most_sweeps"] = chains.Max(chain => chain.Sweeps),
            ["largest_mcse"] = Value(chains.Max(chain => chain.LargestMcse)),
        };
    }

    /// <summary>The path given for each flag. Events may come in several files, so theirs is a list.</summary>
    private static JsonObject Inputs((string Flag, string Path)[] inputs) =>
        Map(inputs.GroupBy(input => input.Flag, input => input.Path).Select(paths =>
            (paths.Key.Replace('-', '_'), paths.Key == "events" ? List(paths) : (object?)paths.First())));

    private static JsonObject Run(RunMaps run, (string Flag, string Path)[][] echoInputs) => new()
    {
        ["inputs"] = Inputs(echoInputs[0]),
        ["echo_inputs"] = echoInputs.Length > 1 ? List(echoInputs.Select(Inputs)) : null,
        ["scans"] = run.Design.Times.Count,
        ["tr"] = Value(run.Design.Times.Interval),
        ["echo_time_ms"] = run.Corrections.Echoes?.ReferenceTime ?? run.Design.EchoTime,
        ["start_time"] = run.Design.Times.Start,
        ["slice_times"] = run.Design.SliceTimes is { } seconds ? List(seconds.Cast<object>()) : null,
        ["noise_order"] = run.Checks.NoiseOrder,
        ["columns"] = List(DesignColumns.Of(run.Design).Select(column => column.Name)),
        ["phase_only_columns"] = List(DesignColumns.OfPhaseAlone(run.Design).Select(column => column.Name)),
        ["signal_to_noise"] = Value(run.Checks.SignalToNoise),
        ["own_noise_share"] = Value(run.Checks.OwnNoiseShare),
        ["phase_noise_ratio"] = Value(run.Checks.NoiseRatio),
        ["autocorrelation"] = List(run.Checks.Autocorrelation.Cast<object>()),
        ["motion"] = Motion(run),
        ["bad_scans"] = BadScans(run),
        ["echoes"] = Echoes(run),
        ["field_correction"] = run.Corrections.Field is not { } field ? null : new JsonObject
        {
            ["slices"] = field.Slices,
            ["corrected_slices"] = field.Corrected,
            ["too_small_slices"] = field.TooSmall,
            ["task_following_slices"] = field.FollowingTask.Slices,
            ["orders"] = List(field.Orders.Cast<object?>()),
            ["rms_radians"] = Value(field.RmsRadians),
            ["range_radians"] = Value(field.RangeRadians),
        },
    };

    private static JsonObject? Motion(RunMaps run) => run.Corrections.Motion is not { } motion ? null : new()
    {
        ["resampled"] = motion.IsResampled,
        ["in_design"] = motion.IsInDesign,
        ["reference_scan"] = run.Design.Times.First + motion.ReferenceScan + 1,
        ["mean_framewise_displacement"] = motion.MeanDisplacement,
        ["largest_framewise_displacement"] = motion.FramewiseDisplacement.Max(),
        ["largest_mm"] = motion.LargestMillimetres,
        ["run_offset_mm"] = motion.RunOffsetMillimetres,
        ["task_share"] = motion.TaskShare,
        ["voxels_out_of_view"] = motion.VoxelsOutOfView,
    };

    /// <summary>Scans and slices count from 1, and scans as their file holds them.</summary>
    private static JsonArray? BadScans(RunMaps run) => run.Corrections.BadScans is not { } scans
        ? null
        : List(scans.Select(bad => new JsonObject
        {
            ["scan"] = run.Design.Times.First + bad.Scan + 1,
            ["slices"] = List(bad.Slices.Select(slice => (object)(slice + 1))),
            ["score"] = bad.Score,
        }));

    private static JsonObject? Echoes(RunMaps run) => run.Corrections.Echoes is not { } echoes ? null : new()
    {
        ["times_ms"] = List(echoes.Times.Cast<object>()),
        ["reference_time_ms"] = echoes.ReferenceTime,
        ["mean_weights"] = List(echoes.Weights.Cast<object>()),
    };

    private static JsonObject Contrast(ContrastMaps contrast) => new()
    {
        ["name"] = contrast.Name,
        ["label"] = contrast.Label,
        ["confirmed_clusters"] = contrast.Confirmed is null ? null : contrast.Clusters.Count(c => c.IsConfirmed),
        ["confirmed_voxels"] = contrast.Confirmed is null ? null : contrast.ConfirmedCount,
        ["confirmed_regions"] = contrast.Confirmed is null ? null : contrast.Regions.Count,
        ["confirmed_peaks"] = contrast.Confirmed is null ? null : contrast.Regions.Sum(region => region.Peaks.Length),
        ["shams"] = contrast.ShamStatistics?.Length ?? 0,
        ["clusters"] = contrast.Clusters.Count,
        ["smallest_p_fwe"] = contrast.Clusters.Min(cluster => cluster.FamilyWiseP),
        ["test"] = contrast.Definition.IsF ? "F" : "t",
        ["weights"] = Weights(contrast.Definition.Weights),
        ["rows"] = List(contrast.Definition.Rows.Select(Weights)),
        ["parts"] = Map(contrast.Parts.Select(part =>
            (part.Part, (object?)Map([("active_voxels", part.ActiveCount), ("threshold", part.Threshold)])))),
    };

    private static JsonObject Weights(IReadOnlyDictionary<string, double> row) =>
        Map(row.Select(weight => (weight.Key, (object?)weight.Value)));
}
