using System.IO.Enumeration;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Bids;

internal static class StudyImages
{
    /// <summary>Every sub-*/[ses-*/]func/*_bold image, and those with the older suffix _phase, in order.</summary>
    public static List<BidsName> Find(string root) => All(root) is [_, ..] images ? images : throw new InputException(
        $"{root}: it has no sub-*/[ses-*/]func/*_bold.nii[.gz], so it is not a BIDS data set of fMRI.");

    /// <summary>The same, where there may be none.</summary>
    public static List<BidsName> All(string root)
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
        return InputFile.Guard(root, () => Directory.GetDirectories(root, "sub-*"))
            .SelectMany(subject => Directory.EnumerateFiles(subject, "sub-*.nii*", options))
            .Order(StringComparer.Ordinal)
            .Select(path => new BidsName(path))
            .Where(IsBold)
            .ToList();
    }

    /// <summary>
    /// Leaves out each run, with all its parts and echoes, that a pattern matches: by a file's name, with or without
    /// its ending, or by the run's entities.
    /// </summary>
    public static List<BidsName> Without(IEnumerable<string> patterns, List<BidsName> images)
    {
        var runs = new HashSet<string>();
        foreach (string pattern in patterns)
        {
            var matching = images.FindAll(image =>
                Matches(pattern, Path.GetFileName(image.Path), InputFile.Stem(image.Path), RunOf(image)));
            runs.UnionWith(matching.Count > 0 ? matching.Select(RunOf) : throw new InputException(
                $"--exclude '{pattern}' matches no run. Their names are like {RunOf(images[0])}, and * is any text."));
        }

        var kept = images.FindAll(image => !runs.Contains(RunOf(image)));
        return kept.Count > 0 ? kept : throw new InputException("--exclude leaves no run to fit.");

        static string RunOf(BidsName image) => image.Without("part", "echo");
    }

    public static bool Matches(string pattern, params string[] names) =>
        names.Any(name => FileSystemName.MatchesSimpleExpression(pattern, name));

    private static bool IsBold(BidsName image) =>
        Path.GetFileName(Path.GetDirectoryName(image.Path)) == "func"
        && Path.GetExtension(image.Path).ToLowerInvariant() is ".nii" or ".gz"
        && image.Suffix is "bold" or "phase"
        && image["sub"] is not null;
}
