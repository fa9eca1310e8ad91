using CvMpFast.Calls;
using CvMpFast.Correction;
using CvMpFast.Design;
using CvMpFast.Evidence;
using CvMpFast.Paper;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Spatial;
using CvMpFast.Voxels;

namespace CvMpFast;

/// <summary>One fit from start to end: design, read, evidence, chains, maps.</summary>
internal sealed class Pipeline<T>
    where T : unmanaged, ILanes<T>
{
    private readonly IReadOnlyList<Run> _runs;
    private readonly ResolvedSettings _settings;
    private readonly FitContext _context;
    private readonly RunImages[][] _images;
    private readonly RunDesign[] _designs;
    private readonly List<Contrast> _contrasts;
    private float[] _brightness = [];

    /// <summary>Checks all that can be checked before any image is read.</summary>
    private Pipeline(IReadOnlyList<Run> runs, ResolvedSettings settings, FitContext context)
    {
        (_settings, _context) = (settings, context);
        context.Begin("design");
        _images = Echoes.Group(runs, settings);
        _runs = [.. _images.Select(echoes => echoes[0].Run)];
        _designs = [.. _runs.Select((run, i) => new RunDesign(run, _images[i][0].Scans, settings, context.Log))];
        _contrasts = ContrastChecks.Resolve(settings.Given, _designs, context.Log);
    }

    private string[] PartNames => _settings.Model switch { Model.MagnitudePhase => ["mag", "phase"], Model.MagnitudeOnly => ["mag"], _ => ["complex"] };

    public static FitResult Fit(FitJob job)
    {
        if (job.Runs.Count == 0)
        {
            throw new InputException("There is no run to fit.");
        }

        if (job.Settings.Model is null && job.Runs.Any(run => run.HasPhase != job.Runs[0].HasPhase))
        {
            throw new InputException("Only some of the runs have a phase. Give it for all, or use --model mo.");
        }

        var settings = new ResolvedSettings(job.Settings, job.Runs.All(run => run.HasPhase), job.Runs[0].First.Grid.ThinnestSide);
        ResolvedSettings.RefuseForPaper(settings.IsPaper && job.Runs.Count > 1, "several runs");
        if (job.Settings.Model is null && !settings.UsesPhase)
        {
            job.Log.Note($"There is no phase, so the model is magnitude only (mo).");
        }

        using var context = new FitContext(job.Settings, job.Log, job.Cancellation);
        return context.Run(() => new Pipeline<T>(job.Runs, settings, context).Fit(), job.Progress);
    }

    private FitResult Fit() => _settings.IsPaper ? FitPaper() : FitCollapsed();

    private CorrectedRun ReadAndCorrect(RunCorrector<T> corrector, int run)
    {
        // Besides the maps, there are the coefficients and the odds and ends of each stage.
        long floats = EvidenceStage<T>.FloatsPerVoxel(_contrasts, _runs.Count, _settings)
            + (2 * _designs[run].Magnitude.Count) + 64;
        var corrected = corrector.Correct(_images[run], _designs[run], floats);
        _brightness = corrector.Brightness;
        return corrected;
    }

    private FitResult FitCollapsed()
    {
        var corrections = new RunCorrections[_runs.Count];
        using var corrector = new RunCorrector<T>(_settings, _context);
        using var evidence = new EvidenceStage<T>(_contrasts, _runs.Count, _settings, _context);
        for (int run = 0; run < _runs.Count; run++)
        {
            using var series = ReadAndCorrect(corrector, run);
            corrections[run] = series.Corrections;
            evidence.Add(series.Store, series.Design, _runs[run].First.Name, series.Corrections.Field);
        }

        _context.Begin("chains");
        var mask = RunCombination.Intersect(_runs[0].First.Grid, [.. evidence.Runs.Select(run => run.Voxels)]);
        var maps = evidence.Combine(mask);
        var jobs = new MapJob[maps.Length];
        _context.ForEach(jobs.Length, i => jobs[i] = new(maps[i].BayesFactors<T>(), maps[i].Part, maps[i].Contrast.Key));
        var posteriors = SpatialStage<T>.Sample(mask, jobs, _settings, _context);
        var calls = new CallStage<T>(mask, _settings, _context).Call(posteriors, maps, evidence.Runs[0].Voxels);
        RunMaps[] runs = [.. evidence.Runs.Select((run, i) =>
            new RunMaps(run.Design, run.Checks, run.Baselines.ByRank(run.Voxels, mask), mask) { Corrections = corrections[i] })];
        return Finish(mask, posteriors, maps, calls, runs);
    }

    private FitResult FitPaper()
    {
        using var corrector = new RunCorrector<T>(_settings, _context);
        using var series = ReadAndCorrect(corrector, 0);
        var fit = new PaperFit<T>(series.Store, _designs[0], _settings, _context);
        var checks = fit.Run(_runs[0].First.Name);
        var calls = new CallStage<T>(fit.Mask, _settings, _context).Call(fit.Parts);
        return Finish(fit.Mask, fit.Parts, null, calls, [new RunMaps(_designs[0], checks, fit.Baselines, fit.Mask) { Corrections = series.Corrections }]);
    }

    private FitResult Finish(VoxelMask mask, PartBuffers[] buffers, MapEvidence[]? maps, ContrastCalls[] calls, RunMaps[] runs)
    {
        string[] names = PartNames;
        var contrasts = _contrasts.Select((contrast, c) => new ContrastMaps(contrast, [.. names.Select((name, part) =>
            new PartMaps(name, mask, buffers[(c * names.Length) + part], calls[c].Thresholds[part], maps?[(c * names.Length) + part]))], calls[c])).ToArray();

        var missed = buffers.SelectMany(part => part.Chains).Distinct().Where(chain => _settings.MaxMcse > 0 && chain.LargestMcse > _settings.MaxMcse).ToList();
        if (missed.Count > 0)
        {
            _context.Log.Warn($"{missed.Count} chains (parcels {FitLog.Some(missed.Select(c => c.Parcel).Distinct().Order())}) did not reach --max-mcse {_settings.MaxMcse} in {_settings.MaxIterations} sweeps; the largest Monte Carlo error is {missed.Max(c => c.LargestMcse):G2}. See the mcse maps, or raise --max-iterations.");
        }

        _context.End();
        return new(mask, contrasts, runs, FittedSettings.Of(_settings, runs), _context.Log)
        {
            Brightness = _brightness,
            Seconds = _context.Seconds,
            VectorBits = 32 * T.Count,
            WasPinned = _context.IsPinned,
            MemoryEstimate = _context.MemoryEstimate,
        };
    }
}
