namespace CvMpFast.Findings;

// Signs that the events do not fit the run. Times are in seconds.

internal sealed record EventsLongerThanRun(string Source, int Count, double RunSeconds)
    : Warning("events-longer-than-run")
{
    public override string Text => Say(
        $"{Source}: {Count} events last longer than the run's {RunSeconds:G6} s.",
        $"Are the durations in milliseconds? They must be in seconds.");
}

internal sealed record EventsOverrun(string Source, int Count, int Events, double RunSeconds)
    : Warning("events-overrun")
{
    public override string Text => Say(
        $"{Source}: {Count} of {Events} events last beyond the run's end at {RunSeconds:G6} s.",
        $"Are the durations in milliseconds, or are they the times at which the events end?");
}

internal sealed record DuplicateEvents(string Source, int Count) : Warning("duplicate-events")
{
    public override string Text => Say($"{Source}: {Count} events are exact duplicates of others. Each counts once.");
}

/// <summary>Some onsets are past the run's end. <c>Rows</c> count from 1.</summary>
internal sealed record LateOnsets(string Source, int[] Rows, int Events, double RunSeconds, double Last)
    : Warning("late-onsets")
{
    public override string Text => Say(
        $"{Facts}. {(MayCountScans ? "Are they counted in scans? They must be in seconds. " : "")}Check the TR (--tr),",
        $"and that these are this run's events.");

    public bool MayCountScans { get; init; }

    /// <summary>The first sentence without its full stop, which the error for a worse case shares.</summary>
    public string Facts => Say(
        $"{Source}: {Rows.Length} of {Events} onsets (events {Listing.Some(Rows)})",
        $"are past the run's end at {RunSeconds:G6} s, up to {Last:G6}");
}

internal sealed record EventsEndEarly(string Source, double Last, double RunEnd, bool FitAsScans)
    : Warning("events-end-early")
{
    public override string Text => Say(
        $"{Source}: the events end at {Last:G6} s, but the run goes on to {RunEnd:G6} s.{Guess}",
        $"They must be in seconds. Or is the TR wrong (--tr), or are some events missing?");

    private string Guess => FitAsScans ? " They would fill it if they were counted in scans."
        : 60 * Last < 2 * RunEnd ? " Are they in minutes?"
        : "";
}

internal sealed record EventsStartLate(string Source, double First, double RunEnd) : Warning("events-start-late")
{
    public override string Text => Say(
        $"{Source}: the first event is at {First:G6} s of a run that ends at {RunEnd:G6} s.",
        $"Onsets must be in seconds from the first stored scan. Do these count from an earlier moment?");
}

internal sealed record EventsBeforeRun(string Source, int Count, int Events, double First)
    : Warning("events-before-run")
{
    public override string Text => Say(
        $"{Source}: {Count} of {Events} events are over long before the first scan, from {First:G6} s.",
        $"Onsets must be in seconds from the first stored scan.");
}

internal sealed record SilentCondition(string Source, string Condition) : Warning("silent-condition")
{
    public override string Text => Say(
        $"{Source}: condition '{Condition}' has no response during the run, and is dropped.");
}
