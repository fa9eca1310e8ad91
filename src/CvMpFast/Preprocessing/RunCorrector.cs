using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Reads the runs of a fit one at a time, and takes each through the corrections. <see cref="Correct"/> has their
/// order. Each is a function from a <see cref="CorrectedRun"/> to the next.
/// </summary>
internal sealed class RunCorrector<T>(FitGeometry geometry, ResolvedSettings settings, FitContext context)
    : IDisposable
    where T : unmanaged, ILanes<T>
{
    private readonly RunAlignment<T> _alignment = new(geometry);

    /// <summary>The mean magnitude of the first run's first scans over the whole grid, to draw maps on.</summary>
    public float[] Brightness { get; private set; } = [];

    /// <summary>A single slice cannot show the motion across it, so one is realigned only on request.</summary>
    private bool EstimatesMotion => settings.Motion == MotionCorrection.On
        || (settings.Motion == MotionCorrection.Auto && geometry.Grid.ThinnestSide > 1);

    /// <param name="echoes">The run's images: one set, or one for each echo.</param>
    /// <param name="design">Its design, before the corrections add to it.</param>
    /// <param name="needs">The memory that the fit needs for this run.</param>
    public CorrectedRun Correct(RunImages[] echoes, RunDesign design, MemoryNeeds needs)
    {
        var loader = new RunLoader<T>(geometry, settings, context, needs);
        var realigned = ReadFirstEcho(loader, echoes[0], design);
        try
        {
            Brightness = Brightness.Length == 0 ? loader.Brightness : Brightness;
            var timed = MoveSliceTimes(realigned, echoes[0]);
            var modelled = AddMotionColumns(timed);
            var cleaned = Clean(modelled);
            var combined = echoes.Length > 1 ? AddLaterEchoes(cleaned, echoes, loader) : cleaned;
            var judged = JudgeScansAndMotion(combined);
            var finished = AddOwnFieldColumns(judged);
            return KeepSeries(finished).Telling(finished.Design.Diagnostics.Except(design.Diagnostics));
        }
        catch
        {
            realigned.Dispose();
            throw;
        }
    }

    public void Dispose() => _alignment.Dispose();

    /// <summary>Only now are all bad scans known, and their poses do not count as motion.</summary>
    private static CorrectedRun JudgeScansAndMotion(CorrectedRun run)
    {
        var told = run.Telling(run.Bad?.Diagnostics(run.Name) ?? []);
        if (run.Corrections.Motion is null)
        {
            return told;
        }

        var motion = MotionJudgement.Judge(run.Corrections.Motion, run.Bad?.Scans ?? []);
        return told.WithMotion(motion).Telling(MotionJudgement.Of(motion, run.Name));
    }

    /// <summary>Streams the first echo into a store. It shows the motion, and is realigned if there is any.</summary>
    private CorrectedRun ReadFirstEcho(RunLoader<T> loader, RunImages images, RunDesign design)
    {
        using var realignment =
            EstimatesMotion ? new TrackedRealignment<T>(images, _alignment, settings) : null;
        var run = realignment is null ? null : Read(loader, images, design, realignment).WithMotion(realignment.Motion);
        if (run is null || (images.Run.Placement is not null && !_alignment.IsAligned(images.RunIndex)))
        {
            run?.Dispose();
            run = ReadAsPlaced(loader, images, design);
        }

        return run.Telling(realignment?.Diagnostics ?? []);
    }

    /// <summary>Where the images cannot be aligned, a run that was placed anew is moved by its header.</summary>
    private CorrectedRun ReadAsPlaced(RunLoader<T> loader, RunImages images, RunDesign design)
    {
        if (images.Run.Placement is not { } place)
        {
            return Read(loader, images, design, null);
        }

        using var realignment = Placing(images);
        return Read(loader, images, design, realignment).Telling([Diagnostic.PlacedByHeader(images.First.Name)]);
    }

    private RepeatedRealignment<T>? Placing(RunImages images)
    {
        if (images.Run.Placement is not { } place)
        {
            return null;
        }

        var motion = new HeadMotion([.. Enumerable.Repeat(place, images.Scans)], Resampling.FullBand);
        return new(images, motion, _alignment.Frame, settings);
    }

    /// <summary>Streams another echo into a store of its own, with the motion and bad scans known so far.</summary>
    private CorrectedRun ReadLaterEcho(RunLoader<T> loader, RunImages images, CorrectedRun earlier)
    {
        using var realignment = earlier.Corrections.Motion is { IsResampled: true } motion
            ? new RepeatedRealignment<T>(images, motion, _alignment.Frame, settings)
            : earlier.Corrections.Motion is null ? Placing(images) : null;
        return Read(loader, images, earlier.Design, realignment) with { Bad = earlier.Bad };
    }

    private CorrectedRun Read(RunLoader<T> loader, RunImages images, RunDesign design, Realignment<T>? realignment)
    {
        context.Begin("read");
        var (store, diagnostics) = loader.Load(images, realignment);
        return new(images.First.Name, store, design)
        {
            Diagnostics = [.. diagnostics.Where(diagnostic => !IsSettled(diagnostic))],
            RemovedPhase = realignment?.RemovedPhase,
        };

        // Confounds may already give each such scan a column of its own.
        bool IsSettled(Diagnostic diagnostic) => diagnostic.ScansToDrop is { } scans
            && Enumerable.Range(0, store.Scans).Take(scans).All(design.Magnitude.LeavesOut);
    }

    private CorrectedRun MoveSliceTimes(CorrectedRun run, RunImages images)
    {
        var place = run.Corrections.Motion switch
        {
            null => images.Run.Placement ?? default,
            { IsResampled: true } => geometry.RunPose(images.RunIndex),
            _ => default,
        };
        if (place == default || run.Design.SliceTimes is not { } own)
        {
            return run;
        }

        double[] moved = MovedSliceTimes.Of(own, place, run.Store.Layout, _alignment.Frame);
        return run with { Design = run.Design.WithSliceTimes(moved) };
    }

    private CorrectedRun AddMotionColumns(CorrectedRun run)
    {
        if (run.Corrections.Motion is not { HasMovedWithinRun: true } motion || !settings.Preset.HasFullGlm)
        {
            return run;
        }

        var added = MotionColumns.Of(motion, run.Design, settings.UsesPhase, run.Name);
        bool isInDesign = added.Columns.Count + added.PhaseColumns.Count > 0;
        return (run with { Design = run.Design.With(added.Columns).WithInPhase(added.PhaseColumns) })
            .WithMotion(motion with { TaskShare = added.TaskShare, IsInDesign = isInDesign })
            .Telling(added.Diagnostics);
    }

    /// <summary>
    /// Mends one echo's bad scans and removes its field. The phase shows its own faults only then.
    /// </summary>
    private CorrectedRun Clean(CorrectedRun echo)
    {
        var mended = MendScans(echo, inPhase: false);
        var levelled = RemoveField(mended);
        var mendedAgain = settings.UsesPhase ? MendScans(levelled, inPhase: true) : levelled;
        var cleaned = mendedAgain.Bad == levelled.Bad ? mendedAgain : RefitField(mendedAgain);
        return cleaned.Telling(cleaned.Corrections.Field?.Diagnostics(echo.Name) ?? []);
    }

    private CorrectedRun MendScans(CorrectedRun run, bool inPhase) => settings.BadScans == BadScanHandling.Off
        ? run
        : run.WithBad(BadScanSearch<T>.Apply(run.Store, run.Bad ?? new(run.Design), inPhase, context));

    private CorrectedRun RemoveField(CorrectedRun run) => run.WithField(
        SliceFieldCorrection<T>.Apply(run.Store, run.Design, settings.FieldCorrection, run.RemovedPhase, context));

    /// <summary>
    /// A bad phase has misled the field's fit. All that it added is a polynomial, which this removes.
    /// </summary>
    private CorrectedRun RefitField(CorrectedRun run) => run.Corrections.Field is { Corrected: > 0 } first
        ? run.WithField(SliceFieldCorrection<T>.Refit(run.Store, run.Design, first, context))
        : run;

    /// <summary>Reads and cleans the other echoes one at a time, and adds each into the first one's store.</summary>
    private CorrectedRun AddLaterEchoes(CorrectedRun first, RunImages[] echoes, RunLoader<T> loader)
    {
        var times = settings.Given.EchoTimes;
        var combination = new EchoCombination<T>(first.Store, times, settings.UsesPhase);
        List<double> levels = [first.Store.TypicalMagnitude];
        combination.Add(0, first.Store, context);
        var total = first;
        foreach (var images in echoes.Skip(1))
        {
            using var read = ReadLaterEcho(loader, images, total);
            var echo = Clean(read);
            levels.Add(echo.Store.TypicalMagnitude);
            combination.Add(images.Echo, echo.Store, context);
            var reference = images.Echo == EchoCombination<T>.ReferenceOf(times) ? echo : total;
            total = (echo.Bad is null ? total : total.WithBad(echo.Bad))
                .WithField(reference.Corrections.Field)
                .Telling(echo.Diagnostics);
        }

        var summary = combination.Finish(context);
        return (total with { Corrections = total.Corrections with { Echoes = summary } })
            .Telling([Diagnostic.EchoesCombined(first.Name, summary.Weights, summary.ReferenceTime)])
            .Telling(EchoOrder.Check(first.Name, times, levels));
    }

    /// <summary>A head that rotates changes its own field, by more than the motion columns take up.</summary>
    private CorrectedRun AddOwnFieldColumns(CorrectedRun run)
    {
        if (run.Corrections.Motion is not { HasMovedWithinRun: true } || !settings.UsesPhase)
        {
            return run;
        }

        context.Begin("field");
        bool mayAdd = run.Corrections.Field is not null && run.Design.SpareColumns > Pose.Parameters;
        var columns = mayAdd ? OwnFieldColumns<T>.Of(run.Store, run.Design.Phase, context) : [];
        return (run with { Design = run.Design.WithInPhase(columns) })
            .Telling(MotionJudgement.OfSlab(geometry.Slices, run.Name));
    }

    private CorrectedRun KeepSeries(CorrectedRun run)
    {
        var series = settings.Given.SaveCorrected ? new SavedSeries(run.Store, settings.UsesPhase, context) : null;
        return run with { Corrections = run.Corrections with { Series = series } };
    }
}
