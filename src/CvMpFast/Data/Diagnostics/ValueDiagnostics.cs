namespace CvMpFast.Data;

// What the values of an image show.
internal sealed partial record Diagnostic
{
    public static Diagnostic NegativeMagnitude(string image, Extremes range) => Warning(
        "negative-magnitude",
        $"{image}: it runs from {range}, and a magnitude is never negative.",
        $"If its mean was removed, give a --mask. {Advice.Overflow}");

    public static Diagnostic OverflowedMagnitude(string image, Extremes range) => Warning(
        "overflowed-magnitude",
        $"{image}: it runs from {range}, and a magnitude is never negative.",
        $"Its brightest values seem to have overflowed their integer type. Convert it again.");

    public static Diagnostic ClippedMagnitude(string image, double largest) => Warning(
        "clipped-magnitude",
        $"{image}: many values are exactly its largest, {largest:G6}. They seem to have been clipped",
        $"to an integer type's range, and such voxels cannot show activation. {Advice.ConvertToWiderType}");

    public static Diagnostic RoundedMagnitude(string image, Extremes range) => Warning(
        "rounded-magnitude",
        $"{image}: it holds only the whole numbers from {range}. Was it rounded? {Advice.ConvertToWiderType}");

    public static Diagnostic WrappedValues(string image, Extremes range) => Warning(
        "wrapped-values",
        $"{image}: its values, {range}, seem to have overflowed their integer type and come back in at",
        $"the other end. {Advice.ConvertToWiderType}");

    /// <summary>A real or an imaginary part is stored in a type that has no sign.</summary>
    public static Diagnostic UnsignedPart(string image) => Warning(
        "unsigned-part",
        $"{image}: its type is unsigned, but a real or an imaginary part is as often negative as not.",
        $"Has the header lost its scl_inter, or is this a magnitude for --magnitude?");

    public static Diagnostic UnlikeParts(string real, string imaginary, double noiseRatio) => Warning(
        "unlike-parts",
        $"{real} and {imaginary} do not seem to belong together: one has {noiseRatio:G3} times the",
        $"other's noise. Does one header have a stray scl_slope, or are they --magnitude and --phase?");

    public static Diagnostic UnlikeFirstScans(string image) =>
        Warning("unlike-first-scans", $"{image}: its first scans show different things. {Advice.NotOneSeries}");

    public static Diagnostic UnlikeHalves(string image) =>
        Warning("unlike-halves", $"{image}: its first scans and its last show different things. {Advice.NotOneSeries}");

    public static Diagnostic ScanMeansCycle(string image, int period) => Warning(
        "scan-means-cycle",
        $"{image}: its scans are not alike: their mean goes round a cycle of {period} scans. {Advice.NotOneSeries}");

    public static Diagnostic ScanMeansStep(string image, double share, int scan) => Warning(
        "scan-means-step",
        $"{image}: its scans are not alike: their mean steps by {share:0%} at scan {scan}. {Advice.NotOneSeries}");

    public static Diagnostic ScanMeansVary(string image, double share) => Warning(
        "scan-means-vary",
        $"{image}: its scans are not alike: their mean varies by {share:0%}. {Advice.NotOneSeries}");

    public static Diagnostic RepeatedScans(string image, int count) => Warning(
        "repeated-scans",
        $"{image}: its scans are not alike: {count} of them only repeat the one before. {Advice.NotOneSeries}");

    public static Diagnostic DarkFirstScans(string image, int count, int alreadyDropped) => Warning(
        "dark-first-scans",
        $"{image}: the first {count} scans are dark, like noise scans that are taken without excitation.",
        $"Leave them out with --drop-first {count + alreadyDropped}.");

    public static Diagnostic DarkLastScans(string image, int count, int alreadyDropped) => Warning(
        "dark-last-scans",
        $"{image}: the last {count} scans are dark, like the noise scans that NORDIC adds.",
        $"Leave them out with --drop-last {count + alreadyDropped}.");

    public static Diagnostic BrightFirstScans(string image, int count, double excess, int alreadyDropped) => Warning(
        "bright-first-scans",
        $"{image}: the first {count} scans are up to {excess:0%} brighter than those that follow.",
        $"Leave them out with --drop-first {count + alreadyDropped}.");
}
