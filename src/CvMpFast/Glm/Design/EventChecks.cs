using CvMpFast.Data;

namespace CvMpFast.Glm;

/// <summary>Checks that events are well formed, and that they fit the run.</summary>
internal static class EventChecks
{
    public static List<Diagnostic> Of(IReadOnlyList<TaskEvent> events, ScanTimes times, string source)
    {
        RequireWellFormed(events, source);
        List<Diagnostic> found = [.. OfLateOnsets(events, times, source), .. OfCoverage(events, times, source)];
        double seconds = times.Stored * times.Interval!.Value;
        int endless = events.Count(e => e.Duration > seconds);
        int overrunning = events.Count(e => e.Onset < seconds && e.Onset + e.Duration > seconds);
        if (endless > 0)
        {
            found.Add(Diagnostic.EventsLongerThanRun(source, endless, seconds));
        }
        else if (overrunning > 2 && 2 * overrunning > events.Count)
        {
            found.Add(Diagnostic.EventsOverrun(source, overrunning, events.Count, seconds));
        }

        int repeated = events.Count - events.Distinct().Count();
        if (repeated > 0)
        {
            found.Add(Diagnostic.DuplicateEvents(source, repeated));
        }

        return found;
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

    private static IEnumerable<Diagnostic> OfLateOnsets(IReadOnlyList<TaskEvent> events, ScanTimes times, string source)
    {
        double seconds = times.Stored * times.Interval!.Value;
        var late = events.Index().Where(row => row.Item.Onset >= seconds).ToList();
        if (late.Count == 0)
        {
            yield break;
        }

        double last = late.Max(row => row.Item.Onset);
        int[] rows = [.. late.Select(row => row.Index + 1)];
        string opening = Diagnostic.OnsetsPastEnd(source, rows, events.Count, seconds, last);
        if (late.Count == events.Count || (2 * late.Count >= events.Count && last > 10 * seconds))
        {
            throw new InputException(
                opening + ". Are they in milliseconds? They must be in seconds. Or is the TR wrong (--tr)?");
        }

        yield return Diagnostic.LateOnsets(opening, mayCountScans: last < times.Stored);
    }

    /// <summary>
    /// Warns where the events leave a gap at either end of the run that is long both for the run and for their own
    /// pauses. Onsets counted in scans end after 1/TR of the run, so a shorter gap is suspect if it is just that.
    /// Runs often go on for about the length of a response after the last event.
    /// </summary>
    private static IEnumerable<Diagnostic> OfCoverage(IReadOnlyList<TaskEvent> events, ScanTimes times, string source)
    {
        if (events.Count == 0)
        {
            yield break;
        }

        double interval = times.Interval!.Value, length = times.Count * interval, end = times.Start + length;
        double first = events.Min(e => e.Onset), last = events.Max(e => e.Onset + e.Duration);
        double lead = first - times.Start, tail = end - last, pause = LongestPause(events);
        bool isTailIdle = tail > Math.Max(Response.Seconds, 2.5 * Math.Max(pause, lead));
        bool fitsAsScans = interval > 1 && last <= 1.05 * times.Stored && last > 0.75 * (times.First + times.Count);
        if (isTailIdle && tail > (fitsAsScans ? 0.2 : 0.4) * length)
        {
            yield return Diagnostic.EventsEndEarly(source, last, end, fitsAsScans);
        }
        else if (lead > Math.Max(0.3 * length, Math.Max(Response.Seconds, 2.5 * Math.Max(pause, tail))))
        {
            yield return Diagnostic.EventsStartLate(source, first, end);
        }

        // The response to an event before the first stored scan can still reach into the run.
        double storedStart = times.Start - (times.First * interval);
        int early = events.Count(e => e.Onset + e.Duration < storedStart - Response.Seconds);
        if (early > 0)
        {
            yield return Diagnostic.EventsBeforeRun(source, early, events.Count, first);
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
