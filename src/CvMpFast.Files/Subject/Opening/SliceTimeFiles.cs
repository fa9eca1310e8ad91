using System.Text.Json;
using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Subject;

/// <summary>Gives a run the times of its slices, from the file of --slice-timing or from its sidecars.</summary>
internal static class SliceTimeFiles
{
    public static Run Apply(Run run, IReadOnlyList<Sidecar> sidecars, FitSettings settings, FitLog log)
    {
        if (SliceTimingSetting.IsPath(settings.SliceTiming))
        {
            var table = Table.Read(settings.SliceTiming, log, isOneSeries: true);
            return With(run, new NumberTable(table).Regressor(), settings.SliceTiming);
        }

        var timed = sidecars.FirstOrDefault(sidecar => sidecar.Source("SliceTiming") is not null);
        if (timed is null || settings.SliceTiming != SliceTimingSetting.Automatic || run.SliceTimes is not null)
        {
            return run;
        }

        // Slices that were interpolated to one moment have no times of their own any more.
        // A header's toffset is that moment only if it lies within the TR. Beyond, it just moves the whole run.
        if ((run.StartTime > 0 && run.StartTime < run.RepetitionTime) || sidecars.Any(StatesOneMoment))
        {
            return run;
        }

        string path = timed.Source("SliceTiming")!;
        double[] seconds = Seconds(timed.Value("SliceTiming"));
        if (seconds.Length == 0 || !seconds.All(double.IsFinite))
        {
            log.Add(settings.SliceTimeReference is null ? FileDiagnostic.SliceTimingNotNumbers(path) : null);
            return run;
        }

        // With a minus sign, the list starts at the slice with the highest index.
        if (sidecars.Any(sidecar => sidecar.Text("SliceEncodingDirection")?.TrimEnd().EndsWith('-') == true))
        {
            Array.Reverse(seconds);
        }

        return With(run, seconds, $"{path}, SliceTiming");
    }

    private static bool StatesOneMoment(Sidecar sidecar) =>
        sidecar.Source("StartTime") is not null
        || string.Equals(sidecar.Value("SliceTimingCorrected").ToString(), "true", StringComparison.OrdinalIgnoreCase);

    /// <summary>A list's numbers, with NaN for anything else. MATLAB writes a list of one as a bare number.</summary>
    private static double[] Seconds(JsonElement value) => value.ValueKind == JsonValueKind.Array
        ? [.. value.EnumerateArray().SelectMany(Seconds)]
        : [NumberText.Parse(value.ToString(), '.') ?? double.NaN];

    private static Run With(Run run, double[] seconds, string source) =>
        run with { SliceTimes = seconds, Names = run.Names with { SliceTimes = source } };
}
