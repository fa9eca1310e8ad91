using System.Text.Json;
using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Subject;

/// <summary>
/// Settles a run's repetition time, start and slice times: from the settings, else the sidecars, else the headers.
/// </summary>
internal sealed class RunTiming(List<RunPart> parts, FitSettings settings, FitLog log)
{
    /// <summary>No volume is acquired this fast, so the header has its time in the wrong unit.</summary>
    private const double ShortestRepetitionTime = 0.02;

    private readonly List<Sidecar> _sidecars = parts.ConvertAll(part => part.Sidecar);

    /// <summary>A sidecar which says that all slices were interpolated to one moment of the TR.</summary>
    private Sidecar? SliceCorrected => _sidecars.Find(sidecar => sidecar.IsTrue("SliceTimingCorrected"));

    public Run Apply(Run run) => WithSliceTimes(parts.Count == 0 ? run : WithScanTimes(run));

    private Run WithScanTimes(Run run)
    {
        bool isUsed = run.Events is not null || (settings.HighPass != 0 && settings.Method != Method.Paper);
        var claims = RepetitionTimes();
        if (claims.Count == 0 && parts.Find(part => part.Image.Header.HasPlaceholderTimeStep) is { } unset)
        {
            claims.Add(new(1, $"the header of {unset.Image.Name}"));
            log.Add(isUsed ? FileDiagnostic.TrIsPlaceholder(unset.Image.Name) : null);
        }

        var chosen = claims.FirstOrDefault(new TrClaim(0, "its header"));
        double time = chosen.Seconds;
        if (time is not (> 0 and < Limits.LongestRepetitionTime))
        {
            string cause = Invariant($"{chosen.Source} gives a TR of {time} s, which cannot be right");
            return run with { Names = run.Names with { NoTiming = cause } };
        }

        bool isFromFlag = settings.RepetitionTime is not null;
        log.Add(FileDiagnostic.TrChosen(chosen));
        log.Add(isUsed && time < ShortestRepetitionTime && !isFromFlag ? FileDiagnostic.TrTooShort(chosen) : null);
        var others = claims.Where(claim => !Sidecar.IsSameTime(time, claim.Seconds));
        foreach (var other in others.DistinctBy(claim => claim.Seconds))
        {
            log.Add(isFromFlag ? FileDiagnostic.TrOverridden(other) : FileDiagnostic.TrsDisagree(chosen, other));
        }

        double? start = StatedStart(time);
        if (start is null && run.StartTime == 0 && run.Events is not null && settings.SliceTimeReference is null)
        {
            start = AssumedStart(time);
        }

        return run with { RepetitionTime = time, StartTime = start is null or 0 ? run.StartTime : start.Value };
    }

    /// <summary>Every statement of the repetition time, the most trusted first.</summary>
    private List<TrClaim> RepetitionTimes()
    {
        List<TrClaim> claims = settings.RepetitionTime is { } flag ? [new(flag, "--tr")] : [];
        foreach (var sidecar in _sidecars)
        {
            if (sidecar.Source("VolumeTiming") is { } path)
            {
                throw new InputException($"{path}: it has VolumeTiming, and scans at uneven times are not supported.");
            }

            if (sidecar.Number("RepetitionTime") is { } seconds)
            {
                claims.Add(new(seconds, sidecar.Source("RepetitionTime")!));
            }
        }

        // A header's 0 or placeholder is no claim against another.
        var stated = parts.Where(part => part.Image.Header is { TimeStep: not 0, HasPlaceholderTimeStep: false });
        claims.AddRange(stated.Select(part =>
            new TrClaim(part.Image.Header.TimeStep, $"the header of {part.Image.Name}")));
        return claims;
    }

    /// <summary>The time that the first stored scan stands for, where a sidecar or else a header states it.</summary>
    private double? StatedStart(double repetitionTime)
    {
        var inSidecar = _sidecars.Where(sidecar => sidecar.Has("StartTime"))
            .Select(sidecar => (Start: sidecar.Number("StartTime")!.Value, Path: sidecar.Source("StartTime")!));
        var inHeader = parts.Select(part => (Start: part.Image.Header.TimeOffset, Path: part.Image.Name));
        bool isInSidecar = inSidecar.Any();
        var (start, path) = (isInSidecar ? inSidecar : inHeader).FirstOrDefault(claim => claim.Start != 0);
        if (start == 0)
        {
            return isInSidecar ? 0 : null;
        }

        string field = isInSidecar ? "StartTime" : "toffset";
        if (settings.SliceTimeReference is not null)
        {
            log.Add(FileDiagnostic.StartTimeOverridden(path, field));
            return start;
        }

        // Within one TR a toffset is the reference of a slice-time correction. Beyond, the events' origin is in doubt.
        bool isInDoubt = !isInSidecar && Math.Abs(start) > repetitionTime;
        log.Add(isInDoubt
            ? FileDiagnostic.TimeOffsetBeyondTr(path, start)
            : FileDiagnostic.StartTimeChosen(path, field, start));
        return start;
    }

    /// <summary>The start of a run whose files state none.</summary>
    private double? AssumedStart(double repetitionTime)
    {
        // The design must know the moment that the slices were moved to.
        if (SliceCorrected is { } corrected)
        {
            log.Add(FileDiagnostic.SliceReferenceUnknown(corrected.Source("SliceTimingCorrected")!));
        }

        // A 3-D readout has no slice times. Its contrast is that of the centre of k-space, halfway through.
        var threeD = _sidecars.Find(sidecar => sidecar.Text("MRAcquisitionType") == "3D");
        if (threeD is null || settings.SliceTiming is not (SliceTimingSetting.Automatic or SliceTimingSetting.Off))
        {
            return null;
        }

        log.Add(FileDiagnostic.VolumeReadOut(threeD.Source("MRAcquisitionType")!));
        return repetitionTime / 2;
    }

    /// <summary>The times of the slices come from the file of --slice-timing, or from the sidecars.</summary>
    private Run WithSliceTimes(Run run)
    {
        if (SliceTimingSetting.IsPath(settings.SliceTiming))
        {
            var table = Table.Read(settings.SliceTiming, log, isOneSeries: true);
            return With(new NumberTable(table).Regressor(), settings.SliceTiming);
        }

        // Slices that were interpolated to one moment have no times of their own any more.
        // A header's toffset is that moment only if it lies within the TR. Beyond, it just moves the whole run.
        bool isAtOneMoment = SliceCorrected is not null || _sidecars.Exists(sidecar => sidecar.Has("StartTime"))
            || (run.StartTime > 0 && run.StartTime < run.RepetitionTime);
        bool isWanted = settings.SliceTiming == SliceTimingSetting.Automatic && run.SliceTimes is null;
        if (!isWanted || isAtOneMoment || _sidecars.Find(sidecar => sidecar.Has("SliceTiming")) is not { } timed)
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
        if (_sidecars.Exists(sidecar => sidecar.Text("SliceEncodingDirection")?.TrimEnd().EndsWith('-') == true))
        {
            Array.Reverse(seconds);
        }

        return With(seconds, $"{path}, SliceTiming");

        Run With(double[] times, string source) =>
            run with { SliceTimes = times, Names = run.Names with { SliceTimes = source } };
    }

    /// <summary>A list's numbers, with NaN for anything else. MATLAB writes a list of one as a bare number.</summary>
    private static double[] Seconds(JsonElement value) => value.ValueKind == JsonValueKind.Array
        ? [.. value.EnumerateArray().SelectMany(Seconds)]
        : [NumberText.Parse(value.ToString(), '.') ?? double.NaN];
}
