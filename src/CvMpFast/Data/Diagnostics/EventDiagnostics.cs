namespace CvMpFast.Data;

// Signs that the events do not fit the run. Times are in seconds.
internal sealed partial record Diagnostic
{
    public static Diagnostic EventsLongerThanRun(string source, int count, double runSeconds) => Warning(
        "events-longer-than-run",
        $"{source}: {count} events last longer than the run's {runSeconds:G6} s.",
        $"Are the durations in milliseconds? They must be in seconds.");

    public static Diagnostic EventsOverrun(string source, int count, int events, double runSeconds) => Warning(
        "events-overrun",
        $"{source}: {count} of {events} events last beyond the run's end at {runSeconds:G6} s.",
        $"Are the durations in milliseconds, or are they the times at which the events end?");

    public static Diagnostic DuplicateEvents(string source, int count) =>
        Warning("duplicate-events", $"{source}: {count} events are exact duplicates of others. Each counts once.");

    /// <summary>The opening of a warning, or of an error for a worse case. The rows count from 1.</summary>
    public static string OnsetsPastEnd(string source, int[] rows, int events, double runSeconds, double last) => Say(
        $"{source}: {rows.Length} of {events} onsets (events {Listing.Some(rows)})",
        $"are past the run's end at {runSeconds:G6} s, up to {last:G6}");

    public static Diagnostic LateOnsets(string opening, bool mayCountScans) => Warning(
        "late-onsets",
        $"{opening}.{(mayCountScans ? " Are they counted in scans? They must be in seconds." : "")}",
        $"Check the TR (--tr), and that these are this run's events.");

    public static Diagnostic EventsEndEarly(string source, double last, double runEnd, bool fitAsScans)
    {
        string guess = fitAsScans ? " They would fill it if they were counted in scans."
            : 60 * last < 2 * runEnd ? " Are they in minutes?"
            : "";
        return Warning(
            "events-end-early",
            $"{source}: the events end at {last:G6} s, but the run goes on to {runEnd:G6} s.{guess}",
            $"They must be in seconds. Or is the TR wrong (--tr), or are some events missing?");
    }

    public static Diagnostic EventsStartLate(string source, double first, double runEnd) => Warning(
        "events-start-late",
        $"{source}: the first event is at {first:G6} s of a run that ends at {runEnd:G6} s.",
        $"Onsets must be in seconds from the first stored scan. Do these count from an earlier moment?");

    public static Diagnostic EventsBeforeRun(string source, int count, int events, double first) => Warning(
        "events-before-run",
        $"{source}: {count} of {events} events are over long before the first scan, from {first:G6} s.",
        $"Onsets must be in seconds from the first stored scan.");

    public static Diagnostic SilentCondition(string source, string condition) => Warning(
        "silent-condition",
        $"{source}: condition '{condition}' has no response during the run, and is dropped.");
}
