using CvMpFast.Findings;

namespace CvMpFast.Files.Findings;

// What the names, sidecars and headers of a run's images have to tell.

/// <summary>A complex image has a scl_inter, on which readers of NIfTI disagree.</summary>
internal sealed record ComplexIntercept(string Image, double Intercept) : Warning("complex-intercept")
{
    public override string Text => Say(
        $"{Image}: its scl_inter of {Intercept:G6} is added to the real part alone, as nibabel does. The",
        $"NIfTI standard adds it to both parts. If that was meant, give the parts as --real and --imag.");
}

internal sealed record SpmAffineUnread(string Image) : Warning("spm-affine-unread")
{
    public override string Text => Say(
        $"{Image}: SPM's .mat file beside it is not read, so the maps take their position from the header alone.");
}

/// <summary>The sidecar of the magnitude says that it is a phase, or that of the phase a magnitude.</summary>
internal sealed record ImageTypeDisagrees(string Image, bool IsGivenAsPhase) : Warning("image-type-disagrees")
{
    public override string Text => Say(
        $"{Image}: it is given as --{(IsGivenAsPhase ? "phase" : "magnitude")}, but the ImageType in its sidecar",
        $"says that it is a {(IsGivenAsPhase ? "magnitude" : "phase")} image.");
}

/// <summary>Two files of one run have different labels for a BIDS entity, such as sub.</summary>
internal sealed record NamesDisagree(
    string Entity, (string Path, string Label) First, (string Path, string Label) Second) : Warning("names-disagree")
{
    public override string Text => Say(
        $"{First.Path} is {Entity}-{First.Label}, but {Second.Path} is {Entity}-{Second.Label}.",
        $"Do they belong to the same run?");
}

internal sealed record EchoTimesDisagree(string First, string Second, double FirstSeconds, double SecondSeconds)
    : Warning("echo-times-disagree")
{
    public override string Text => Say(
        $"{First} and {Second} do not seem to belong together:",
        $"their sidecars give an EchoTime of {FirstSeconds} s and of {SecondSeconds} s.");
}

/// <summary>The times of day are as the sidecars write them.</summary>
internal sealed record AcquisitionTimesDisagree(string First, string Second, string FirstTime, string SecondTime)
    : Warning("acquisition-times-disagree")
{
    public override string Text => Say(
        $"{First} and {Second} do not seem to belong together:",
        $"their sidecars give an AcquisitionTime of {FirstTime} and of {SecondTime}.");
}

internal sealed record PhaseEncodingsDiffer(string Image, string Direction, string Other, string OtherDirection)
    : Warning("phase-encodings-differ")
{
    public override string Text => Say(
        $"{Image}: its phase encoding is {Direction}, but that of {Other} is {OtherDirection}. They are distorted",
        $"differently, which no alignment mends, so responses near the sinuses and ears may be blurred or missed.",
        $"Fit each direction apart, or correct the distortion first.");
}
