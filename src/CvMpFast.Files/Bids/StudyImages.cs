using CvMpFast.Files.Disk;
using CvMpFast.Files.Metadata;

namespace CvMpFast.Files.Bids;

/// <summary>Finds the BOLD images of a BIDS data set.</summary>
internal static class StudyImages
{
    /// <summary>Every sub-*/[ses-*/]func/*_bold image, and those with the older suffix _phase, in order.</summary>
    public static List<BidsName> Find(string root)
    {
        if (!Directory.Exists(root))
        {
            throw new InputException($"{root}: there is no such folder.");
        }

        var options = new EnumerationOptions
        {
            RecurseSubdirectories = true,
            MaxRecursionDepth = 2,
            MatchCasing = MatchCasing.CaseInsensitive,
            IgnoreInaccessible = true,
        };
        var images = InputFile.Guard(root, () => Directory.GetDirectories(root, "sub-*"))
            .SelectMany(subject => Directory.EnumerateFiles(subject, "sub-*.nii*", options))
            .Order(StringComparer.Ordinal)
            .Select(path => new BidsName(path))
            .Where(IsBold)
            .ToList();
        return images.Count > 0 ? images : throw new InputException(
            $"{root}: it has no sub-*/[ses-*/]func/*_bold.nii[.gz], so it is not a BIDS data set of fMRI.");
    }

    private static bool IsBold(BidsName image) =>
        Path.GetFileName(Path.GetDirectoryName(image.Path)) == "func"
        && Path.GetExtension(image.Path).ToLowerInvariant() is ".nii" or ".gz"
        && image.Suffix is "bold" or "phase"
        && image["sub"] is not null;
}
