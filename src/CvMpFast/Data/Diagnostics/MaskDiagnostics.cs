namespace CvMpFast.Data;

// Which voxels are analysed.
internal sealed partial record Diagnostic
{
    public static Diagnostic AutomaticMaskMade(string image, int bright, int dim, int voxels, float threshold) => Note(
        $"{image}: the automatic mask keeps the {bright} of {voxels} voxels",
        $"that are brighter than {threshold:G4}{(dim > 0 ? Say($", and {dim} of dimmer tissue") : "")}.");

    public static Diagnostic NoBackground(string image, int voxels) =>
        Note($"{image}: the image has no background, so the automatic mask keeps all {voxels} voxels.");

    public static Diagnostic MaskWidened(string mask, int voxels) =>
        Note($"{mask}: it fits the brain without its distortion, so it gains {voxels} voxels of the raw run's brain.");

    public static Diagnostic BrainMaskMade(string image, int voxels, bool isRegistered) => Note(
        $"{image}: it shows a human head, so only {voxels} voxels are analysed: the brain with a margin, as",
        $"{(isRegistered ? "its shape and the registration show" : "its shape shows")} it.",
        $"--mask head keeps scalp and eyes.");

    public static Diagnostic MaskOutsideHead(string mask, double airShare) => Warning(
        "mask-outside-head",
        $"{mask}: {airShare:0%} of the mask lies outside the head. Is it inverted, or another's?");

    /// <summary>A mask has other values than 0 and 1.</summary>
    public static Diagnostic GradedMask(string mask, float min, float max, int taken) => Note(
        $"{mask}: the mask is not 0 and 1 but has values from {min:G4} to {max:G4},",
        $"and all {taken} voxels that are not 0 are taken.");

    public static Diagnostic NegativeMask(Diagnostic graded) => Warning(
        "negative-mask",
        $"{graded.Text} That includes the negative ones, which interpolation and statistics leave.",
        $"{Advice.BinaryMask}");

    public static Diagnostic GradedMaskInAir(Diagnostic graded, double airShare) => Warning(
        "graded-mask-in-air",
        $"{graded.Text} {airShare:0%} of them lie outside the head, so that is hardly a brain. {Advice.BinaryMask}");

    public static Diagnostic FaintMask(Diagnostic graded, double faintShare) => Warning(
        "faint-mask",
        $"{graded.Text} {faintShare:0%} of them are faint, as after smoothing. {Advice.BinaryMask}");

    public static Diagnostic UnusableVoxels(string image, int count, bool usesPhase) => Warning(
        "unusable-voxels",
        $"{image}: {count} voxels are {UnusableKinds(usesPhase)}, and are left out of the mask.");

    public static string UnusableKinds(bool usesPhase) =>
        "NaN, infinite, zero or constant" + (usesPhase ? " in magnitude or phase" : "");
}
