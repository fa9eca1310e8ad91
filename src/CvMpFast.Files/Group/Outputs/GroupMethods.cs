using CvMpFast.Files.Report;
using CvMpFast.Files.Subject;
using CvMpFast.Group;

namespace CvMpFast.Files.Group;

/// <summary>A paragraph for a paper's methods section. It tells just what one group model did.</summary>
internal static class GroupMethods
{
    public static string Of(FittedGroup group) => string.Join(' ',
    [
        Invariant($"The maps of {group.Subjects.Count} subjects were analysed as a group with CvMpFast ")
            + $"{Activation.Version}.",
        .. group.Inputs.Preparation,
        .. Model(group),
        .. Design(group),
        .. group.Design.Terms.Select(term =>
            $"The contrast {term.Name} was {term.Definition}, tested by {TestOf(term)}."),
        .. Inference(group),
        .. MethodsText.AtlasSentences(group.Maps),
    ]);

    public static string TestOf(GroupTerm term) => term.HasSign
        ? Invariant($"t({term.DegreesOfFreedom.Residual})")
        : Invariant($"F({term.DegreesOfFreedom.Tested}, {term.DegreesOfFreedom.Residual})");

    public static IEnumerable<string> Design(FittedGroup group)
    {
        var design = group.Design;
        var (terms, covariates, _) = design.Variables;
        string kind = (design.Within, covariates.Count) switch
        {
            (null, 0) => "a one-sample test",
            (null, _) => "a linear model between subjects",
            ({ Levels.Length: 2 }, 0) => "a paired test",
            (_, 0) => "a repeated-measures analysis of variance",
            _ => "a mixed one, within and between subjects",
        };
        List<string> variables =
        [
            .. covariates.Where(one => terms.Exists(term => term is [var only] && Formula.AreSame(only, one.Name)))
                .Select(Describe),
        ];
        if (design.Within is var (name, levels))
        {
            variables.Add($"the repeated measure {name} ({string.Join(", ", levels)})");
        }

        var interactions = terms.FindAll(term => term.Length > 1);
        variables.AddRange(interactions.Select(term => $"the interaction {string.Join(" × ", term)}"));
        yield return $"The design was {kind}{(variables.Count > 0 ? $", with {Phrases.And(variables)}" : "")}.";
        if (interactions.Count > 0)
        {
            yield return "Sums of squares were of type III.";
        }
    }

    private static string Describe(Covariate covariate)
    {
        var sizes = covariate.Levels?.Select((level, index) => Invariant($"{level}: {covariate.Values.Count(index)}"));
        return sizes is null
            ? $"the centred covariate {covariate.Name}"
            : $"the factor {covariate.Name} ({string.Join(", ", sizes)})";
    }

    private static IEnumerable<string> Model(FittedGroup group)
    {
        bool hasErrors = group.Result.HasErrors;
        if (group.Subjects.Exists(subject => subject.Sessions.Count > group.Design.Levels))
        {
            string maps = group.Design.Within is { } within ? $"maps at one level of {within.Name}" : "sessions";
            yield return $"Each subject's {maps} were averaged{(hasErrors ? " by their precisions" : "")}.";
        }

        yield return group.Settings.Smoothing > 0
            ? Invariant($"The maps were smoothed with a Gaussian of {group.Settings.Smoothing} mm FWHM.")
            : "The maps were not smoothed.";
        string where = group.Inputs.Mask is not null ? " of the mask"
            : group.Inputs.IsInBrain ? " of the template's brain"
            : "";
        yield return $"Each voxel{where} that at least half of the subjects had was fitted " + (hasErrors
            ? "with a mixed-effects model, which weighted each subject by its own variance plus that among subjects "
                + "(restricted maximum likelihood)."
            : "by ordinary least squares.");
    }

    private static IEnumerable<string> Inference(FittedGroup group)
    {
        var (result, settings) = (group.Result, group.Settings);
        int flips = result.Contrasts[0].Largest.Length;
        yield return "Each contrast was compared with "
            + (result.HasAllFlips ? Invariant($"all {flips}") : Invariant($"{flips - 1} random"))
            + " sign flips of the subjects' residuals under the null model (a wild bootstrap)"
            + (group.Design.Groupings.Count > 0 ? ", with each group weighted by its own precision." : ".");
        string[] skewed = [.. result.Contrasts.Where(contrast => contrast.AllowsForSkew).Select(one => one.Name)];
        if (skewed.Length > 0)
        {
            yield return $"For {Phrases.And(skewed)}, the test's z was corrected for the residuals' skewness.";
        }

        string parts = Phrases.And(group.Maps.Contrasts[0].Parts.Select(part => part.Name));
        string measure = settings.Test switch
        {
            GroupTest.Cluster => Invariant($"the mass of its cluster above |z| = {settings.ClusterThreshold}"),
            GroupTest.Tfce => "its threshold-free cluster enhancement (TFCE; E = 0.5, H = 2)",
            _ => "its |z|",
        };
        yield return settings.FalseDiscoveryRate is { } rate
            ? Invariant($"Voxels were confirmed at a false discovery rate of {rate} over all voxels of the {parts} ")
                + "(Benjamini and Hochberg), with p values from the pooled sign flips."
            : $"A voxel was confirmed if {measure}, against the largest in the {parts} under each sign flip, had a "
                + Invariant($"family-wise p of at most {settings.ClusterP}.");
        yield return "The t tests were two-sided" + (settings.Test == GroupTest.Voxel ? "." : ", and clusters were of "
            + "voxels of one sign that shared a face.");
        if (result.Responders is { } responders)
        {
            yield return Invariant($"Subjects with a confirmed phase response within {responders.Radius:G2} mm of ")
                + "each voxel were counted, and the count was tested against a binomial distribution at each subject's "
                + "own family-wise error rate.";
        }
    }
}
