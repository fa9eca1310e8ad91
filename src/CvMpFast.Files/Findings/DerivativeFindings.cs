using CvMpFast.Findings;

namespace CvMpFast.Files.Findings;

// What looking for a run's mask and confounds in the folder of --derivatives has to tell.

internal sealed record DerivativeMaskChosen(string Image, string Mask) : Note
{
    public override string Text => Say($"{Image}: its mask is {Mask}.");
}

internal sealed record DerivativeMaskOffGrid(string Image, string Mask) : Warning("derivative-mask-off-grid")
{
    public override string Text => Say($"{Mask}: it is not on the grid of {Image}, so the automatic mask is used.");
}

internal sealed record DerivativeMaskMissing(string Image, string Folder) : Note
{
    public override string Text => Say(
        $"{Folder}: it has no brain mask in the space of {Path.GetFileName(Image)}, so the automatic mask",
        $"is used. fMRIPrep writes one with --output-spaces func.");
}

/// <summary><paramref name="Ending"/> is how the name of the table that was looked for ends.</summary>
internal sealed record DerivativeConfoundsMissing(string Image, string Folder, string Ending)
    : Warning("derivative-confounds-missing")
{
    public override string Text => Say($"{Image}: {Folder} has no {Ending} for it, so no confounds are used.");
}
