using System.Text.Json;
using System.Text.Json.Nodes;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;
using CvMpFast.Registration;
using CvMpFast.Runtime;
using static CvMpFast.Files.Formats.Json;

namespace CvMpFast.Files.Output;

/// <summary>fit.json: what was fitted, how, and which files were written.</summary>
internal static class FitRecord
{
    public const string FileName = "fit.json";

    /// <summary>
    /// Rises only when a reader of an earlier version would misread the file. Keys may be added without it.
    /// </summary>
    public const int FormatVersion = 1;

    private const string Generator = "CvMpFast";

    public static JsonObject Of(SubjectFit fit)
    {
        var result = fit.Result;
        var record = Head();
        record["settings"] = Settings(result.Settings);
        record["grid"] = List([result.Grid.X, result.Grid.Y, result.Grid.Z]);
        record["affine"] = new JsonArray([.. fit.Affine.Chunk(4).Select(row => List(row.Cast<object>()))]);
        record["voxels"] = result.Mask.Values.Length;
        var inputs = fit.Inputs.Chunk(Math.Max(result.Settings.EchoTimes.Count, 1)).ToList();
        record["runs"] = List(result.Runs.Select((run, i) => Run(run, inputs.ElementAtOrDefault(i) ?? [[]])));
        record["contrasts"] = new JsonArray([.. result.Contrasts.Select(Contrast)]);
        record["registration"] = result.CommonSpace is { } common ? Registration(common, fit.SpaceFiles) : null;
        record["verdict"] = new Verdict(fit).ToJson();
        record["notes"] = List(result.Notes);
        record["warnings"] = List(result.Warnings);
        record["warning_codes"] = List(result.Diagnostics.Select(diagnostic => diagnostic.Code).OfType<string>());
        record["convergence"] = Convergence(result);
        record["engine"] = new JsonObject
        {
            ["instruction_set"] = VectorWidth.InstructionSet,
            ["vector_bits"] = result.VectorBits,
            ["pinned"] = result.WasPinned,
            ["memory_estimate_bytes"] = result.MemoryEstimate,
        };
        record["seconds"] = Map(result.Seconds.Select(stage => (stage.Key, (object?)Math.Round(stage.Value, 6))));
        return record;
    }

    /// <summary>The keys that every record of ours starts with.</summary>
    public static JsonObject Head() => new()
    {
        ["format_version"] = FormatVersion,
        ["generated_by"] = Generator,
        ["version"] = Activation.Version,
    };

    public static JsonObject Settings(FitSettings settings) =>
        Map(SettingCatalog.All.Select(setting => (setting.Name.Replace('-', '_'), setting.Read(settings))));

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
    public static List<string> Files(JsonElement record)
    {
        if (!record.TryGetProperty("files", out var files) || files.ValueKind != JsonValueKind.Array)
        {
            return [];
        }

        var names = files.EnumerateArray().Select(file => file.ToString());
        return [.. names.Where(name => name == Path.GetFileName(name) && name.Trim('.').Length > 0)];
    }

    private static JsonObject Registration(CommonSpace common, SpaceFiles files) => new()
    {
        ["space"] = files.Template!.Space,
        ["template"] = Path.GetFullPath(files.Template.Path),
        ["reference"] = files.Given?.Reference,
        ["transforms"] = files.Given is null ? null : List(files.Given.Transforms),
        ["matrix"] = List(Enumerable.Range(0, 3).Select(row =>
            List(Enumerable.Range(0, 4).Select(column => (object)common.Alignment.ToTemplate[row, column])))),
        ["overlap"] = common.Alignment.Overlap,
        ["detail"] = common.Alignment.Detail,
        ["sound"] = common.Alignment.IsSound,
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
    private static JsonObject Inputs((string Flag, string Path)[] inputs)
    {
        var byFlag = new JsonObject();
        foreach (var paths in inputs.GroupBy(input => input.Flag, input => input.Path))
        {
            byFlag[paths.Key.Replace('-', '_')] = paths.Key == "events" ? List(paths) : Value(paths.First());
        }

        return byFlag;
    }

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
        ["motion"] = CorrectionFiles.MotionRecord(run),
        ["bad_scans"] = CorrectionFiles.BadScansRecord(run),
        ["echoes"] = CorrectionFiles.EchoesRecord(run),
        ["field_correction"] = run.Corrections.Field is not { } field ? null : new JsonObject
        {
            ["slices"] = field.Slices,
            ["corrected_slices"] = field.Corrected,
            ["too_small_slices"] = field.TooSmall,
            ["task_following_slices"] = field.FollowingTask.Slices,
            ["orders"] = List(field.BySlice.Select(slice => (object?)slice?.Order)),
            ["rms_radians"] = Value(field.RmsRadians),
            ["range_radians"] = Value(field.RangeRadians),
        },
    };

    private static JsonObject Contrast(ContrastMaps contrast) => new()
    {
        ["name"] = contrast.Name,
        ["label"] = contrast.Label,
        ["confirmed_clusters"] = contrast.Confirmed is null ? null : contrast.Clusters.Count(c => c.IsConfirmed),
        ["confirmed_voxels"] = contrast.Confirmed is null ? null : contrast.ConfirmedCount,
        ["confirmed_regions"] = contrast.Confirmed is null ? null : contrast.Regions.Count,
        ["confirmed_peaks"] = contrast.Confirmed is null ? null : contrast.Regions.Sum(region => region.Peaks.Length),
        ["shams"] = contrast.ShamHeights?.Length ?? 0,
        ["clusters"] = contrast.Clusters.Count,
        ["smallest_p_fwe"] = contrast.Clusters.Min(cluster => cluster.FamilyWiseP),
        ["test"] = contrast.Definition.IsF ? "F" : "t",
        ["weights"] = Weights(contrast.Definition.Weights),
        ["rows"] = List(contrast.Definition.Rows.Select(Weights)),
        ["parts"] = Map(contrast.Parts.Select(part => (part.Part, (object?)Part(part)))),
    };

    private static JsonObject Weights(IReadOnlyDictionary<string, double> row) =>
        Map(row.Select(weight => (weight.Key, (object?)weight.Value)));

    private static JsonObject Part(PartMaps part) => new()
    {
        ["active_voxels"] = part.ActiveCount,
        ["threshold"] = part.Threshold,
    };
}
