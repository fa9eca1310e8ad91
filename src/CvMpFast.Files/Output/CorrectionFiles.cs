using System.Text.Json.Nodes;
using CvMpFast.Data;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Output;

/// <summary>
/// What the corrections leave in an output folder: motion.tsv, the corrected series, and keys of fit.json.
/// </summary>
internal static class CorrectionFiles
{
    /// <param name="fit">The fit.</param>
    /// <param name="runEntity">What starts the names of one run's own files.</param>
    public static IEnumerable<OutputFile> List(SubjectFit fit, Func<int, string> runEntity)
    {
        foreach (var (index, run) in fit.Result.Runs.Index())
        {
            foreach (int part in Enumerable.Range(0, run.Corrections.Series?.Parts ?? 0))
            {
                string name = $"{runEntity(index)}desc-corrected_part-{(part == 0 ? "mag" : "phase")}_bold.nii.gz";
                yield return new(name, file => WriteSeries(file, run, part, fit.Space));
            }
        }

        if (fit.Result.Runs.Any(run => run.Corrections.Motion is not null))
        {
            yield return new("motion.tsv", () => Motion(fit.Result, fit.RunNumbers));
        }
    }

    public static JsonObject? MotionRecord(RunMaps run) => run.Corrections.Motion is not { } motion ? null : new()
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
    public static JsonArray? BadScansRecord(RunMaps run) => run.Corrections.BadScans is not { } scans
        ? null
        : Json.List(scans.Select(bad => new JsonObject
        {
            ["scan"] = run.Design.Times.First + bad.Scan + 1,
            ["slices"] = Json.List(bad.Slices.Select(slice => (object)(slice + 1))),
            ["score"] = bad.Score,
        }));

    public static JsonObject? EchoesRecord(RunMaps run) => run.Corrections.Echoes is not { } echoes ? null : new()
    {
        ["times_ms"] = Json.List(echoes.Times.Cast<object>()),
        ["reference_time_ms"] = echoes.ReferenceTime,
        ["mean_weights"] = Json.List(echoes.Weights.Cast<object>()),
    };

    private static void WriteSeries(Stream file, RunMaps run, int part, ImageSpace space)
    {
        var series = run.Corrections.Series!;
        double interval = run.Design.Times.Interval ?? 1;
        NiftiWriter.WriteSeries(
            file, series.Scans, (scan, volume) => series.Scatter(part, scan, volume), space, interval);
    }

    /// <summary>
    /// A row for each kept scan. Several runs follow each other, with a last column that numbers them.
    /// </summary>
    public static byte[] Motion(FitResult result, int[] runNumbers)
    {
        bool hasRuns = result.Runs.Count > 1;
        var table = new TsvWriter([.. Pose.Names, "framewise_displacement", .. hasRuns ? (string[])["run"] : []]);
        foreach (var (index, run) in result.Runs.Index())
        {
            var motion = run.Corrections.Motion;
            double[]? steps = motion?.FramewiseDisplacement;
            for (int scan = 0; scan < run.Design.Times.Count; scan++)
            {
                var values = Enumerable.Range(0, Pose.Parameters).Select(k => motion?.Poses[scan][k]);
                object?[] row = [.. values.Append(steps?[scan]).Select(value => (object?)(float?)(value + 0))];
                table.Add(hasRuns ? [.. row, runNumbers[index]] : row);
            }
        }

        return table.ToBytes();
    }
}
