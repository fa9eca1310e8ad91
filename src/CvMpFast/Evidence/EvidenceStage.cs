using CvMpFast.Correction;
using CvMpFast.Design;
using CvMpFast.Evidence.Fit;
using CvMpFast.Evidence.Noise;
using CvMpFast.Findings;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Shams;
using CvMpFast.Simd;
using CvMpFast.Space;

namespace CvMpFast.Evidence;

/// <summary>
/// Takes corrected runs, one at a time, to each map's estimates and shams. A run takes two passes. Ordinary least
/// squares gives the residuals, and their autocorrelation, pooled over neighbours, the noise for a prewhitened fit.
/// </summary>
internal sealed class EvidenceStage<T>(
    IReadOnlyList<Contrast> contrasts, int runCount, ResolvedSettings settings, FitContext context) : IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly Arena _arena = new();

    /// <summary>By contrast, component and row.</summary>
    private ShamScores[][][] _scores = [];

    public List<RunEvidence> Runs { get; } = [];

    /// <summary>The floats that this stage and the later ones keep for each voxel, for the memory estimate.</summary>
    public static long FloatsPerVoxel(IEnumerable<Contrast> contrasts, int runCount, ResolvedSettings settings)
    {
        // A term has an estimate and an error for each run and for all together, and a precision for its shams.
        long perTerm = (2 * (runCount + 1)) + 2 + ShamScores.Groups(settings.Shams);
        const int evidenceAndPosterior = 12;
        return settings.Components * contrasts.Sum(c => (c.Rows.Count * perTerm) + evidenceAndPosterior);
    }

    /// <summary>Fits a run, whose series are replaced by their residuals, and returns what the fit showed.</summary>
    public List<Finding> Add(CorrectedRun run)
    {
        var (name, store, design) = run;
        List<Finding> findings = [.. ContrastChecks.RequireEstimable(contrasts, design)];
        context.Begin("voxels");
        using var first = new FirstPass<T>(store, design, settings);
        first.Run(context);

        context.Begin("noise");
        var link = Runs.Count == 0 ? null : RunLink.Between(first.Voxels, first.Baselines, Runs[0], store.Layout.Grid);
        var targets = Targets(design, store.Layout.Slots);
        using var whitened = new WhitenedPass<T>(first, settings);
        whitened.Run([.. targets.Select(component => component.OfType<ContrastTarget>().ToArray())], link, context);

        var results = new ContrastResult[]?[contrasts.Count];
        foreach (int c in Enumerable.Range(0, contrasts.Count).Where(c => design.Has(contrasts[c])))
        {
            results[c] = [.. targets.Zip(whitened.Typical, (component, noise) => Result(component[c]!, noise))];
        }

        var peaks = PeakPicker.Pick(store, design, first.Fits, results);
        var checks = RunChecks.Of(store, first.Fits, whitened.LagOne, peaks);
        Runs.Add(new(design, first.Voxels, results, first.Baselines, checks with { NoiseOrder = whitened.NoiseOrder }));
        return [.. findings, .. Findings(Runs[^1].Checks, link, name)];

        ContrastResult Result(ContrastTarget target, TypicalNoise<T> noise) => new(
            target.Estimates,
            target.Shams is null ? 0 : noise.Feedback(target.Shams.Autocorrelation, design.Magnitude.DegreesOfFreedom));
    }

    /// <summary>The maps of all runs together: contrast by contrast, and within each part by part.</summary>
    public MapEvidence[] Combine(VoxelMask mask)
    {
        int parts = settings.Parts.Count;
        var maps = new MapEvidence[contrasts.Count * parts];
        context.ForEach(maps.Length, index =>
        {
            var (c, part) = Math.DivRem(index, parts);
            int[] components = settings.Model == Model.RealImaginary ? [0, 1] : [part];
            var runs = Runs.FindAll(run => run.Contrasts[c] is not null);
            var terms =
                from component in components
                from row in Enumerable.Range(0, contrasts[c].Rows.Count)
                let ofRuns = runs.Select(run => (run.Contrasts[c]![component].Rows[row], run.Voxels))
                select RunCombination.Combine(ofRuns, mask);
            double feedback = runs.Average(run => components.Average(k => run.Contrasts[c]![k].Feedback));
            maps[index] = new(contrasts[c], part, [.. terms], [.. components.SelectMany(k => _scores[c][k])], feedback);
        });
        return maps;
    }

    public void Dispose() => _arena.Dispose();

    /// <summary>By component and contrast, with null where the run lacks one of a contrast's conditions.</summary>
    private ContrastTarget?[][] Targets(RunDesign design, int slots)
    {
        if (Runs.Count == 0)
        {
            _scores = [.. contrasts.Select(c => Many(settings.Components, () => EmptyScores(c, slots)))];
        }

        var targets = Many(settings.Components, () => new ContrastTarget?[contrasts.Count]);
        context.ForEach(contrasts.Count, c =>
        {
            ShamDesigns? shams = null;
            for (int component = 0; component < settings.Components && design.Has(contrasts[c]); component++)
            {
                if (settings.Shams > 0 && (component == 0 || design.HasPhaseRegressor))
                {
                    ulong ofContrast = ShamSeries.Mix((ulong)settings.Given.Seed, contrasts[c].Key);
                    ulong key = ShamSeries.Mix(ofContrast, (ulong)Runs.Count);
                    shams = new(contrasts[c], design.Whole[component], settings.Shams, key);
                }

                int freedom = design.Whole[component].DegreesOfFreedom;
                var estimates = Many(contrasts[c].Rows.Count, () => Estimates.Unwritten(slots, freedom));
                targets[component][c] = new(contrasts[c], estimates, shams, _scores[c][component]);
            }
        });
        return targets;
    }

    private ShamScores[] EmptyScores(Contrast contrast, int slots) => Many(
        settings.Shams > 0 ? contrast.Rows.Count : 0,
        () => new ShamScores(_arena, slots, settings.Shams, hasSeveralRuns: runCount > 1));

    private static TItem[] Many<TItem>(int count, Func<TItem> make) =>
        [.. Enumerable.Range(0, count).Select(_ => make())];

    private IEnumerable<Finding> Findings(RunChecks checks, RunLink? link, string name)
    {
        foreach (var finding in checks.Findings(name))
        {
            yield return finding;
        }

        if (settings.IsNoiseAutomatic)
        {
            yield return new NoiseOrderChosen(name, checks.NoiseOrder);
        }

        if (link is { Scale: not 1 })
        {
            yield return new RunRescaled(name, link.Scale);
        }
    }
}
