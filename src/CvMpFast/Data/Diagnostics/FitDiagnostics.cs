namespace CvMpFast.Data;

// What the voxels' fits, the chains and the shams showed.
internal sealed partial record Diagnostic
{
    public static Diagnostic PhaseNoiseMeasured(string run, double ratio) =>
        Note($"{run}: the ratio of phase noise to magnitude noise is {ratio:F2}; thermal noise alone gives 1.");

    public static Diagnostic NoisyPhase(string run, double ratio) => Warning(
        WarningCodes.NoisyPhase,
        $"{run}: the phase is {ratio:F1} times as noisy as the magnitude, so phase maps will miss much.",
        $"Check the phase's coding, motion and --field-correction.");

    public static Diagnostic NoiseOrderChosen(string run, int order) =>
        Note($"{run}: the noise is modelled as ar{order}.");

    public static Diagnostic NotEstimable(int count, int all) => Note(
        $"{count} of {all} saved estimates are NaN: the scans barely show them, or the design's other columns do too.");

    public static Diagnostic NoResponseShapes(int conditions) =>
        Note($"responses.tsv is empty: the responses of {conditions} conditions are too many or too long to fit.");

    public static Diagnostic RunRescaled(string run, double scale) =>
        Note($"{run}: its effects are multiplied by {scale:G4}, to the first run's signal unit.");

    /// <summary><paramref name="parcels"/> has an entry for each such chain.</summary>
    public static Diagnostic ChainsUnfinished(int[] parcels, double target, int sweeps, double largestMcse) => Warning(
        "chains-unfinished",
        $"{parcels.Length} {(parcels.Length == 1 ? "chain (parcel" : "chains (parcels")}",
        $"{Listing.Some(parcels.Distinct().Order())}) did not reach --max-mcse {target} in {sweeps} sweeps;",
        $"the largest",
        $"Monte Carlo error is {largestMcse:G2}. See the mcse maps, or raise --max-iterations.");

    public static Diagnostic FieldDirectionAssumed(char axis, bool isSizeKnown) => Note(
        $"No affine gives the direction of B0, so the veins' sources take it to lie along {axis}, across the",
        $"slices{(isSizeKnown ? "" : ", and take the voxels for cubes")}.");

    public static Diagnostic TooFewShams(int shams, double clusterP) => Warning(
        "too-few-shams",
        $"With --shams {shams}, no p can be as low as --cluster-p {clusterP},",
        $"so no cluster can be confirmed. Ask for {Math.Ceiling(1 / clusterP) - 1} or more.");

    public static Diagnostic PaperSignalUnit(string run, double baseline) => Warning(
        "paper-signal-unit",
        $"{run}: --method paper depends on the signal's unit. It was tuned for a baseline near 0.5,",
        $"and this one is {baseline:G3}, so it will call too {(baseline > 1 ? "few" : "many")} magnitudes active.",
        $"Rescale the data, or use --method collapsed.");

    public static Diagnostic PaperBaselinePhase(string run, double rmsRadians) => Warning(
        "paper-baseline-phase",
        $"{run}: --method paper depends on the baseline phase. It was tuned for pi/4,",
        $"and this one is {rmsRadians:G2} rad rms, so it will call too many phases active. Use --method collapsed.");

    public static Diagnostic NoiseFiltered(string run, double ownShare) => Warning(
        "denoised-or-smoothed",
        $"{run}: only {ownShare:0%} of a voxel's noise is its own, so the images were denoised (as by NORDIC or",
        $"MP-PCA), smoothed or interpolated to finer voxels. Errors are then too small, and a response spreads,",
        $"so confirmed clusters can be far too large or false. Give the files as the scanner wrote them.");

    public static Diagnostic ThresholdLikeP(double threshold) => Warning(
        "threshold-like-p",
        $"--threshold {threshold} calls voxels that are more likely inactive than active. It is a",
        $"posterior probability, such as 0.925, and not a p. For an error rate, give --cluster-p or --fdr.");
}
