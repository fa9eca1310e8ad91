using CvMpFast.Findings;

namespace CvMpFast.Files.Findings;

// What gathering a group's subjects has to tell.

internal sealed record SubjectLeftOut(string Name, string Cause) : Warning("subject-missing")
{
    public override string Text => Say($"{Name} is not in the group: {Cause.TrimEnd('.', '\n')}.");
}

internal sealed record EarlierFitTaken(string Name, string Cause) : Warning("earlier-fit-taken")
{
    public override string Text => Say($"{Name}: its earlier fit is taken, since its last one failed. {Cause.Trim()}");
}

internal sealed record SubjectsLackPhase(IReadOnlyList<string> Names) : Warning("subjects-lack-phase")
{
    public override string Text => Say($"Only the magnitude is analysed, since {Listing.Some(Names)} had no phase.");
}

internal sealed record SubjectRegistrationFailed(string Name) : Warning("subject-registration-failed")
{
    public override string Text => Say($"{Name} could not be registered with confidence. It is kept.");
}

internal sealed record SubjectsNotRegistered() : Warning("subjects-not-registered")
{
    public override string Text => Say(
        $"The subjects' maps share a grid, but were not registered, so they are taken to be in one space already.",
        $"If they are not, give --template.");
}

internal sealed record EchoTimesUnknown(IReadOnlyList<string> Names) : Warning("echo-times-unknown")
{
    public override string Text => Say(
        $"No EchoTime is known for {Listing.Some(Names)}, and the others' differ. Those maps are left unscaled.");
}

internal sealed record EchoTimesScaled(double Milliseconds) : Note
{
    public override string Text => Say($"The echo times differ, so all changes are scaled to {Milliseconds:G4} ms.");
}

internal sealed record SessionsJoined(int Fits, int Subjects) : Note
{
    public override string Text => Say($"The {Fits} maps are of {Subjects} subjects. Each one's are averaged first.");
}

internal sealed record RowsMatched(string Table, bool ByName) : Note
{
    public override string Text => Say(
        $"{Table}: its rows are matched to the maps {(ByName ? "by their participant_id" : "in their order")}.");
}

internal sealed record PhasesFlipped(IReadOnlyList<string> Names) : Note
{
    public override string Text => Say($"As phase_sign says, the phase is reversed for {Listing.Some(Names)}.");
}
