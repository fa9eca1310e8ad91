namespace CvMpFast.Findings;

// How a phase image's values were read as angles, and the signs that this was wrong.

internal sealed record PhaseRead(string Image, Extremes Range, string Coding) : Note
{
    public override string Text => Say($"{Sentence}.");

    /// <summary>The text without its full stop, which the warnings on this reading start with.</summary>
    public string Sentence => Say($"{Image}: phase values from {Range} are read as {Coding}");
}

internal sealed record PhaseBeyondRange(PhaseRead Read) : Warning("phase-beyond-range")
{
    public override string Text => Say(
        $"{Read.Image}: the phase runs from {Read.Range}, beyond {Read.Coding}. That is right only for",
        $"unwrapped phase.");
}

internal sealed record PhaseMayNotBeRadians(string Image, Extremes Range, string OtherCoding)
    : Warning("phase-may-not-be-radians")
{
    public override string Text => Say(
        $"{Image}: its sidecar says radians, but values from {Range} also fit {OtherCoding}.",
        $"If they are that, give --phase-range.");
}

internal sealed record PhaseIsNotRadians(string Image, Extremes Range, string Units) : Warning("phase-is-not-radians")
{
    public override string Text => Say(
        $"{Image}: its sidecar says \"Units\": \"{Units}\",",
        $"but it holds whole numbers from {Range}, which are not radians.");
}

internal sealed record RoundedPhase(string Image, Extremes Range) : Warning("rounded-phase")
{
    public override string Text => Say(
        $"{Image}: it holds only the whole numbers from {Range}. Radians seem to have been rounded to an",
        $"integer type, which no --phase-range can undo. Convert the images again.");
}

internal sealed record ClippedPhase(string Image, Extremes Range) : Warning("clipped-phase")
{
    public override string Text => Say(
        $"{Image}: much of the head has just the smallest or the largest of its values, {Range}. Were",
        $"they clipped to an integer type's range? No --phase-range can undo that. Convert the images again.");
}

internal sealed record PhaseLooksLikeMagnitude(string Image, string Magnitude) : Warning("phase-like-magnitude")
{
    public override string Text => Say(
        $"{Image}: it looks like a magnitude image, and not like the phase of {Magnitude}.");
}

internal sealed record PhaseWrapsEarly(PhaseRead Read, double ShareOfTurn) : Warning("phase-wraps-early")
{
    public override string Text => Say(
        $"{Read.Sentence}, but they wrap around after {ShareOfTurn:G2} of a turn. Does the header have a stray",
        $"scl_slope? {Advice.PhaseRange} Here they seem to be {Read.Range.Min:G6} and {Read.Range.Max:G6}.");
}

internal sealed record PhaseTooQuiet(PhaseRead Read, double NoiseRatio) : Warning("phase-too-quiet")
{
    public override string Text => Say(
        $"{Read.Sentence}, but their noise is then {NoiseRatio:G2} of what the magnitude's noise implies.",
        $"Does the header have a stray scl_slope, or is the phase unwrapped? {Advice.PhaseRange}");
}

internal sealed record PhaseTooRandom(PhaseRead Read, string Magnitude) : Warning("phase-too-random")
{
    public override string Text => Say(
        $"{Read.Sentence}, but they are then far noisier than the magnitude's noise explains. Does this phase",
        $"belong to {Magnitude}, voxel for voxel, or is the coding wrong? {Advice.PhaseRange}");
}

internal sealed record PhaseNeverWraps(PhaseRead Read) : Warning("phase-never-wraps")
{
    public override string Text => Say(
        $"{Read.Sentence}, but they never wrap around, so the range may fit by chance. {Advice.PhaseRange}");
}
