using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>Settles when within a scan each slice of a run was taken.</summary>
internal static class SliceTiming
{
    /// <summary>A last slice may seem this share of a TR late, as sidecars round both times.</summary>
    private const double Rounding = 1e-3;

    /// <summary>In seconds. No slice is excited and read out this fast.</summary>
    private const double ShortestReadout = 0.002;

    /// <summary>Seconds from the start of a scan to each slice, or null where all slices share one design.</summary>
    public static IReadOnlyList<double>? Of(
        Run run, ScanTimes times, FitGeometry geometry, ResolvedSettings settings, FitLog log)
    {
        var given = settings.Given;
        bool isAutomatic = settings.SliceTiming == SliceTimingSetting.Automatic;
        bool isRuledOut = isAutomatic && (given.SliceTimeReference is not null || run.Events is null);
        if (settings.SliceTiming == SliceTimingSetting.Off || isRuledOut)
        {
            bool losesTimes = isAutomatic && run is { SliceTimes: not null, Events: not null };
            log.Add(losesTimes ? Diagnostic.SliceTimesOverridden(run.First.Name) : null);
            return null;
        }

        var seconds = SliceTimingSetting.Seconds(given.SliceTiming) ?? run.SliceTimes;
        if (seconds is null)
        {
            return isAutomatic
                ? null
                : throw new InputException(
                    $"--slice-timing '{given.SliceTiming}' names a file, and this fit reads none. List the seconds.");
        }

        if (run.Events is null)
        {
            throw new InputException("--slice-timing needs --events: a ready --regressor is used as it is.");
        }

        string source = run.Names.SliceTimes ?? (isAutomatic ? "the slice times" : "--slice-timing");
        int axis = geometry.SliceAxis;
        if (Fault(seconds, geometry.Grid, axis, times.Interval!.Value) is not { } fault)
        {
            log.Add(Diagnostic.SlicesTimed(source, seconds.Count, axis));
            return seconds;
        }

        // A stale sidecar, as beside a cropped or resampled image, must not stop a fit that never asked for it.
        if (!isAutomatic || run.Names.SliceTimes is null)
        {
            throw new InputException($"{source}: {fault}.");
        }

        log.Add(Diagnostic.SliceTimesUnused(source, fault));
        return null;
    }

    /// <summary>Why the times do not fit the run, if they do not.</summary>
    private static string? Fault(IReadOnlyList<double> seconds, Grid grid, int axis, double interval)
    {
        if (seconds.Count != grid[axis])
        {
            int other = Enumerable.Range(0, 3).FirstOrDefault(candidate => grid[candidate] == seconds.Count, -1);
            return Invariant($"there are {seconds.Count} slice times, but {grid[axis]} slices along {"ijk"[axis]}")
                + (other < 0 ? "" : $" (--slice-axis {"ijk"[other]} would match)");
        }

        if (!seconds.All(time => time >= 0 && time <= interval * (1 + Rounding)))
        {
            return Invariant($"the slice times run from {seconds.Min()} to {seconds.Max()}, ")
                + Invariant($"and must be seconds from 0 to the TR of {interval} s");
        }

        int moments = seconds.Distinct().Count();
        double span = seconds.Max() - seconds.Min();
        return moments > 2 && span < ShortestReadout * (moments - 1)
            ? Invariant($"the slice times put {moments} readouts within {span:G3} s, which no scanner can do. ")
                + "They may have been divided by 1000 twice"
            : null;
    }
}
