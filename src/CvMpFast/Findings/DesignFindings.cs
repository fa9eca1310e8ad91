namespace CvMpFast.Findings;

// What went into the design, and what could not.

internal sealed record MagnitudeOnlyModel : Note
{
    public override string Text => Say($"There is no phase, so the model is magnitude only (mo).");
}

internal sealed record ConfoundsChosen(string Source, IReadOnlyList<string> Columns) : Note
{
    public override string Text => Say($"{Source}: the confounds are {Listing.Some(Columns, 12)}.");
}

internal sealed record ConfoundAbsent(string Source, string Pattern) : Note
{
    public override string Text => Say($"{Source}: this run has no column '{Pattern}'.");
}

internal sealed record EmptyConfound(string Source, string Column) : Warning("empty-confound")
{
    public override string Text => Say($"{Source}: column '{Column}' holds no number, and is dropped.");
}

internal sealed record OnlyMotionConfounds(string Source, int Columns) : Warning("only-motion-confounds")
{
    public override string Text => Say(
        $"{Source}: of its {Columns} columns, only the six of motion are used. Pick others with --confound-columns.");
}

internal sealed record CosinesReplaceHighPass(string Source) : Note
{
    public override string Text => Say($"{Source}: its cosine columns replace the high-pass filter.");
}

internal sealed record RedundantConfounds(IReadOnlyList<string> Columns) : Warning("redundant-confounds")
{
    public override string Text => Say(
        $"These confounds are constant or combinations of other columns, and are dropped: {Listing.Some(Columns)}.");
}

internal sealed record ContrastLacksRuns(string Contrast, int[] Runs) : Warning("contrast-lacks-runs")
{
    public override string Text => Say(
        $"Contrast '{Contrast}' leaves out the runs that lack one of its conditions: {Listing.Some(Runs)}.");
}

internal sealed record NearlyCollinear(string Source, string Condition, IReadOnlyList<string> Partners)
    : Warning("nearly-collinear")
{
    public override string Text => Say(
        $"{Source}: the design's column '{Condition}' is nearly {Relation(Partners)},",
        $"so its effect is poorly estimated.");

    /// <summary>Ends the sentence "the column is …".</summary>
    public static string Relation(IReadOnlyList<string> partners) =>
        partners.Count == 0 ? "constant" : "collinear with " + Listing.Some(partners.Select(name => $"'{name}'"));
}

internal sealed record SlicesTimed(string Source, int Slices, int Axis) : Note
{
    public override string Text => Say(
        $"{Source}: each of the {Slices} slices along {"ijk"[Axis]} is fitted at its own time.");
}

/// <summary>The slice times do not fit the run. <c>Fault</c> is the error that asking for them would give.</summary>
internal sealed record SliceTimesUnused(string Source, string Fault) : Warning("slice-times-unused")
{
    public override string Text => Say(
        $"{Source}: {Fault}. So all slices are fitted at the start of the scan.",
        $"Give --slice-timing FILE, or --slice-timing off.");
}

internal sealed record SliceTimesOverridden(string Run) : Note
{
    public override string Text => Say(
        $"{Run}: under --slice-time-ref all slices are fitted at one moment, and its slice times are not used.",
        $"To use both, give the times with --slice-timing.");
}

internal sealed record RunCannotEstimate(string Source, string Contrast, string Condition, string Relation)
    : Warning("run-cannot-estimate")
{
    public override string Text => Say(
        $"{Source}: the design's column '{Condition}' is {Relation},",
        $"so contrast '{Contrast}' rests on the other runs alone.");
}
