namespace CvMpFast.Findings;

// What a group model has to tell about its subjects.

internal sealed record TooFewRelabellings(string Contrast, double SmallestP, bool AreAll) : Warning("cannot-confirm")
{
    public override string Text => Say(
        $"Nothing can be confirmed for '{Contrast}': there are too few {(AreAll ? "subjects" : "--permutations")}.",
        $"The smallest possible p is {SmallestP:G2}.");
}

internal sealed record SubjectIsOutlier(string Subject, double Distance, double Correlation)
    : Warning("subject-outlier")
{
    public override string Text => Say(
        $"{Subject} is an outlier: its map is {Distance:F1} times as far from the group's as is usual, and correlates",
        $"{Correlation:F2} with the others'. It is kept. Look at its own fit, its unit and its registration.");
}

internal sealed record SubjectCoversLittle(string Subject, double Share) : Warning("subject-covers-little")
{
    public override string Text => Say(
        $"{Subject} has only {100 * Share:F0}% of the group's voxels. The others rest on fewer subjects.");
}
