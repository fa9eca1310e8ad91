using CvMpFast.Files.Subject;
using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

internal static class FitChecks
{
    /// <summary>One slow chain gets a warning. The maps are in doubt only above this share of them.</summary>
    private const double WorryingShare = 0.05;

    public static Check Mask(FitResult result)
    {
        const string Good = "It covers the brain, with no holes and little of the background. "
            + "To see it, pick the map \"mask\" in the viewer.";
        bool isDoubtful = result.Diagnostics.Any(one => one.Code?.Contains("mask", StringComparison.Ordinal) == true)
            || result.HasWarning("unusable-voxels");
        return new("Mask", CheckState.Good, Good, () =>
            $"<p>{result.Mask.Values.Length} of {result.Grid.Voxels} voxels were analysed.</p>")
        {
            Doubt = isDoubtful ? "there is a warning about it" : null,
        };
    }

    public static Check Convergence(FitResult result)
    {
        double target = result.Settings.MaxMcse ?? 0;
        var chains = result.Contrasts.SelectMany(contrast => contrast.Parts).SelectMany(part => part.Chains).ToList();
        int missed = chains.Count(chain => target > 0 && chain.LargestMcse > target);
        var state = target == 0 ? CheckState.NotRun : CheckState.Good;
        string good = "The Monte Carlo error says how much a probability would change with another seed. " + (target > 0
            ? Invariant($"Chains run on until it is below {target} in every voxel.")
            : "It should be a few hundredths at most, but these chains ran for a fixed number of sweeps.");

        string[] header = ["Contrast", "Part", "Parcels", "Mean sweeps", "Most sweeps", "Largest Monte Carlo error"];
        var rows = result.Contrasts.SelectMany(contrast => contrast.Parts.Select(part => Chains(contrast, part)));
        return new("Convergence of the sampler", state, good, () => Table(header, rows))
        {
            Trouble = missed > WorryingShare * chains.Count ? "the sampler has not converged" : null,
            Doubt = missed > 0 ? $"{Phrases.Count(missed, "chain")} stopped at the limit" : null,
        };
    }

    private static Html Chains(ContrastMaps contrast, PartMaps part) => Cells(
        contrast.Name,
        Phrases.Part(part),
        Invariant($"{part.Chains.Length}"),
        Invariant($"{part.Chains.Average(chain => chain.Sweeps):F0}"),
        Invariant($"{part.Chains.Max(chain => chain.Sweeps)}"),
        Invariant($"{part.Chains.Max(chain => chain.LargestMcse):F3}"));
}
