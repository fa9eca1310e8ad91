using CvMpFast.Findings;

namespace CvMpFast.Design;

/// <summary>Checks that events are well formed, and that they fit the run.</summary>
internal static class EventChecks
{
    /// <summary>How long the response to an event lasts. Runs often go on for about this long after the last.</summary>
    private const double ResponseSeconds = 32;

    public static void Check(IReadOnlyList<TaskEvent> events, ScanTimes times, string source, FitLog log)
    {
        double seconds = times.Stored * times.Interval!.Value;
        RequireWellFormed(events, source);
        CheckLateOnsets(events, times, source, log);
        CheckCoverage(events, times, source, log);
        if (events.Count(e => e.Duration > seconds) is > 0 and var endless)
        {
            log.Warn(
                $"{source}: {endless} events last longer than the run's {seconds:G6} s.",
                $"Are the durations in milliseconds? They must be in seconds.");
        }
        else if (events.Count(e => e.Onset < seconds && e.Onset + e.Duration > seconds) is > 2 and var overrunning
            && 2 * overrunning > events.Count)
        {
            log.Warn(
                $"{source}: {overrunning} of {events.Count} events last beyond the run's end at {seconds:G6} s.",
                $"Are the durations in milliseconds, or are they the times at which the events end?");
        }

        if (events.Count - events.Distinct().Count() is > 0 and var repeated)
        {
            log.Warn($"{source}: {repeated} events are exact duplicates of others. Each counts once.");
        }
    }

    private static void RequireWellFormed(IReadOnlyList<TaskEvent> events, string source)
    {
        foreach (var (index, e) in events.Index())
        {
            bool isFinite = double.IsFinite(e.Onset + e.Duration + e.Modulation);
            if (string.IsNullOrWhiteSpace(e.Condition) || !isFinite || e.Duration < 0)
            {
                throw new InputException(
                    Invariant($"{source}: event {index + 1} ('{e.Condition}' at {e.Onset} s for {e.Duration} s) ")
                    + "needs a condition, finite numbers and a duration that is not negative.");
            }
        }
    }

    private static void CheckLateOnsets(IReadOnlyList<TaskEvent> events, ScanTimes times, string source, FitLog log)
    {
        double seconds = times.Stored * times.Interval!.Value;
        var late = events.Index().Where(row => row.Item.Onset >= seconds).ToList();
        if (late.Count == 0)
        {
            return;
        }

        double last = late.Max(row => row.Item.Onset);
        string rows = Listing.Some(late.Select(row => row.Index + 1));
        string facts = Invariant($"{source}: {late.Count} of {events.Count} onsets (events {rows}) ")
            + Invariant($"are past the run's end at {seconds:G6} s, up to {last:G6}");
        if (late.Count == events.Count || (2 * late.Count >= events.Count && last > 10 * seconds))
        {
            throw new InputException(
                facts + ". Are they in milliseconds? They must be in seconds. Or is the TR wrong (--tr)?");
        }

        string unit = last < times.Stored ? "Are they counted in scans? They must be in seconds. " : "";
        log.Warn($"{facts}. {unit}Check the TR (--tr), and that these are this run's events.");
    }

    /// <summary>
    /// Warns where the events leave a stretch at either end of the run that is long both for the run and for their own
    /// pauses. Onsets counted in scans end after 1/TR of the run, so a shorter stretch is suspect if it is just that.
    /// </summary>
    private static void CheckCoverage(IReadOnlyList<TaskEvent> events, ScanTimes times, string source, FitLog log)
    {
        if (events.Count == 0)
        {
            return;
        }

        double interval = times.Interval!.Value, length = times.Count * interval, end = times.Start + length;
        double first = events.Min(e => e.Onset), last = events.Max(e => e.Onset + e.Duration);
        double lead = first - times.Start, tail = end - last, pause = LongestPause(events);
        bool isTailIdle = tail > Math.Max(ResponseSeconds, 2.5 * Math.Max(pause, lead));
        bool fitsAsScans = interval > 1 && last <= 1.05 * times.Stored && last > 0.75 * (times.First + times.Count);
        if (isTailIdle && tail > (fitsAsScans ? 0.2 : 0.4) * length)
        {
            string guess = fitsAsScans ? " They would fill it if they were counted in scans."
                : 60 * last < 2 * end ? " Are they in minutes?"
                : "";
            log.Warn(
                $"{source}: the events end at {last:G6} s, but the run goes on to {end:G6} s.{guess}",
                $"They must be in seconds. Or is the TR wrong (--tr), or are some events missing?");
        }
        else if (lead > Math.Max(0.3 * length, Math.Max(ResponseSeconds, 2.5 * Math.Max(pause, tail))))
        {
            log.Warn(
                $"{source}: the first event is at {first:G6} s of a run that ends at {end:G6} s.",
                $"Onsets must be in seconds from the first stored scan. Do these count from an earlier moment?");
        }

        // The response to an event before the first stored scan can still reach into the run.
        double storedStart = times.Start - (times.First * interval);
        if (events.Count(e => e.Onset + e.Duration < storedStart - ResponseSeconds) is > 0 and var early)
        {
            log.Warn(
                $"{source}: {early} of {events.Count} events are over long before the first scan, from {first:G6} s.",
                $"Onsets must be in seconds from the first stored scan.");
        }
    }

    private static double LongestPause(IReadOnlyList<TaskEvent> events)
    {
        double longest = 0, busyUntil = events.Min(e => e.Onset);
        foreach (var e in events.OrderBy(e => e.Onset))
        {
            longest = Math.Max(longest, e.Onset - busyUntil);
            busyUntil = Math.Max(busyUntil, e.Onset + e.Duration);
        }

        return longest;
    }
}
