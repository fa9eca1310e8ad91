using CvMpFast.Data;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Bids;

/// <summary>
/// Finds fMRIPrep's transforms from a run to a space: the run's reference image, the affine from that to the anatomy,
/// and the warp from the anatomy to the template.
/// </summary>
internal sealed class PreprocessedSpace(Preprocessed derivative, string space)
{
    /// <summary>The coregistered reference comes first. Before 23.2 there was only one, with no desc.</summary>
    private static readonly string?[] References = ["coreg", null, "hmc"];

    private static readonly string[] Anatomies = ["T1w", "T2w", "anat"];

    public RegistrationFiles Find(BidsName image)
    {
        var reference = derivative.OfRun(image, "*_boldref.nii*", "space")
            .Where(file => Preprocessed.SpaceOf(file) is null && References.Contains(file["desc"]))
            .OrderBy(file => Array.IndexOf(References, file["desc"]))
            .FirstOrDefault()
            ?? throw Lacks(image, "_boldref.nii.gz in the run's own space. Before 23.2, fMRIPrep writes one only with "
                + "--output-spaces func");
        var toAnatomy = derivative.OfRun(image, "*_xfm.txt", "from", "to", "mode")
            .FirstOrDefault(file => file["from"] is "boldref" or "scanner" && Anatomies.Contains(file["to"]))
            ?? throw Lacks(image, "_from-boldref_to-T1w_mode-image_desc-coreg_xfm.txt");
        return Anatomies.Contains(space)
            ? new(reference.Path, [toAnatomy.Path])
            : new(reference.Path, [ToTemplate(image), toAnatomy.Path]);
    }

    /// <summary>
    /// The run's own session comes first, then the subject's folder, and then another session's, which is where
    /// fMRIPrep leaves a subject's only anatomy.
    /// </summary>
    private string ToTemplate(BidsName image)
    {
        string subject = Path.Combine(derivative.Root, $"sub-{image["sub"]}");
        var warps = Directory.GetDirectories(subject, "ses-*").Append(subject).Select(top => Path.Combine(top, "anat"))
            .Where(Directory.Exists).SelectMany(folder => BidsName.Listed(folder, "*_xfm.*"))
            .Where(file => Anatomies.Contains(file["from"]) && Path.GetExtension(file.Path) is ".h5" or ".txt")
            .ToList();
        var nearest = warps.Where(file => file["to"] == space)
            .GroupBy(file => file["ses"] == image["ses"] ? 0 : file["ses"] is null ? 1 : 2)
            .MinBy(group => group.Key)?.ToList();
        string others = warps.Count > 0 ? $". It has {Listing.Some(warps.Select(file => file["to"]).Distinct())}" : "";
        return nearest switch
        {
            null => throw Lacks(image, $"anat/*_from-T1w_to-{space}_mode-image_xfm.h5{others}"),
            [var only] => only.Path,
            _ => throw new InputException($"{image.Path}: either of {nearest[0].Path} and {nearest[1].Path} could "
                + "be its anatomy's transform. Remove the one that its coregistration did not use."),
        };
    }

    private InputException Lacks(BidsName image, string what) =>
        new($"{image.Path}: for --space {space}, {derivative.Root} has no {what}.");
}
