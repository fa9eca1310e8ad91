namespace CvMpFast.Data;

// What the corrections of bad scans, the field and echoes did.
internal sealed partial record Diagnostic
{
    /// <summary>Each scan has its number in its file and the slices that show the fault, all from 1.</summary>
    public static string BadScansLeftOut(IReadOnlyList<(int Number, int[] Slices)> scans)
    {
        var named = scans.Select(scan => scan.Slices.Length > 3
            ? Say($"{scan.Number}")
            : Say($"{scan.Number} (slice {string.Join(" and ", scan.Slices)})"));
        return Say(
            $"{scans.Count} bad {(scans.Count == 1 ? "scan is" : "scans are")} kept out of the fit,",
            $"counting from 1: {Listing.Some(named, 12)}.");
    }

    public static Diagnostic BadScansFound(string run, string leftOut) => Note($"{run}: {leftOut}");

    public static Diagnostic ManyBadScans(string run, string leftOut) =>
        Warning(WarningCodes.ManyBadScans, $"{run}: {leftOut} That is a large share: look at the raw series.");

    public static Diagnostic BadScansRemain(string run, string leftOut, int leftIn) => Warning(
        WarningCodes.BadScansRemain,
        $"{run}: too many scans are bad to mend. {leftOut}",
        $"At least {leftIn} more stay in it, so the maps may be wrong. Look at the raw series.");

    public static Diagnostic FieldRemoved(
        string run, double rmsRadians, double rangeRadians, int corrected, int slices) => Note(
        $"{run}: field correction removed {rmsRadians:G3} rad rms, over a range of {rangeRadians:G3} rad,",
        $"from {corrected} of {slices} masked slices.");

    public static Diagnostic FieldIsQuiet(string run) =>
        Note($"{run}: the field varies no more than noise explains, so the phase is not corrected.");

    public static Diagnostic SmallSlicesFollowTask(string run, int count, int slices) => Warning(
        WarningCodes.SmallSlicesFollowTask,
        $"{run}: in {count} of {slices} slices the whole slice's phase follows the task. They are too small to",
        $"tell a change of field from activation, so it stays in the maps. --field-correction on removes it.");

    public static Diagnostic FieldFollowsTask(string run, int count, int slices) => Warning(
        WarningCodes.FieldFollowsTask,
        $"{run}: in {count} of {slices} slices the field follows the task, as when breathing or",
        $"speech does. It is removed, along with any activation that covers most of a slice. What is left of",
        $"it may still be called, near the sinuses above all.");

    public static Diagnostic SlicesTooSmall(string run, int count, int fewestVoxels) => Note(
        $"{run}: {count} slices have under {fewestVoxels} voxels, too few to tell the field from activation.",
        $"It stays in their noise.");

    public static Diagnostic EchoesCombined(string run, double[] weights, double referenceMilliseconds) => Note(
        $"{run}: {weights.Length} echoes are combined, with mean weights of",
        $"{string.Join(", ", weights.Select(weight => Say($"{weight:F2}")))}.",
        $"Effects are those at an echo time of {referenceMilliseconds:G6} ms.");

    public static Diagnostic EchoesOutOfOrder(string run) => Warning(
        "echoes-out-of-order",
        $"{run}: an echo with a later time is brighter than an earlier one, although the signal decays.",
        $"Give the echoes in the order of --echo-times, and on one scale.");

    public static Diagnostic EchoesGivenAsRuns(string image, string other) => Warning(
        "echoes-given-as-runs",
        $"{image} and {other} seem to be echoes of one run, but are fitted as two runs. Echoes share their noise,",
        $"so false clusters can then be confirmed. Give their echo times with --echo-times.");
}
