using CvMpFast.Findings;

namespace CvMpFast.Files.Findings;

// What settling a run's repetition time, start and slice times has to tell. Times are in seconds.

/// <summary>A statement of the repetition time, and the flag, sidecar or header that makes it.</summary>
internal readonly record struct TrClaim(double Seconds, string Source);

internal sealed record TrChosen(TrClaim Claim) : Note
{
    public override string Text => Say($"The TR is {Claim.Seconds} s, from {Claim.Source}.");
}

internal sealed record TrIsPlaceholder(string Image) : Warning("tr-is-placeholder")
{
    public override string Text => Say(
        $"{Image}: its header's time step is 1 with no unit, which programs write when they do not",
        $"know the TR. It is taken as 1 s. Give the TR in seconds with --tr.");
}

internal sealed record TrTooShort(TrClaim Claim) : Warning("tr-too-short")
{
    public override string Text => Say(
        $"A TR of {Claim.Seconds} s in {Claim.Source} is too short for a volume. Give the TR in seconds with --tr.");
}

internal sealed record TrsDisagree(TrClaim Used, TrClaim Other) : Warning("trs-disagree")
{
    public override string Text => Say(
        $"The TR is {Used.Seconds} s in {Used.Source}, but {Other.Seconds} s in {Other.Source}. The first is used.");
}

/// <summary><paramref name="Field"/> is a sidecar's StartTime or a header's toffset.</summary>
internal sealed record StartTimeChosen(string Path, string Field, double Start) : Note
{
    public override string Text => Say($"{Path}: {Field} puts the first scan at {Start} s.");
}

internal sealed record StartTimeOverridden(string Path, string Field) : Note
{
    public override string Text => Say($"{Path}: --slice-time-ref overrides its {Field}.");
}

/// <summary>A header's toffset is more than one TR, so it is unclear where the events' clock starts.</summary>
internal sealed record TimeOffsetBeyondTr(string Image, double Start) : Warning("time-offset-beyond-tr")
{
    public override string Text => Say(
        $"{Image}: its header's toffset puts the first scan at {Start} s on the events' clock.",
        $"If the onsets count from the first scan, give --slice-time-ref 0. That fits all slices at one",
        $"moment, so give any slice times with --slice-timing too.");
}

/// <summary>The slices were moved to one moment of the TR, and nothing says which.</summary>
internal sealed record SliceReferenceUnknown(string Sidecar) : Warning("slice-reference-unknown")
{
    public override string Text => Say(
        $"{Sidecar}: it has SliceTimingCorrected but no StartTime, so each scan",
        $"is taken to stand for the start of its TR. If the slices were moved to the middle, as fMRIPrep",
        $"moves them, give --slice-time-ref 0.5.");
}

internal sealed record SliceTimingNotNumbers(string Sidecar) : Warning("slice-timing-not-numbers")
{
    public override string Text => Say(
        $"{Sidecar}, SliceTiming: it is not a list of numbers, and is not used. Give --slice-timing FILE, or off.");
}

internal sealed record TrOverridden(TrClaim Claim) : Note
{
    public override string Text => Say($"--tr overrides the {Claim.Seconds} s in {Claim.Source}.");
}

internal sealed record VolumeReadOut(string Sidecar) : Note
{
    public override string Text => Say(
        $"{Sidecar}: the readout is 3-D, so each scan stands for the middle of its TR.",
        $"Give another moment with --slice-time-ref.");
}
