namespace CvMpFast.Findings;

// What the values of an image show.

internal sealed record NegativeMagnitude(string Image, Extremes Range) : Warning("negative-magnitude")
{
    public override string Text => Say(
        $"{Image}: it runs from {Range}, and a magnitude is never negative.",
        $"If its mean was removed, give a --mask. {Advice.Overflow}");
}

internal sealed record OverflowedMagnitude(string Image, Extremes Range) : Warning("overflowed-magnitude")
{
    public override string Text => Say(
        $"{Image}: it runs from {Range}, and a magnitude is never negative.",
        $"Its brightest values seem to have overflowed their integer type. Convert it again.");
}

internal sealed record ClippedMagnitude(string Image, double Largest) : Warning("clipped-magnitude")
{
    public override string Text => Say(
        $"{Image}: many values are exactly its largest, {Largest:G6}. They seem to have been clipped",
        $"to an integer type's range, and such voxels cannot show activation. {Advice.ConvertToWiderType}");
}

internal sealed record RoundedMagnitude(string Image, Extremes Range) : Warning("rounded-magnitude")
{
    public override string Text => Say(
        $"{Image}: it holds only the whole numbers from {Range}. Was it rounded? {Advice.ConvertToWiderType}");
}

internal sealed record WrappedValues(string Image, Extremes Range) : Warning("wrapped-values")
{
    public override string Text => Say(
        $"{Image}: its values, {Range}, seem to have overflowed their integer type and come back in at",
        $"the other end. {Advice.ConvertToWiderType}");
}

/// <summary>A real or an imaginary part is stored in a type that has no sign.</summary>
internal sealed record UnsignedPart(string Image) : Warning("unsigned-part")
{
    public override string Text => Say(
        $"{Image}: its type is unsigned, but a real or an imaginary part is as often negative as not.",
        $"Has the header lost its scl_inter, or is this a magnitude for --magnitude?");
}

internal sealed record UnlikeParts(string Real, string Imaginary, double NoiseRatio) : Warning("unlike-parts")
{
    public override string Text => Say(
        $"{Real} and {Imaginary} do not seem to belong together: one has {NoiseRatio:G3} times the",
        $"other's noise. Does one header have a stray scl_slope, or are they --magnitude and --phase?");
}

internal sealed record UnlikeFirstScans(string Image) : Warning("unlike-first-scans")
{
    public override string Text => Say($"{Image}: its first scans show different things. {Advice.NotOneSeries}");
}

internal sealed record ScanMeansCycle(string Image, int Period) : Warning("scan-means-cycle")
{
    public override string Text => Say(
        $"{Image}: its scans are not alike: their mean goes round a cycle of {Period} scans. {Advice.NotOneSeries}");
}

internal sealed record ScanMeansStep(string Image, double Share, int Scan) : Warning("scan-means-step")
{
    public override string Text => Say(
        $"{Image}: its scans are not alike: their mean steps by {Share:0%} at scan {Scan}. {Advice.NotOneSeries}");
}

internal sealed record ScanMeansVary(string Image, double Share) : Warning("scan-means-vary")
{
    public override string Text => Say(
        $"{Image}: its scans are not alike: their mean varies by {Share:0%}. {Advice.NotOneSeries}");
}

internal sealed record RepeatedScans(string Image, int Count) : Warning("repeated-scans")
{
    public override string Text => Say(
        $"{Image}: its scans are not alike: {Count} of them only repeat the one before. {Advice.NotOneSeries}");
}

internal sealed record DarkFirstScans(string Image, int Count, int AlreadyDropped) : Warning("dark-first-scans")
{
    public override string Text => Say(
        $"{Image}: the first {Count} scans are dark, like noise scans that are taken without excitation.",
        $"Leave them out with --drop-first {Count + AlreadyDropped}.");
}

internal sealed record DarkLastScans(string Image, int Count, int AlreadyDropped) : Warning("dark-last-scans")
{
    public override string Text => Say(
        $"{Image}: the last {Count} scans are dark, like the noise scans that NORDIC adds.",
        $"Leave them out with --drop-last {Count + AlreadyDropped}.");
}

internal sealed record BrightFirstScans(string Image, int Count, double Excess, int AlreadyDropped)
    : Warning("bright-first-scans")
{
    public override string Text => Say(
        $"{Image}: the first {Count} scans are up to {Excess:0%} brighter than those that follow.",
        $"Leave them out with --drop-first {Count + AlreadyDropped}.");
}
