namespace CvMpFast.Data;

// What registering to a template, and labelling with an atlas, has to tell.
internal sealed partial record Diagnostic
{
    public static Diagnostic Registered(string run, double overlap, double detail, bool isToReference) => Note(
        $"{run}: it is registered to {(isToReference ? "the derivative's reference image" : "the template")}.",
        $"The brains overlap by {100 * overlap:F0}%, and their detail correlates {detail:F2}.");

    public static Diagnostic RegistrationFailed(string run, double overlap, double detail) => Warning(
        WarningCodes.RegistrationFailed,
        $"{run}: it could not be registered with confidence. At best the brains overlap by {100 * overlap:F0}%, and",
        $"their detail correlates {detail:F2}. Look at the report before you use any coordinate, name or map of the",
        $"template's space. A thin slab needs an anatomical scan, through fMRIPrep and --space.");

    public static Diagnostic HeaderAxesOverruled(string run, double degrees) => Warning(
        "header-axes-overruled",
        $"{run}: it fits the template only after a rotation of {degrees:F0} degrees, so its header's axes are wrong.",
        $"A brain is too symmetric to show a mirror image, so left and right may be exchanged.");

    public static Diagnostic AtlasMissesMask(double share) => Warning(
        "atlas-misses-mask",
        $"The atlas labels only {100 * share:G2}% of the analysed voxels, and under half of its own labels.",
        $"It must be in the template's space with --template, and in the data's own without.");
}
