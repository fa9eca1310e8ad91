using CvMpFast.Files.Bids;
using CvMpFast.Files.Images;

namespace CvMpFast.Files;

/// <summary>Settles a run's repetition time and start: from the settings, else the sidecars, else the header.</summary>
internal static class RunTiming
{
    public static Run Apply(Run run, List<(ImageFile Image, Sidecar Sidecar)> images, FitSettings settings, FitLog log)
    {
        var claims = new List<(double Seconds, string Source)>();
        if (settings.RepetitionTime is { } flag)
        {
            claims.Add((flag, "--tr"));
        }

        foreach (var (_, sidecar) in images)
        {
            if (sidecar.Source("VolumeTiming") is { } sparse)
            {
                throw new InputException($"{sparse}: it has VolumeTiming, and scans at uneven times are not supported.");
            }

            if (sidecar.Number("RepetitionTime") is { } seconds)
            {
                claims.Add((seconds, sidecar.Source("RepetitionTime")!));
            }
        }

        // A header's 0 is no claim, unless it is the only word on the matter.
        claims.AddRange(images.Where(entry => entry.Image.Header.TimeStep != 0).Select(entry => (entry.Image.Header.TimeStep, $"the header of {entry.Image.Name}")));
        var (time, source) = claims.Count > 0 ? claims[0] : (0, "its header");
        if (time is not (> 0 and < Run.LongestRepetitionTime))
        {
            return run with { Names = run.Names with { NoTiming = Invariant($"{source} gives a TR of {time} s, which cannot be right") } };
        }

        log.Note($"The TR is {time} s, from {source}.");
        foreach (var other in claims.Where(claim => !(Math.Abs(claim.Seconds - time) <= 1e-3 * time)).DistinctBy(claim => claim.Seconds))
        {
            log.Warn($"The TR is {time} s in {source}, but {other.Seconds} s in {other.Source}. The first is used.");
        }

        var shifted = images.Select(entry => entry.Sidecar).FirstOrDefault(sidecar => sidecar.Number("StartTime") is not (null or 0));
        if (shifted is not null && settings.SliceTimeReference is null)
        {
            log.Note($"{shifted.Source("StartTime")}: StartTime puts the first scan at {shifted.Number("StartTime")} s.");
        }
        else if (shifted is not null)
        {
            log.Note($"{shifted.Source("StartTime")}: --slice-time-ref overrides its StartTime.");
        }

        return run with { RepetitionTime = time, StartTime = shifted?.Number("StartTime") ?? run.StartTime };
    }
}
