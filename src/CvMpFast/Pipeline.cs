using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Inference;
using CvMpFast.Posterior;
using CvMpFast.Preprocessing;
using CvMpFast.Registration;
using CvMpFast.Runtime;

namespace CvMpFast;

/// <summary>One fit from start to end: design, read and correct, evidence, spatial posterior, shams, calls.</summary>
internal sealed class Pipeline<T>
    where T : unmanaged, ILanes<T>
{
    private readonly ResolvedSettings _settings;
    private readonly FitContext _context;

    /// <summary>Gets what each stage returns to tell. No stage writes to it.</summary>
    private readonly FitLog _log;

    private readonly FitGeometry _geometry;

    /// <summary>The images of each run's echoes.</summary>
    private readonly RunImages[][] _runs;
    private readonly RunDesign[] _designs;
    private readonly List<Contrast> _contrasts;
    private readonly MemoryModel<T> _memory;
    private readonly SpaceStage<T>? _space;

    /// <summary>Checks all that can be checked before any image is read.</summary>
    private Pipeline(FitJob job, ResolvedSettings settings, FitContext context)
    {
        _settings = settings;
        _context = context;
        _log = job.Log;
        context.Begin("design");
        _runs = EchoGroups.Of(job.Runs, settings);
        _space = job.Space is null
            ? null
            : new(job.Space, job.Runs[0].First.Name, settings.Given.Warp == Warping.Auto, context, _log);
        _geometry = InputGeometry.Of(job.Runs, settings.Given);
        _designs = Array.ConvertAll(_runs, run =>
            run[0].Run.Blame(() => new RunDesign(run[0].Run, run[0].Scans, _geometry, settings)));
        _log.Add(_designs.SelectMany(design => design.Diagnostics));
        (_contrasts, var diagnostics) = ContrastChecks.Resolve(settings.Given, _designs);
        _log.Add(diagnostics);
        _memory = new(_runs, _designs, _contrasts, _geometry, settings);
    }

    public static FitResult Fit(FitJob job)
    {
        var settings = Resolve(job);
        using var context = new FitContext(job.Settings.Threads, job.Settings.Pin, job.Cancellation);
        return context.Run(FitOnWorkers, job.Progress);

        FitResult FitOnWorkers()
        {
            var pipeline = new Pipeline<T>(job, settings, context);
            return job.Settings.Method == Method.Paper ? pipeline.FitAsPublished() : pipeline.FitCollapsed();
        }
    }

    private static ResolvedSettings Resolve(FitJob job)
    {
        if (job.Runs.Count == 0)
        {
            throw new InputException("There is no run to fit.");
        }

        if (job.Settings.Model is null && job.Runs.Any(run => run.HasPhase != job.Runs[0].HasPhase))
        {
            throw new InputException("Only some of the runs have a phase. Give it for all, or use --model mo.");
        }

        if ((job.Settings.Template ?? job.Settings.Atlas ?? job.Settings.AnatomyFile) is not null && job.Space is null)
        {
            throw new InputException("A template, a T1 or an atlas needs a fit from files, or arrays with an affine.");
        }

        bool hasPhase = job.Runs.All(run => run.HasPhase);
        var settings = new ResolvedSettings(job.Settings, hasPhase, job.Runs[0].First.Grid.ThinnestSide);
        settings.Preset.RequireFullGlm(job.Runs.Count > 1, "several runs");
        if (job.Settings.SaveEstimates != SavedEstimates.Off
            && (job.Settings.Method == Method.Paper || settings.Model == Model.RealImaginary))
        {
            throw new InputException("--save-estimates needs the default method, and --model mp or mo.");
        }

        if (job.Settings.Model is null && !settings.UsesPhase)
        {
            job.Log.Add(Diagnostic.MagnitudeOnlyModel());
        }

        return settings;
    }

    /// <summary>The default method. Only one run's time series are in memory at a time.</summary>
    private FitResult FitCollapsed()
    {
        using var corrector = NewCorrector();
        using var filtered = new FilteredSeriesStage<T>(_geometry, _settings, _context);
        using var timeCourses = new TimeCourseStage<T>(_settings, _context);
        var evidence = new EvidenceStage<T>(_contrasts, _runs.Length, _settings, _context);
        var corrections = new RunCorrections[_runs.Length];
        for (int run = 0; run < _runs.Length; run++)
        {
            using var corrected = _runs[run][0].Run.Blame(() =>
                corrector.Correct(_runs[run], _designs[run], _memory.Needs(run, _designs[run])));
            _memory.Revise(run, corrected, _context);
            _log.Add(corrected.Diagnostics);
            filtered.Add(corrected.Store, corrected.Design);
            timeCourses.Add(corrected.Store, corrected.Design);
            _log.Add(evidence.Add(corrected.Name, corrected.Store, corrected.Design));
            corrections[run] = corrected.Corrections;
        }

        _context.Begin("chains");
        var mask = VoxelMask.Common(_geometry, [.. evidence.Runs.Select(run => run.Voxels)]);
        var maps = evidence.Combine(mask);
        var posteriors = SpatialStage<T>.Sample(mask, BayesFactors(maps, mask), _settings, _context);
        var clusters = new ClusterStage<T>(mask, _settings, _context);
        var calls = clusters.Call(posteriors, maps, filtered);
        _log.Add(clusters.Diagnostics);

        RunMaps[] runs = [.. evidence.Runs.Zip(corrections, (run, done) =>
            new RunMaps(run.Design, run.Checks, run.Baselines.ByMaskIndex(run.Voxels, mask), mask)
            {
                Corrections = done,
                Estimates = EstimateMaps.Of(run, mask),
            })];
        var saved = runs.SelectMany(run => run.Estimates).ToList();
        int lacking = saved.Count(estimate => !estimate.IsEstimable);
        _log.Add(lacking > 0 ? Diagnostic.NotEstimable(lacking, saved.Count) : null);
        var assembly = new ContrastAssembly(runs[0].Baseline, _contrasts, _settings.Parts);
        return Finish(assembly.Assemble(posteriors, maps, calls), runs, timeCourses, corrector.Brightness);
    }

    /// <summary><c>--method paper</c>, whose samplers go from the series to the posterior in one stage.</summary>
    private FitResult FitAsPublished()
    {
        using var corrector = NewCorrector();
        using var corrected = corrector.Correct(_runs[0], _designs[0], _memory.Needs(0, _designs[0]));
        using var timeCourses = new TimeCourseStage<T>(_settings, _context);
        timeCourses.Add(corrected.Store, corrected.Design);
        var fit = new PaperFit<T>(corrected.Store, corrected.Design, _settings, _context);
        var (checks, diagnostics) = fit.Run(corrected.Name);
        _log.Add([.. corrected.Diagnostics, .. diagnostics]);
        var calls = new ClusterStage<T>(fit.Mask, _settings, _context).Call(fit.Parts);

        var run = new RunMaps(corrected.Design, checks, fit.Baselines, fit.Mask)
        {
            Corrections = corrected.Corrections,
        };
        var assembly = new ContrastAssembly(run.Baseline, _contrasts, _settings.Parts);
        return Finish(assembly.Assemble(fit.Parts, null, calls), [run], timeCourses, corrector.Brightness);
    }

    private MapJob[] BayesFactors(MapEvidence[] maps, VoxelMask mask)
    {
        var jobs = new MapJob[maps.Length];
        _context.ForEach(maps.Length, i =>
            jobs[i] = new(maps[i].BayesFactors<T>(mask), maps[i].Part));
        return jobs;
    }

    /// <summary>The first scans are registered before the rest are read, since the mask depends on it.</summary>
    private RunCorrector<T> NewCorrector() => new(_geometry, _settings, _context)
    {
        Locate = brightness => _space?.Locate(_geometry.Grid, brightness),
    };

    private FitResult Finish(
        ContrastMaps[] contrasts, RunMaps[] runs, TimeCourseStage<T> timeCourses, float[] brightness)
    {
        var mask = runs[0].Baseline.Mask;
        runs[0].Baseline.Scatter(brightness);
        _context.Begin("regions");
        var labels = _space?.Label(mask);
        _log.Add(labels?.Diagnose());
        var labelled = labels?.Regions.ConvertAll(region => region.MaskIndices) ?? [];
        _log.Add(timeCourses.Prepare(mask));
        var labelledCourses = timeCourses.Of(labelled, _contrasts);
        _context.ForEach(contrasts.Length, contrast =>
        {
            var maps = contrasts[contrast];
            byte[] kinds = (maps.Confirmed ?? maps.Kinds).Values;
            maps.TimeCourses = timeCourses.Of(
                maps.Regions, maps.Confirmed is not null, kinds, maps.Parts[^1].Effect.Values);
        });

        _context.ForEach(contrasts.Length, contrast => _ = contrasts[contrast].Veins);
        bool hasVeins = contrasts.Any(contrast => contrast.Veins?.Regions.Length > 0);
        _log.Add(hasVeins && _geometry.KnownFieldDirection is null
            ? Diagnostic.FieldDirectionAssumed("ijk"[_geometry.SliceAxis], _geometry.VoxelSize is not null)
            : null);

        var chains = contrasts.SelectMany(contrast => contrast.Parts).SelectMany(part => part.Chains);
        _log.Add(ChainChecks.Of(chains, _settings));
        _context.End();
        return new(mask, contrasts, runs, _settings, _log)
        {
            MeanImage = brightness,
            Spaces = _space?.Spaces ?? new(null, null, null),
            Labels = labels,
            LabelledCourses = labelledCourses,
            Seconds = _context.Seconds,
            VectorBits = 32 * T.Count,
            WasPinned = _context.IsPinned,
            MemoryEstimate = _context.MemoryEstimate,
        };
    }
}
