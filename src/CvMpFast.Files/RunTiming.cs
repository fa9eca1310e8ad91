using CvMpFast.Files.Bids;
using CvMpFast.Files.Images;
using CvMpFast.Findings;

namespace CvMpFast.Files;

/// <summary>Settles a run's repetition time and start: from the settings, else the sidecars, else the header.</summary>
internal static class RunTiming
{
    /// <summary>No volume is acquired this fast, so the header has its time in the wrong unit.</summary>
    private const double ShortestRepetitionTime = 0.02;

    public static Run Apply(Run run, List<(ImageFile Image, Sidecar Sidecar)> images, FitSettings settings, FitLog log)
    {
        var claims = RepetitionTimes(images, settings);
        bool isUsed = run.Events is not null || (settings.HighPass != 0 && settings.Method != Method.Paper);
        if (claims.Count == 0 && images.Find(entry => entry.Image.Header.HasPlaceholderTimeStep).Image is { } unset)
        {
            claims.Add((1, $"the header of {unset.Name}"));
            if (isUsed)
            {
                log.Warn(
                    $"{unset.Name}: its header's time step is 1 with no unit, which programs write when they do not",
                    $"know the TR. It is taken as 1 s. Give the TR in seconds with --tr.");
            }
        }

        var (time, source) = claims.Count > 0 ? claims[0] : (0, "its header");
        if (time is not (> 0 and < Settings.Limits.LongestRepetitionTime))
        {
            string cause = Invariant($"{source} gives a TR of {time} s, which cannot be right");
            return run with { Names = run.Names with { NoTiming = cause } };
        }

        log.Note($"The TR is {time} s, from {source}.");
        if (isUsed && time < ShortestRepetitionTime && settings.RepetitionTime is null)
        {
            log.Warn($"A TR of {time} s in {source} is too short for a volume. Give the TR in seconds with --tr.");
        }

        var others = claims.Where(claim => !Sidecar.IsSameTime(time, claim.Seconds));
        foreach (var other in others.DistinctBy(claim => claim.Seconds))
        {
            log.Warn($"The TR is {time} s in {source}, but {other.Seconds} s in {other.Source}. The first is used.");
        }

        double? start = StartTime(images, time, settings, log);
        if (start is null && run.StartTime == 0 && run.Events is not null && settings.SliceTimeReference is null)
        {
            WarnOfUnknownReference(images, log);
        }

        return run with { RepetitionTime = time, StartTime = start is null or 0 ? run.StartTime : start.Value };
    }

    /// <summary>Every statement of the repetition time, the most trusted first.</summary>
    private static List<(double Seconds, string Source)> RepetitionTimes(
        List<(ImageFile Image, Sidecar Sidecar)> images, FitSettings settings)
    {
        var claims = new List<(double Seconds, string Source)>();
        if (settings.RepetitionTime is { } flag)
        {
            claims.Add((flag, "--tr"));
        }

        foreach (var (_, sidecar) in images)
        {
            if (sidecar.Source("VolumeTiming") is { } path)
            {
                throw new InputException($"{path}: it has VolumeTiming, and scans at uneven times are not supported.");
            }

            if (sidecar.Number("RepetitionTime") is { } seconds)
            {
                claims.Add((seconds, sidecar.Source("RepetitionTime")!));
            }
        }

        // A header's 0 or placeholder is no claim against another.
        var stated = images.Where(entry => entry.Image.Header is { TimeStep: not 0, HasPlaceholderTimeStep: false });
        foreach (var (image, _) in stated)
        {
            claims.Add((image.Header.TimeStep, $"the header of {image.Name}"));
        }

        return claims;
    }

    /// <summary>The time that the first stored scan stands for, where a sidecar or else a header states it.</summary>
    private static double? StartTime(
        List<(ImageFile Image, Sidecar Sidecar)> images, double interval, FitSettings settings, FitLog log)
    {
        var inSidecar = images.Select(entry => entry.Sidecar).Where(sidecar => sidecar.Source("StartTime") is not null)
            .Select(sidecar => (Start: sidecar.Number("StartTime")!.Value, Path: sidecar.Source("StartTime")!));
        var inHeader = images.Select(entry => (Start: entry.Image.Header.TimeOffset, Path: entry.Image.Name));
        string field = inSidecar.Any() ? "StartTime" : "toffset";
        var (start, path) = (inSidecar.Any() ? inSidecar : inHeader).FirstOrDefault(claim => claim.Start != 0);
        if (start == 0)
        {
            return inSidecar.Any() ? 0 : null;
        }

        if (settings.SliceTimeReference is not null)
        {
            log.Note($"{path}: --slice-time-ref overrides its {field}.");
        }
        else if (field == "toffset" && Math.Abs(start) > interval)
        {
            // Within one TR it is the reference of a slice-time correction. Beyond, the events' origin is in doubt.
            log.Warn(
                $"{path}: its header's toffset puts the first scan at {start} s on the events' clock.",
                $"If the onsets count from the first scan, give --slice-time-ref 0.");
        }
        else
        {
            log.Note($"{path}: {field} puts the first scan at {start} s.");
        }

        return start;
    }

    /// <summary>A slice-time correction moves all slices to one moment of the TR, which the design must know.</summary>
    private static void WarnOfUnknownReference(List<(ImageFile Image, Sidecar Sidecar)> images, FitLog log)
    {
        if (images.Select(entry => entry.Sidecar).FirstOrDefault(s => s.IsTrue("SliceTimingCorrected")) is { } sidecar)
        {
            log.Warn(
                $"{sidecar.Source("SliceTimingCorrected")}: it has SliceTimingCorrected but no StartTime, so each scan",
                $"is taken to stand for the start of its TR. If the slices were moved to the middle, as fMRIPrep",
                $"moves them, give --slice-time-ref 0.5.");
        }
    }
}
