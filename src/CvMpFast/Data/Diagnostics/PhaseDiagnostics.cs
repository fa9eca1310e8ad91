namespace CvMpFast.Data;

/// <summary>The coding by which a phase image's values are read as angles.</summary>
internal sealed record PhaseReading(string Image, Extremes Range, string Coding)
{
    /// <summary>The opening of each diagnostic about it.</summary>
    public string Sentence => $"{Image}: phase values from {Range} are read as {Coding}";
}

// How a phase image's values were read as angles, and the signs that this was wrong.
internal sealed partial record Diagnostic
{
    public static Diagnostic PhaseRead(PhaseReading read) => Note($"{read.Sentence}.");

    public static Diagnostic PhaseBeyondRange(PhaseReading read) => Warning(
        "phase-beyond-range",
        $"{read.Image}: the phase runs from {read.Range}, beyond {read.Coding}. That is right only for",
        $"unwrapped phase.");

    public static Diagnostic PhaseMayNotBeRadians(string image, Extremes range, string otherCoding) => Warning(
        "phase-may-not-be-radians",
        $"{image}: its sidecar says radians, but values from {range} also fit {otherCoding}.",
        $"If they are that, give --phase-range.");

    public static Diagnostic PhaseIsNotRadians(string image, Extremes range, string units) => Warning(
        "phase-is-not-radians",
        $"{image}: its sidecar says \"Units\": \"{units}\",",
        $"but it holds whole numbers from {range}, which are not radians.");

    public static Diagnostic RoundedPhase(string image, Extremes range) => Warning(
        "rounded-phase",
        $"{image}: it holds only the whole numbers from {range}. Radians seem to have been rounded to an",
        $"integer type, which no --phase-range can undo. Convert the images again.");

    public static Diagnostic ClippedPhase(string image, Extremes range) => Warning(
        "clipped-phase",
        $"{image}: much of the head has just the smallest or the largest of its values, {range}. Were",
        $"they clipped to an integer type's range? No --phase-range can undo that. Convert the images again.");

    public static Diagnostic PhaseLooksLikeMagnitude(string image, string magnitude) => Warning(
        "phase-like-magnitude",
        $"{image}: it looks like a magnitude image, and not like the phase of {magnitude}.");

    public static Diagnostic PhaseWrapsEarly(PhaseReading read, double shareOfTurn) => Warning(
        "phase-wraps-early",
        $"{read.Sentence}, but they wrap around after {shareOfTurn:G2} of a turn. Does the header have a stray",
        $"scl_slope? {Advice.PhaseRange} Here they seem to be {read.Range.Min:G6} and {read.Range.Max:G6}.");

    public static Diagnostic PhaseTooQuiet(PhaseReading read, double noiseRatio) => Warning(
        "phase-too-quiet",
        $"{read.Sentence}, but their noise is then {noiseRatio:G2} of what the magnitude's noise implies.",
        $"Does the header have a stray scl_slope, or is the phase unwrapped? {Advice.PhaseRange}");

    public static Diagnostic PhaseTooRandom(PhaseReading read, string magnitude) => Warning(
        "phase-too-random",
        $"{read.Sentence}, but they are then far noisier than the magnitude's noise explains. Does this phase",
        $"belong to {magnitude}, voxel for voxel, or is the coding wrong? {Advice.PhaseRange}");

    public static Diagnostic PhaseNeverWraps(PhaseReading read) => Warning(
        "phase-never-wraps",
        $"{read.Sentence}, but they never wrap around, so the range may fit by chance. {Advice.PhaseRange}");
}
