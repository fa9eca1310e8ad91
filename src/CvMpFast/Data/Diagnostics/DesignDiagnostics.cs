namespace CvMpFast.Data;

// What went into the design, and what could not.
internal sealed partial record Diagnostic
{
    public static Diagnostic MagnitudeOnlyModel() =>
        Note($"There is no phase, so the model is magnitude only (mo).");

    public static Diagnostic ConfoundsChosen(string source, IReadOnlyList<string> columns) =>
        Note($"{source}: the confounds are {Listing.Some(columns, 12)}.");

    public static Diagnostic ConfoundAbsent(string source, string pattern) =>
        Note($"{source}: this run has no column '{pattern}'.");

    public static Diagnostic EmptyConfound(string source, string column) =>
        Warning("empty-confound", $"{source}: column '{column}' holds no number, and is dropped.");

    public static Diagnostic OnlyMotionConfounds(string source, int columns) => Warning(
        "only-motion-confounds",
        $"{source}: of its {columns} columns, only the six of motion are used. Pick others with --confound-columns.");

    public static Diagnostic CosinesReplaceHighPass(string source) =>
        Note($"{source}: its cosine columns replace the high-pass filter.");

    public static Diagnostic RedundantConfounds(IReadOnlyList<string> columns) => Warning(
        "redundant-confounds",
        $"These confounds are constant or combinations of other columns, and are dropped: {Listing.Some(columns)}.");

    public static Diagnostic ContrastLacksRuns(string contrast, int[] runs) => Warning(
        "contrast-lacks-runs",
        $"Contrast '{contrast}' leaves out the runs that lack one of its conditions: {Listing.Some(runs)}.");

    public static Diagnostic NearlyCollinear(
        string source, string condition, IReadOnlyList<string> partners) => Warning(
        "nearly-collinear",
        $"{source}: the design's column '{condition}' is nearly {Relation(partners)},",
        $"so its effect is poorly estimated.");

    /// <summary>Ends the sentence "the column is …".</summary>
    public static string Relation(IReadOnlyList<string> partners) =>
        partners.Count == 0 ? "constant" : "collinear with " + Listing.Some(partners.Select(name => $"'{name}'"));

    public static Diagnostic SlicesTimed(string source, int slices, int axis) =>
        Note($"{source}: each of the {slices} slices along {"ijk"[axis]} is fitted at its own time.");

    /// <summary>The slice times do not fit the run. The fault is the error that asking for them would give.</summary>
    public static Diagnostic SliceTimesUnused(string source, string fault) => Warning(
        "slice-times-unused",
        $"{source}: {fault}. So all slices are fitted at the start of the scan.",
        $"Give --slice-timing FILE, or --slice-timing off.");

    public static Diagnostic SliceTimesOverridden(string run) => Note(
        $"{run}: under --slice-time-ref all slices are fitted at one moment, and its slice times are not used.",
        $"To use both, give the times with --slice-timing.");

    public static Diagnostic RunCannotEstimate(
        string source, string contrast, string condition, string relation) => Warning(
        "run-cannot-estimate",
        $"{source}: the design's column '{condition}' is {relation},",
        $"so contrast '{contrast}' rests on the other runs alone.");
}
