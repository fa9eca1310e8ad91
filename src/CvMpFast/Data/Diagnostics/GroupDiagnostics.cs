namespace CvMpFast.Data;

// What a group model has to tell about its subjects.
internal sealed partial record Diagnostic
{
    public static Diagnostic TooFewFlips(string contrast, int flips, bool areAll) => Warning(
        "cannot-confirm",
        $"Nothing can be confirmed for '{contrast}': there are too few {(areAll ? "subjects" : "--permutations")}.",
        $"The smallest possible p is {1.0 / flips:G2}.");

    public static Diagnostic CovariatesAreCollinear(string[] terms) => Warning(
        "covariates-collinear",
        $"The terms {Listing.Some(terms)} are nearly collinear with the others of the design, so their effects can",
        $"hardly be told apart. Leave one out of --covariates.");

    public static Diagnostic InteractionLacksTerms(string[] term) => Warning(
        "interaction-lacks-terms",
        $"The design has {string.Join(':', term)}, the product of centred columns, without all the terms that it is",
        $"made of. Their effects can then pass for it. --covariates '{string.Join('*', term)}' fits them too.");

    public static Diagnostic CovariateHasWildValue(string column, double value, string subject) => Warning(
        "covariate-wild-value",
        $"'{column}' is {value} for {subject}, far from the others' values, and that decides its slope. If it marks a",
        $"missing value, fill that in or leave the subject out.");

    /// <summary>
    /// Whole numbers that count from 0 or 1 are likely codes. Others, such as doses, get only a note.
    /// </summary>
    public static Diagnostic CodesFittedAsSlope(string column, double[] values, bool areCounted)
    {
        string codes = Listing.Some(values.Select(value => Invariant($"{value}")));
        FormattableString fact = $"'{column}' has only the numbers {codes}, and is fitted as a slope.";
        FormattableString advice = $"If they are codes of groups, give --factors {column}.";
        return areCounted ? Warning("codes-as-slope", fact, advice) : Note(fact, advice);
    }

    public static Diagnostic FittedAsGroups(string column, string[] levels) => levels is [var first, var second]
        ? Note($"'{column}' is fitted as two groups, and its contrast is {second} − {first}.")
        : Note($"'{column}' is fitted as the groups {Listing.Some(levels)}, and its contrast is an F test.");

    public static Diagnostic LevelHasOneSubject(string column, string level, string subject) => Warning(
        "level-has-one-subject",
        $"Only {subject} has '{level}' in '{column}', so it is a group of its own. Is that a slip in the table?");

    /// <summary>A few such voxels are usual at the edge of a mask.</summary>
    public static Diagnostic GroupLacksVoxels(string term, string group, int lost, int voxels)
    {
        FormattableString fact = $"The group '{group}' of '{term}' lacks {lost} of the {voxels} voxels,";
        FormattableString outcome = $"where its effect cannot be estimated. They leave the mask.";
        return lost > 0.05 * voxels ? Warning("group-lacks-voxels", fact, outcome) : Note(fact, outcome);
    }

    public static Diagnostic SpreadsDiffer(string term, string part, string widest, string least, double ratio) => Note(
        $"For '{term}' in the {(part == "mag" ? "magnitude" : part)}, '{widest}' has {ratio:F1} times the spread of",
        $"'{least}'. The test allows for that. The z map pools them, so do not threshold it yourself.");

    public static Diagnostic ErrorsExceedSpread(double ratio) => Warning(
        "errors-too-large",
        $"The subjects' errors are {ratio:G2} times as large as the spread among them allows. If they are variances,",
        $"take their square roots. They must also have the estimates' unit.");

    public static Diagnostic SubjectIsOutlier(string subject, double distance, double correlation) => Warning(
        "subject-outlier",
        $"{subject} is an outlier: its map is {distance:F1} times as far from the group's as is usual, and correlates",
        $"{correlation:F2} with the others'. It is kept. Look at its own fit, its unit and its registration.");

    public static Diagnostic SubjectCoversLittle(string subject, double share) => Warning(
        "subject-covers-little",
        $"{subject} has only {100 * share:F0}% of the group's voxels. The others rest on fewer subjects.");
}
