namespace CvMpFast.Findings;

// Which voxels are analysed.

internal sealed record AutomaticMaskMade(string Image, int Bright, int Dim, int Voxels, float Threshold) : Note
{
    public override string Text => Say(
        $"{Image}: the automatic mask keeps the {Bright} of {Voxels} voxels",
        $"that are brighter than {Threshold:G4}{(Dim > 0 ? Say($", and {Dim} of dimmer tissue") : "")}.");
}

internal sealed record NoBackground(string Image, int Voxels) : Note
{
    public override string Text => Say(
        $"{Image}: the image has no background, so the automatic mask keeps all {Voxels} voxels.");
}

internal sealed record MaskOutsideHead(string Mask, double AirShare) : Warning("mask-outside-head")
{
    public override string Text => Say(
        $"{Mask}: {AirShare:0%} of the mask lies outside the head. Is it inverted, or another's?");
}

/// <summary>A mask has other values than 0 and 1.</summary>
internal sealed record GradedMask(string Mask, float Min, float Max, int Taken) : Note
{
    public override string Text => Say(
        $"{Mask}: the mask is not 0 and 1 but has values from {Min:G4} to {Max:G4},",
        $"and all {Taken} voxels that are not 0 are taken.");
}

internal sealed record NegativeMask(GradedMask Graded) : Warning("negative-mask")
{
    public override string Text => Say(
        $"{Graded.Text} That includes the negative ones, which interpolation and statistics leave.",
        $"{Advice.BinaryMask}");
}

internal sealed record GradedMaskInAir(GradedMask Graded, double AirShare) : Warning("graded-mask-in-air")
{
    public override string Text => Say(
        $"{Graded.Text} {AirShare:0%} of them lie outside the head, so that is hardly a brain. {Advice.BinaryMask}");
}

internal sealed record FaintMask(GradedMask Graded, double FaintShare) : Warning("faint-mask")
{
    public override string Text => Say(
        $"{Graded.Text} {FaintShare:0%} of them are faint, as after smoothing. {Advice.BinaryMask}");
}

internal sealed record UnusableVoxels(string Image, int Count, bool UsesPhase) : Warning("unusable-voxels")
{
    public override string Text => Say(
        $"{Image}: {Count} voxels are {Kinds(UsesPhase)}, and are left out of the mask.");

    public static string Kinds(bool usesPhase) =>
        "NaN, infinite, zero or constant" + (usesPhase ? " in magnitude or phase" : "");
}
