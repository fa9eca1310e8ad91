namespace CvMpFast.Design;

/// <summary>Checks that events are well formed, and that they fit the run.</summary>
internal static class EventChecks
{
    public static void Check(IReadOnlyList<TaskEvent> events, ScanTimes times, string source, FitLog log)
    {
        double seconds = times.Stored * times.Interval!.Value;
        RequireWellFormed(events, source);
        CheckLateOnsets(events, seconds, source, log);
        if (events.Count(e => e.Duration > seconds) is > 0 and var endless)
        {
            log.Warn(
                $"{source}: {endless} events last longer than the run's {seconds:G6} s.",
                $"Are the durations in milliseconds? They must be in seconds.");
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

    private static void CheckLateOnsets(IReadOnlyList<TaskEvent> events, double seconds, string source, FitLog log)
    {
        var late = events.Index().Where(row => row.Item.Onset >= seconds).ToList();
        if (late.Count == 0)
        {
            return;
        }

        double last = late.Max(row => row.Item.Onset);
        string rows = FitLog.Some(late.Select(row => row.Index + 1));
        string facts = Invariant($"{source}: {late.Count} of {events.Count} onsets (events {rows}) ")
            + Invariant($"are past the run's end at {seconds:G6} s, up to {last:G6}");
        if (late.Count == events.Count || (2 * late.Count >= events.Count && last > 10 * seconds))
        {
            throw new InputException(
                facts + ". Are they in milliseconds? They must be in seconds. Or is the TR wrong (--tr)?");
        }

        log.Warn($"{facts}. Check the TR (--tr), and that these are this run's events.");
    }
}
