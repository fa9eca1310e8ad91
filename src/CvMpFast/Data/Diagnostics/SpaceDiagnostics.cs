namespace CvMpFast.Data;

// What registering to a template, and labelling with an atlas, has to tell.
internal sealed partial record Diagnostic
{
    public static Diagnostic Registered(string run, double overlap, double detail, bool isToReference) => Note(
        $"{run}: it is registered to {(isToReference ? "the derivative's reference image" : "the template")}.",
        $"The brains overlap by {100 * overlap:F0}%, and their detail correlates {detail:F2}.");

    public static Diagnostic RegistrationFailed(string run, double overlap, double detail) => Warning(
        "registration-failed",
        $"{run}: it could not be registered with confidence. At best the brains overlap by {100 * overlap:F0}%, and",
        $"their detail correlates {detail:F2}. Look at the report before you use any coordinate, name or map of the",
        $"template's space. A thin slab needs the subject's T1, as --anat.");

    public static Diagnostic RegisteredToAnatomy(string run, string anatomy, double own, double mirrored) => Note(
        $"{run}: it is registered to {anatomy}. Their folds correlate {own:F2}, and {mirrored:F2} in a mirror.");

    public static Diagnostic AnatomyDoesNotMatch(string run, string anatomy, double own, double mirrored) => Warning(
        "anatomy-mismatch",
        $"{run}: it does not match {anatomy}: their folds correlate {own:F2}, and {mirrored:F2} in a mirror. Is that",
        $"another person's T1, or are left and right exchanged in one header? The mask and any template do without it.",
        $"Do not use the space-T1w maps.");

    public static Diagnostic AnatomyNotRegistered(string anatomy, double correlation) => Warning(
        "anatomy-registration-failed",
        $"{anatomy}: no brain like the template's was found in it: their local correlation is only {correlation:F2}.",
        $"Are both T1-weighted images of the whole brain? The run is registered to the template without it.");

    public static Diagnostic PhaseAxisAssumed(string run, char axis) => Note(
        $"{run}: no PhaseEncodingDirection is given, so its distortion is taken to lie along the axis {axis}, which",
        $"runs from back to front.");

    public static Diagnostic HeaderAxesOverruled(string run, double degrees) => Warning(
        "header-axes-overruled",
        $"{run}: it fits the template only after a rotation of {degrees:F0} degrees, so its header's axes are wrong.",
        $"A brain is too symmetric to show a mirror image, so left and right may be exchanged.");

    public static Diagnostic AtlasMissesMask(double share) => Warning(
        "atlas-misses-mask",
        $"The atlas labels only {100 * share:G2}% of the analysed voxels, and under half of its own labels.",
        $"It must be in the template's space with --template, and in the data's own without.");
}
