namespace CvMpFast.Findings;

// What the voxels' fits, the chains and the shams showed.

internal sealed record PhaseNoiseMeasured(string Run, double Ratio) : Note
{
    public override string Text => Say(
        $"{Run}: the ratio of phase noise to magnitude noise is {Ratio:F2}; thermal noise alone gives 1.");
}

internal sealed record NoisyPhase(string Run, double Ratio) : Warning("noisy-phase")
{
    public override string Text => Say(
        $"{Run}: the phase is {Ratio:F1} times as noisy as the magnitude, so phase maps will miss much.",
        $"Check the phase's coding, motion and --field-correction.");
}

internal sealed record NoiseOrderChosen(string Run, int Order) : Note
{
    public override string Text => Say($"{Run}: the noise is modelled as ar{Order}.");
}

internal sealed record RunRescaled(string Run, double Scale) : Note
{
    public override string Text => Say(
        $"{Run}: its effects are multiplied by {Scale:G4}, to the first run's signal unit.");
}

/// <summary><c>Parcels</c> has an entry for each such chain.</summary>
internal sealed record ChainsUnfinished(int[] Parcels, double Target, int Sweeps, double LargestMcse)
    : Warning("chains-unfinished")
{
    public override string Text => Say(
        $"{Parcels.Length} {(Parcels.Length == 1 ? "chain (parcel" : "chains (parcels")}",
        $"{Listing.Some(Parcels.Distinct().Order())}) did not reach --max-mcse {Target} in {Sweeps} sweeps;",
        $"the largest",
        $"Monte Carlo error is {LargestMcse:G2}. See the mcse maps, or raise --max-iterations.");
}

internal sealed record TooFewShams(int Shams, double ClusterP) : Warning("too-few-shams")
{
    public override string Text => Say(
        $"With --shams {Shams}, no p can be as low as --cluster-p {ClusterP},",
        $"so no cluster can be confirmed. Ask for {Math.Ceiling(1 / ClusterP) - 1} or more.");
}

internal sealed record PaperSignalUnit(string Run, double Level) : Warning("paper-signal-unit")
{
    public override string Text => Say(
        $"{Run}: --method paper depends on the signal's unit. It was tuned for a baseline near 0.5,",
        $"and this one is {Level:G3}, so it will call too {(Level > 1 ? "few" : "many")} magnitudes active.",
        $"Rescale the data, or use --method collapsed.");
}

internal sealed record PaperBaselinePhase(string Run, double RmsRadians) : Warning("paper-baseline-phase")
{
    public override string Text => Say(
        $"{Run}: --method paper depends on the baseline phase. It was tuned for pi/4,",
        $"and this one is {RmsRadians:G2} rad rms, so it will call too many phases active. Use --method collapsed.");
}

internal sealed record NoiseFiltered(string Run, double OwnShare) : Warning("denoised-or-smoothed")
{
    public override string Text => Say(
        $"{Run}: only {OwnShare:0%} of a voxel's noise is its own, so the images were denoised (as by NORDIC or",
        $"MP-PCA), smoothed or interpolated to finer voxels. Errors are then too small, and a response spreads,",
        $"so confirmed clusters can be far too large or false. Give the files as the scanner wrote them.");
}

internal sealed record ThresholdLikeP(double Threshold) : Warning("threshold-like-p")
{
    public override string Text => Say(
        $"--threshold {Threshold} calls voxels that are more likely inactive than active. It is a",
        $"posterior probability, such as 0.925, and not a p. For an error rate, give --cluster-p or --fdr.");
}
