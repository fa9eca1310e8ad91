using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>Takes corrected runs, one at a time, to each map's estimates.</summary>
internal sealed class EvidenceStage<T>(
    IReadOnlyList<Contrast> contrasts, int runCount, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
{
    /// <summary>The floats that a map's evidence, posterior and test outcomes take in each voxel.</summary>
    private const int FloatsPerMap = 11;

    private readonly SharedNoise _sharedNoise = new();

    public List<RunEvidence> Runs { get; } = [];

    /// <summary>The floats that this stage and the later ones keep for each voxel, for the memory estimate.</summary>
    public static long FloatsPerVoxel(IEnumerable<Contrast> contrasts, int runCount, ResolvedSettings settings) =>
        settings.Components * contrasts.Select(contrast => (long)contrast.Rows.Count)
            .Sum(rows => (runCount * ((2 * rows) + (rows * (rows - 1) / 2))) + 2 + FloatsPerMap);

    /// <summary>Fits a run, whose series are replaced by their residuals, and returns what the fit showed.</summary>
    public List<Diagnostic> Add(string name, VoxelStore store, RunDesign design)
    {
        List<Diagnostic> diagnostics = [.. ContrastChecks.RequireEstimable(contrasts, design)];
        context.Begin("voxels");
        using var fit = new RunFit<T>(store, design, settings);
        fit.FitOrdinary(context);

        context.Begin("noise");
        double scale = Runs.Count == 0 ? 1 : RunUnits.Scale(fit.Voxels, fit.Baselines, Runs[0], store.Layout.Grid);
        ContrastResult[]?[] results = [.. contrasts.Select(one => design.Has(one) ? Unwritten(one) : null)];
        var targets = contrasts.Where(design.Has).Zip(results.OfType<ContrastResult[]>());
        int order = fit.FitWhitened([.. targets], scale, context);

        var checks = RunChecks.Of(store, fit.Ols, fit.LagOne) with
        {
            NoiseOrder = order,
            OwnNoiseShare = OwnNoise.Share(store, context),
        };
        Runs.Add(new(design, fit.Voxels, results, fit.Baselines, checks) { Estimates = fit.Estimates });
        diagnostics.AddRange([.. checks.Diagnostics(name), .. OwnNoise.Check(checks.OwnNoiseShare!.Value, name)]);
        diagnostics.AddRange(runCount > 1 ? _sharedNoise.Add(store, name) : []);
        diagnostics.AddRange(settings.IsNoiseAutomatic ? [Diagnostic.NoiseOrderChosen(name, checks.NoiseOrder)] : []);
        diagnostics.AddRange(scale != 1 ? [Diagnostic.RunRescaled(name, scale)] : []);
        return diagnostics;

        ContrastResult[] Unwritten(Contrast contrast) => [.. Enumerable.Range(0, settings.Components)
            .Select(component => ContrastResult.Unwritten(
                contrast.Rows.Count, store.Layout.StoreSize, design.Whole[component].DegreesOfFreedom))];
    }

    /// <summary>
    /// The maps of all runs together: contrast by contrast, and within each part by part. The runs' own are let go.
    /// </summary>
    public MapEvidence[] Combine(VoxelMask mask)
    {
        var maps = new MapEvidence[contrasts.Count * settings.Parts.Count];
        context.ForEach(maps.Length, index =>
        {
            var (c, part) = Math.DivRem(index, settings.Parts.Count);
            var runs = Runs.FindAll(run => run.Contrasts[c] is not null);
            Estimates[] terms = [.. settings.ComponentsOf(part).SelectMany(component => Joined(all => all[component]))];
            maps[index] = new(contrasts[c], part, terms)
            {
                Signed = part == 0 ? null : contrasts[c].IsF ? StrongestRow() : terms[0],
            };

            Estimates[] Joined(Func<ContrastResult[], ContrastResult> pick) =>
                RunCombination.Combine(runs.ConvertAll(run => (pick(run.Contrasts[c]!), run.Voxels)), mask);

            // The fourth power of t counts a few strong voxels for more than many weak ones.
            Estimates StrongestRow() => contrasts[c].Rows
                .Select((_, row) => Joined(all => new([all[1].Rows[row]], []))[0])
                .MaxBy(row => Enumerable.Range(0, mask.Count).Sum(maskIndex => Math.Pow(row.StudentT(maskIndex), 4)))!;
        });
        Runs.ForEach(run => Array.Clear(run.Contrasts));
        return maps;
    }
}
