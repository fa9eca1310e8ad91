namespace CvMpFast.Findings;

// What registering to a template, and labelling with an atlas, has to tell.

internal sealed record Registered(string Run, double Overlap, double Detail, bool IsToReference) : Note
{
    public override string Text => Say(
        $"{Run}: it is registered to {(IsToReference ? "the derivative's reference image" : "the template")}.",
        $"The brains overlap by {100 * Overlap:F0}%, and their detail correlates {Detail:F2}.");
}

internal sealed record RegistrationFailed(string Run, double Overlap, double Detail) : Warning("registration-failed")
{
    public override string Text => Say(
        $"{Run}: it could not be registered with confidence. At best the brains overlap by {100 * Overlap:F0}%, and",
        $"their detail correlates {Detail:F2}. Look at the report before you use any coordinate, name or map of the",
        $"template's space. A thin slab needs an anatomical scan, through fMRIPrep and --space.");
}

internal sealed record HeaderAxesOverruled(string Run, double Degrees) : Warning("header-axes-overruled")
{
    public override string Text => Say(
        $"{Run}: it fits the template only after a rotation of {Degrees:F0} degrees, so its header's axes are wrong.",
        $"A brain is too symmetric to show a mirror image, so left and right may be exchanged.");
}

internal sealed record AtlasMissesMask(double Share) : Warning("atlas-misses-mask")
{
    public override string Text => Say(
        $"The atlas labels only {100 * Share:G2}% of the analysed voxels, and under half of its own labels.",
        $"It must be in the template's space with --template, and in the data's own without.");
}
