using CvMpFast.Findings;

namespace CvMpFast.Files.Findings;

// What reading text files and tables of events has to tell.

internal sealed record TextNotUnicode(string Path) : Warning("text-not-unicode")
{
    public override string Text => Say(
        $"{Path}: it is not Unicode, and is read as Windows-1252. If names look wrong, save it as UTF-8.");
}

internal sealed record EventsAreOneCondition(string Path, string Condition) : Note
{
    public override string Text => Say(
        $"{Path}: there is no trial_type column, so all events are one condition, '{Condition}'.");
}

/// <summary>A column seems to be meant as <paramref name="Absent"/>, which the table lacks.</summary>
internal sealed record EventsColumnUnused(string Path, string Column, string Absent) : Warning("events-column-unused")
{
    public override string Text => Say($"{Path}: its column '{Column}' is not used. To use it, name it {Absent}.");
}

internal sealed record EventsLeftOut(string Path, IReadOnlyList<int> Lines) : Warning("events-left-out")
{
    public override string Text => Say(
        $"{Path}: {Lines.Count} rows (lines {Listing.Some(Lines)}) have no onset or no trial_type, and are left out.");
}

internal sealed record EventsWithoutDuration(string Path, IReadOnlyList<int> Lines) : Warning("events-without-duration")
{
    public override string Text => Say(
        $"{Path}: {Lines.Count} rows (lines {Listing.Some(Lines)}) have no duration, and are taken as impulses.");
}

internal sealed record EventsWithoutModulation(string Path, IReadOnlyList<int> Lines)
    : Warning("events-without-modulation")
{
    public override string Text => Say(
        $"{Path}: {Lines.Count} rows (lines {Listing.Some(Lines)}) have no modulation, and are given 1.");
}

internal sealed record ConditionsDifferInCase(string Path, IReadOnlyList<string> Conditions)
    : Warning("conditions-differ-in-case")
{
    public override string Text => Say(
        $"{Path}: the conditions {Listing.Some(Conditions.Select(name => $"'{name}'"))} differ only in case,",
        $"and are kept apart.");
}

/// <summary>A file of FSL's three columns has a header, whose names say nothing that is understood.</summary>
internal sealed record FslColumnsAssumed(string Path, IReadOnlyList<string> Columns) : Warning("fsl-columns-assumed")
{
    public override string Text => Say(
        $"{Path}: the columns {Listing.Some(Columns)} are read as onset, duration and weight.",
        $"If they are not that, name them onset, duration and trial_type.");
}

internal sealed record FslTitlePassedOver(string Path) : Note
{
    public override string Text => Say(
        $"{Path}: under its title, the three columns are read as onset, duration and weight.");
}

internal sealed record FslConditionEmpty(string Path, string Condition) : Warning("fsl-condition-empty")
{
    public override string Text => Say($"{Path}: condition '{Condition}' is empty, and is dropped.");
}

internal sealed record FirstRowTakenForHeader(string Path) : Note
{
    public override string Text => Say($"{Path}: its first row, 0, 1, 2, is taken for the header that pandas writes.");
}

internal sealed record FirstRowTakenForEvent(string Path) : Warning("first-row-taken-for-event")
{
    public override string Text => Say(
        $"{Path}: its first row, 0, 1, 2, is taken for an event.",
        $"If it is the header that pandas writes, save the table with header=False.");
}

internal sealed record ModulatorIsConstant(string Source, string Column, string Condition) : Note
{
    public override string Text => Say(
        $"{Source}: '{Column}' does not vary among the events of '{Condition}', so they get no regressor for it.");
}
