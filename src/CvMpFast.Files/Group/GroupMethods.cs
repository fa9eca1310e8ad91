using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;

namespace CvMpFast.Files.Group;

/// <summary>A paragraph for a paper's methods section. It tells just what one group model did.</summary>
internal static class GroupMethods
{
    public static string Of(FittedGroup group) => string.Join(' ',
    [
        Invariant($"The maps of {group.Subjects.Count} subjects were analysed as a group with CvMpFast ")
            + $"{Activation.Version}.",
        .. group.Inputs.Preparation,
        .. Analysis(group),
        .. MethodsText.AtlasSentences(group.Maps),
    ]);

    private static IEnumerable<string> Analysis(FittedGroup group)
    {
        var result = group.Result;
        if (group.Subjects.Exists(subject => subject.Sessions.Count > 1))
        {
            yield return $"Each subject's sessions were averaged{(result.HasErrors ? " by their precisions" : "")}.";
        }

        yield return group.Settings.Smoothing > 0
            ? Invariant($"The maps were smoothed with a Gaussian of {group.Settings.Smoothing} mm FWHM.")
            : "The maps were not smoothed.";
        yield return "Each voxel that at least half of the subjects had was fitted " + (result.HasErrors
            ? "with a mixed-effects model, which weighted each subject by its own variance plus that among subjects "
                + "(restricted maximum likelihood)."
            : "by ordinary least squares.");
        foreach (var (named, contrast) in group.Maps.Contrasts.Zip(result.Contrasts))
        {
            string kind = contrast == result.Contrasts[0] ? "sign flips" : "permutations";
            string count = contrast.IsComplete
                ? Invariant($"all {contrast.Largest.Length}")
                : Invariant($"{contrast.Largest.Length - 1} random");
            yield return $"The contrast {named.Name} was {named.Definition}, and was tested against {count} {kind}.";
        }

        string parts = Phrases.And(group.Maps.Contrasts[0].Parts.Select(part => part.Name));
        yield return (result.Contrasts.Count > 1 ? "Covariates were handled as by Freedman and Lane. " : "")
            + $"A voxel was confirmed if the largest |z| over all voxels of the {parts} gave it a two-sided "
            + Invariant($"family-wise p of at most {group.Settings.ClusterP}.");
        if (result.Responders is { } responders)
        {
            yield return Invariant($"Subjects with a confirmed phase response within {responders.Radius:G2} mm of ")
                + "each voxel were counted, and the count was tested against a binomial distribution at each subject's "
                + "own family-wise error rate.";
        }
    }
}
