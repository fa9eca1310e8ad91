using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Subject;

/// <summary>Settles a run's repetition time and start: from the settings, else the sidecars, else the header.</summary>
internal static class RunTiming
{
    /// <summary>No volume is acquired this fast, so the header has its time in the wrong unit.</summary>
    private const double ShortestRepetitionTime = 0.02;

    public static Run Apply(Run run, List<(ImageFile Image, Sidecar Sidecar)> images, FitSettings settings, FitLog log)
    {
        var claims = RepetitionTimes(images, settings);
        bool isUsed = run.Events is not null || (settings.HighPass ?? MethodPreset.Of(settings.Method).HighPass) > 0;
        if (claims.Count == 0 && images.Find(entry => entry.Image.Header.HasPlaceholderTimeStep).Image is { } unset)
        {
            claims.Add(new(1, $"the header of {unset.Name}"));
            if (isUsed)
            {
                log.Add(FileDiagnostic.TrIsPlaceholder(unset.Name));
            }
        }

        var chosen = claims.Count > 0 ? claims[0] : new(0, "its header");
        double time = chosen.Seconds;
        if (time is not (> 0 and < Limits.LongestRepetitionTime))
        {
            string cause = Invariant($"{chosen.Source} gives a TR of {time} s, which cannot be right");
            return run with { Names = run.Names with { NoTiming = cause } };
        }

        log.Add(FileDiagnostic.TrChosen(chosen));
        if (isUsed && time < ShortestRepetitionTime && settings.RepetitionTime is null)
        {
            log.Add(FileDiagnostic.TrTooShort(chosen));
        }

        var others = claims.Where(claim => !Sidecar.IsSameTime(time, claim.Seconds));
        foreach (var other in others.DistinctBy(claim => claim.Seconds))
        {
            log.Add(settings.RepetitionTime is null ? FileDiagnostic.TrsDisagree(chosen, other) : FileDiagnostic.TrOverridden(other));
        }

        double? start = StartTime(images, time, settings, log);
        if (start is null && run.StartTime == 0 && run.Events is not null && settings.SliceTimeReference is null)
        {
            WarnOfUnknownReference(images, log);
            start = MiddleOfVolume(images, time, settings, log);
        }

        return run with { RepetitionTime = time, StartTime = start is null or 0 ? run.StartTime : start.Value };
    }

    /// <summary>Every statement of the repetition time, the most trusted first.</summary>
    private static List<TrClaim> RepetitionTimes(
        List<(ImageFile Image, Sidecar Sidecar)> images, FitSettings settings)
    {
        var claims = new List<TrClaim>();
        if (settings.RepetitionTime is { } flag)
        {
            claims.Add(new(flag, "--tr"));
        }

        foreach (var (_, sidecar) in images)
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
        var stated = images.Where(entry => entry.Image.Header is { TimeStep: not 0, HasPlaceholderTimeStep: false });
        foreach (var (image, _) in stated)
        {
            claims.Add(new(image.Header.TimeStep, $"the header of {image.Name}"));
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
            log.Add(FileDiagnostic.StartTimeOverridden(path, field));
        }
        else if (field == "toffset" && Math.Abs(start) > interval)
        {
            // Within one TR it is the reference of a slice-time correction. Beyond, the events' origin is in doubt.
            log.Add(FileDiagnostic.TimeOffsetBeyondTr(path, start));
        }
        else
        {
            log.Add(FileDiagnostic.StartTimeChosen(path, field, start));
        }

        return start;
    }

    /// <summary>
    /// A 3-D readout has no slice times. Its contrast is that of the centre of k-space, halfway through.
    /// </summary>
    private static double? MiddleOfVolume(
        List<(ImageFile Image, Sidecar Sidecar)> images, double interval, FitSettings settings, FitLog log)
    {
        var sidecar = images.Select(entry => entry.Sidecar)
            .FirstOrDefault(own => own.Text("MRAcquisitionType") == "3D");
        if (sidecar is null || settings.SliceTiming is not (SliceTimingSetting.Automatic or SliceTimingSetting.Off))
        {
            return null;
        }

        log.Add(FileDiagnostic.VolumeReadOut(sidecar.Source("MRAcquisitionType")!));
        return interval / 2;
    }

    /// <summary>A slice-time correction moves all slices to one moment of the TR, which the design must know.</summary>
    private static void WarnOfUnknownReference(List<(ImageFile Image, Sidecar Sidecar)> images, FitLog log)
    {
        if (images.Select(entry => entry.Sidecar).FirstOrDefault(s => s.IsTrue("SliceTimingCorrected")) is { } sidecar)
        {
            log.Add(FileDiagnostic.SliceReferenceUnknown(sidecar.Source("SliceTimingCorrected")!));
        }
    }
}
