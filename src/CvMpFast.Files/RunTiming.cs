using CvMpFast.Files.Bids;
using CvMpFast.Files.Images;

namespace CvMpFast.Files;

/// <summary>Settles a run's repetition time and start: from the settings, else the sidecars, else the header.</summary>
internal static class RunTiming
{
    /// <summary>Repetition times this close, as a share of either, are one time that was rounded in two ways.</summary>
    private const double Rounding = 1e-3;

    public static Run Apply(Run run, List<(ImageFile Image, Sidecar Sidecar)> images, FitSettings settings, FitLog log)
    {
        var claims = RepetitionTimes(images, settings);
        var (time, source) = claims.Count > 0 ? claims[0] : (0, "its header");
        if (time is not (> 0 and < Settings.Limits.LongestRepetitionTime))
        {
            string cause = Invariant($"{source} gives a TR of {time} s, which cannot be right");
            return run with { Names = run.Names with { NoTiming = cause } };
        }

        log.Note($"The TR is {time} s, from {source}.");
        var others = claims.Where(claim => !(Math.Abs(claim.Seconds - time) <= Rounding * time));
        foreach (var other in others.DistinctBy(claim => claim.Seconds))
        {
            log.Warn($"The TR is {time} s in {source}, but {other.Seconds} s in {other.Source}. The first is used.");
        }

        return run with { RepetitionTime = time, StartTime = StartTime(images, settings, log) ?? run.StartTime };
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

        // A header's 0 is no claim, unless it is the only word on the matter.
        foreach (var (image, _) in images.Where(entry => entry.Image.Header.TimeStep != 0))
        {
            claims.Add((image.Header.TimeStep, $"the header of {image.Name}"));
        }

        return claims;
    }

    /// <summary>The time that the first stored scan stands for, where a file states it.</summary>
    private static double? StartTime(List<(ImageFile Image, Sidecar Sidecar)> images, FitSettings settings, FitLog log)
    {
        foreach (var (_, sidecar) in images)
        {
            if (sidecar.Number("StartTime") is not ({ } start and not 0))
            {
                continue;
            }

            if (settings.SliceTimeReference is null)
            {
                log.Note($"{sidecar.Source("StartTime")}: StartTime puts the first scan at {start} s.");
            }
            else
            {
                log.Note($"{sidecar.Source("StartTime")}: --slice-time-ref overrides its StartTime.");
            }

            return start;
        }

        return null;
    }
}
