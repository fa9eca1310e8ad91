using static CvMpFast.Files.Report.Html;

namespace CvMpFast.Files.Report;

/// <summary>The report's checks of the mask, the noise, the field correction and the chains.</summary>
internal static class ReportChecks
{
    public static Html Of(FileFit fit)
    {
        var result = fit.Result;
        var fields = result.Runs.Index().Where(run => run.Item.Checks.Field?.Corrected > 0)
            .Select(run => Charts.Lines(Invariant($"Run {run.Index + 1}: phase removed, mean over slices (rad)"), Colour.Kinds[1], run.Item.Checks.Field!.Course));
        return $"""
            <h3>Mask</h3>
            <p>{result.Mask.Values.Length} of {result.Grid.Voxels} voxels were analysed. The last panel under Maps shows them.</p>
            <h3>Noise and field correction</h3>
            {Table(["Run", "Baseline / noise", "Lag-1 autocorrelation", "Phase noise / magnitude noise", "Field correction"], result.Runs.Select(Run))}
            <p>Figures are medians over the mask. Thermal noise alone gives a noise ratio of 1; well above that, phase maps lose sensitivity.</p>
            <div class="pairs">{fields}</div>
            <h3>Convergence</h3>
            {Table(["Contrast", "Part", "Parcels", "Mean sweeps", "Most sweeps", "Largest Monte Carlo error"], result.Contrasts.SelectMany(c => c.Parts.Select(part => Chains(c, part))))}
            <p>{(result.Settings.MaxMcse > 0 ? Invariant($"Chains ran on until the error was below {result.Settings.MaxMcse}.") : "Chains ran for a fixed number of sweeps.")}</p>
            <h3>What the fit worked out for itself</h3>
            {List(result.Notes)}
            """;
    }

    private static Html Run(RunMaps run, int index)
    {
        var checks = run.Checks;
        string correlation = checks.Autocorrelation.Length == 0 ? "not estimated"
            : string.Join(", ", checks.Autocorrelation.Zip(["magnitude", "phase"], (value, part) => Invariant($"{part} {value:F2}")));
        string field = checks.Field switch
        {
            null => "off",
            { Corrected: 0 } => "nothing removed",
            var f => Invariant($"{f.RmsRadians:G3} rad rms from {f.Corrected} of {f.Slices} slices"),
        };
        return $"<td>{index + 1}</td><td>{checks.SignalToNoise:F1}</td><td>{correlation}</td><td>{(checks.NoiseRatio is { } ratio ? Invariant($"{ratio:F2}") : "not estimated")}</td><td>{field}</td>";
    }

    private static Html Chains(ContrastMaps contrast, PartMaps part) =>
        $"<td>{contrast.Name}</td><td>{part.Part}</td><td>{part.Chains.Length}</td><td>{part.Chains.Average(c => c.Sweeps):F0}</td><td>{part.Chains.Max(c => c.Sweeps)}</td><td>{part.Chains.Max(c => c.LargestMcse):F3}</td>";
}
