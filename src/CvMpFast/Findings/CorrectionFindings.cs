namespace CvMpFast.Findings;

// What the corrections of bad scans, the field and echoes did.

/// <summary>Each scan has its number in its file and the slices that show the fault, all from 1.</summary>
internal sealed record BadScansFound(string Run, IReadOnlyList<(int Number, int[] Slices)> Scans) : Note
{
    public override string Text => Say($"{Run}: {Facts}");

    /// <summary>The sentence without the run's name, which the warnings share.</summary>
    public string Facts => Say(
        $"{Scans.Count} bad {(Scans.Count == 1 ? "scan is" : "scans are")} kept out of the fit,",
        $"counting from 1: {Listing.Some(Scans.Select(Describe), 12)}.");

    private static string Describe((int Number, int[] Slices) scan) => scan.Slices.Length > 3
        ? Say($"{scan.Number}")
        : Say($"{scan.Number} (slice {string.Join(" and ", scan.Slices)})");
}

internal sealed record ManyBadScans(BadScansFound Bad) : Warning("many-bad-scans")
{
    public override string Text => Say($"{Bad.Text} That is a large share: look at the raw series.");
}

internal sealed record BadScansRemain(BadScansFound Bad, int LeftIn) : Warning("bad-scans-remain")
{
    public override string Text => Say(
        $"{Bad.Run}: too many scans are bad to mend. {Bad.Facts}",
        $"At least {LeftIn} more stay in it, so the maps may be wrong. Look at the raw series.");
}

internal sealed record FieldRemoved(string Run, double RmsRadians, double RangeRadians, int Corrected, int Slices)
    : Note
{
    public override string Text => Say(
        $"{Run}: field correction removed {RmsRadians:G3} rad rms, over a range of {RangeRadians:G3} rad,",
        $"from {Corrected} of {Slices} masked slices.");
}

internal sealed record FieldIsQuiet(string Run) : Note
{
    public override string Text => Say(
        $"{Run}: the field varies no more than noise explains, so the phase is not corrected.");
}

internal sealed record SmallSlicesFollowTask(string Run, int Count, int Slices) : Warning("small-slices-follow-task")
{
    public override string Text => Say(
        $"{Run}: in {Count} of {Slices} slices the whole slice's phase follows the task. They are too small to",
        $"tell a change of field from activation, so it stays in the maps. --field-correction on removes it.");
}

internal sealed record FieldFollowsTask(string Run, int Count, int Slices) : Warning("field-follows-task")
{
    public override string Text => Say(
        $"{Run}: in {Count} of {Slices} slices the field follows the task, as when breathing or",
        $"speech does. It is removed, along with any activation that covers most of a slice. What is left of",
        $"it may still be called, near the sinuses above all.");
}

internal sealed record SlicesTooSmall(string Run, int Count, int FewestVoxels) : Note
{
    public override string Text => Say(
        $"{Run}: {Count} slices have under {FewestVoxels} voxels, too few to tell the field from activation.",
        $"It stays in their noise.");
}

internal sealed record EchoesCombined(string Run, double[] Weights, double ReferenceMilliseconds) : Note
{
    public override string Text => Say(
        $"{Run}: {Weights.Length} echoes are combined, with mean weights of",
        $"{string.Join(", ", Weights.Select(weight => Say($"{weight:F2}")))}.",
        $"Effects are those at an echo time of {ReferenceMilliseconds:G6} ms.");
}

internal sealed record EchoesOutOfOrder(string Run) : Warning("echoes-out-of-order")
{
    public override string Text => Say(
        $"{Run}: an echo with a later time is brighter than an earlier one, although the signal decays.",
        $"Give the echoes in the order of --echo-times, and on one scale.");
}

internal sealed record EchoesGivenAsRuns(string Image, string Other) : Warning("echoes-given-as-runs")
{
    public override string Text => Say(
        $"{Image} and {Other} seem to be echoes of one run, but are fitted as two runs. Echoes share their noise,",
        $"so false clusters can then be confirmed. Give their echo times with --echo-times.");
}
