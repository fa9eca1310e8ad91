namespace CvMpFast.Data;

// What a group model has to tell about its subjects.
internal sealed partial record Diagnostic
{
    public static Diagnostic TooFewRelabellings(string contrast, double smallestP, bool areAll) => Warning(
        "cannot-confirm",
        $"Nothing can be confirmed for '{contrast}': there are too few {(areAll ? "subjects" : "--permutations")}.",
        $"The smallest possible p is {smallestP:G2}.");

    public static Diagnostic SubjectIsOutlier(string subject, double distance, double correlation) => Warning(
        "subject-outlier",
        $"{subject} is an outlier: its map is {distance:F1} times as far from the group's as is usual, and correlates",
        $"{correlation:F2} with the others'. It is kept. Look at its own fit, its unit and its registration.");

    public static Diagnostic SubjectCoversLittle(string subject, double share) => Warning(
        "subject-covers-little",
        $"{subject} has only {100 * share:F0}% of the group's voxels. The others rest on fewer subjects.");
}
