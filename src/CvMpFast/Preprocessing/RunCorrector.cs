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
    /// <summary>With fewer slices, the pose rests on one or two that are clear of the slab's faces.</summary>
    private const int FewestSlices = 6;

    private readonly RunAlignment<T> _alignment = new(geometry);

    /// <summary>The mean magnitude of the first run's first scans over the whole grid, to draw maps on.</summary>
    public float[] Brightness { get; private set; } = [];

    /// <summary>Registers the first scans' brightness, if the fit has anything to register it to.</summary>
    public Func<float[], KnownAnatomy?> Locate { get; init; } = _ => null;

    /// <summary>A single slice cannot show the motion across it, so one is realigned only on request.</summary>
    private bool EstimatesMotion => settings.Motion == MotionCorrection.On
        || (settings.Motion == MotionCorrection.Auto && geometry.Grid.ThinnestSide > 1);

    /// <summary>Takes the images of each echo of a run, and its design before the corrections add to it.</summary>
    public CorrectedRun Correct(RunImages[] echoes, RunDesign design, MemoryNeeds needs)
    {
        var loader = new RunLoader<T>(geometry, settings, context, needs, Locate);
        var realigned = ReadFirstEcho(loader, echoes[0], design);
        try
        {
            Brightness = Brightness.Length == 0 ? loader.Brightness : Brightness;
            var timed = MoveSliceTimes(realigned, echoes[0]);
            var modelled = AddMotionColumns(timed);
            var cleaned = Clean(modelled);
            var combined = echoes.Length > 1 ? AddLaterEchoes(cleaned, echoes, loader) : cleaned;
            var reported = ReportScansAndMotion(combined);
            var finished = AddRotationFieldColumns(reported);
            return KeepSeries(finished).WithDiagnostics(finished.Design.Diagnostics.Except(design.Diagnostics));
        }
        catch
        {
            realigned.Dispose();
            throw;
        }
    }

    public void Dispose() => _alignment.Dispose();

    /// <summary>Only now are all bad scans known, and their poses do not count as motion.</summary>
    private static CorrectedRun ReportScansAndMotion(CorrectedRun run)
    {
        var motion = run.Corrections.Motion is { } measured ? measured with { BadScans = run.Bad?.Scans ?? [] } : null;
        return run.WithMotion(motion)
            .WithDiagnostics(run.Bad?.Diagnostics(run.Name) ?? [])
            .WithDiagnostics(motion?.Diagnostics(run.Name) ?? []);
    }

    /// <summary>Streams the first echo into a store. It shows the motion, and is realigned if there is any.</summary>
    private CorrectedRun ReadFirstEcho(RunLoader<T> loader, RunImages images, RunDesign design)
    {
        using var realignment =
            EstimatesMotion ? new TrackedRealignment<T>(images, _alignment, settings, context) : null;
        var run = realignment is null ? null : Read(loader, images, design, realignment).WithMotion(realignment.Motion);
        if (run is null || (images.Run.Placement is not null && !_alignment.IsAlignedToFirstRun(images.RunIndex)))
        {
            run?.Dispose();
            run = ReadByHeader(loader, images, design);
        }

        return run.WithDiagnostics(realignment?.Diagnostics() ?? []);
    }

    /// <summary>Where the images cannot be aligned, a run that was placed anew is moved by its header.</summary>
    private CorrectedRun ReadByHeader(RunLoader<T> loader, RunImages images, RunDesign design)
    {
        using var realignment = RealignmentByHeader(images);
        return Read(loader, images, design, realignment)
            .WithDiagnostics(realignment is null ? [] : [Diagnostic.PlacedByHeader(images.First.Name)]);
    }

    private RepeatedRealignment<T>? RealignmentByHeader(RunImages images)
    {
        if (images.Run.Placement is not { } pose)
        {
            return null;
        }

        var motion = new HeadMotion([.. Enumerable.Repeat(pose, images.Scans)], Resampling.FullBand);
        return new(images, motion, _alignment.Frame, settings);
    }

    /// <summary>Streams another echo into a store of its own, with the motion and bad scans known so far.</summary>
    private CorrectedRun ReadLaterEcho(RunLoader<T> loader, RunImages images, CorrectedRun earlier)
    {
        using var realignment = earlier.Corrections.Motion is { IsResampled: true } motion
            ? new RepeatedRealignment<T>(images, motion, _alignment.Frame, settings)
            : earlier.Corrections.Motion is null ? RealignmentByHeader(images) : null;
        return Read(loader, images, earlier.Design, realignment) with { Bad = earlier.Bad };
    }

    private CorrectedRun Read(RunLoader<T> loader, RunImages images, RunDesign design, Realignment<T>? realignment)
    {
        context.Begin("read");
        var log = new FitLog();
        var store = loader.Load(images, realignment, log);
        return new(images.First.Name, store, design)
        {
            Diagnostics = [.. log.Diagnostics.Where(diagnostic => !IsSettled(diagnostic))],
            RemovedPhase = realignment?.RemovedPhase,
        };

        // Confounds may already give each such scan a column of its own.
        bool IsSettled(Diagnostic diagnostic) => diagnostic.ScansToDrop is { } scans
            && Enumerable.Range(0, store.Scans).Take(scans).All(design.Magnitude.LeavesOut);
    }

    private CorrectedRun MoveSliceTimes(CorrectedRun run, RunImages images)
    {
        var pose = run.Corrections.Motion switch
        {
            null => images.Run.Placement ?? default,
            { IsResampled: true } => geometry.RunPose(images.RunIndex),
            _ => default,
        };
        if (pose == default || run.Design.SliceTimes is not { } acquired)
        {
            return run;
        }

        double[] moved = MovedSliceTimes.Of(acquired, pose, run.Store.Layout, _alignment.Frame);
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
            .WithDiagnostics(added.Diagnostics);
    }

    /// <summary>Mends one echo's bad scans and removes its field, after which the phase shows its faults.</summary>
    private CorrectedRun Clean(CorrectedRun echo)
    {
        var mended = MendScans(echo, inPhase: false);
        var withoutField = RemoveField(mended);
        var mendedAgain = settings.UsesPhase ? MendScans(withoutField, inPhase: true) : withoutField;
        var cleaned = mendedAgain.Bad == withoutField.Bad ? mendedAgain : RefitField(mendedAgain);
        return cleaned.WithDiagnostics(cleaned.Corrections.Field?.Diagnostics(echo.Name) ?? []);
    }

    private CorrectedRun MendScans(CorrectedRun run, bool inPhase) => settings.BadScans == BadScanHandling.Off
        ? run
        : run.WithBad(BadScanSearch<T>.Apply(run.Store, run.Bad ?? new(run.Design), inPhase, context));

    private CorrectedRun RemoveField(CorrectedRun run) => settings.FieldCorrection == FieldCorrection.Off
        ? run
        : run.WithField(new SliceFieldCorrection<T>(run.Store, run.Design, context)
        {
            IsForced = settings.FieldCorrection == FieldCorrection.On,
            RemovedByRealignment = run.RemovedPhase,
        }.Apply());

    /// <summary>A bad phase has misled the field's fit. That only added a polynomial, which this removes.</summary>
    private CorrectedRun RefitField(CorrectedRun run) => run.Corrections.Field is { Corrected: > 0 } earlier
        ? run.WithField(new SliceFieldCorrection<T>(run.Store, run.Design, context) { EarlierFit = earlier }.Apply())
        : run;

    /// <summary>Reads and cleans the other echoes one at a time, and adds each into the first one's store.</summary>
    private CorrectedRun AddLaterEchoes(CorrectedRun first, RunImages[] echoes, RunLoader<T> loader)
    {
        var times = settings.Given.EchoTimes;
        var combination = new EchoCombination<T>(first.Store, times, settings.UsesPhase);
        combination.Add(0, first.Store, context);
        var total = first;
        foreach (var images in echoes.Skip(1))
        {
            using var read = ReadLaterEcho(loader, images, total);
            var echo = Clean(read);
            combination.Add(images.Echo, echo.Store, context);
            var reference = images.Echo == EchoCombination<T>.ReferenceOf(times) ? echo : total;
            total = (echo.Bad is null ? total : total.WithBad(echo.Bad))
                .WithField(reference.Corrections.Field)
                .WithDiagnostics(echo.Diagnostics);
        }

        var summary = combination.Finish(context);
        return (total with { Corrections = total.Corrections with { Echoes = summary } })
            .WithDiagnostics([Diagnostic.EchoesCombined(first.Name, summary.Weights, summary.ReferenceTime)])
            .WithDiagnostics(combination.IsOutOfOrder() ? [Diagnostic.EchoesOutOfOrder(first.Name)] : []);
    }

    /// <summary>A head that rotates changes its own field, by more than the motion columns take up.</summary>
    private CorrectedRun AddRotationFieldColumns(CorrectedRun run)
    {
        if (run.Corrections.Motion is not { HasMovedWithinRun: true } || !settings.UsesPhase)
        {
            return run;
        }

        context.Begin("field");
        bool mayAdd = run.Corrections.Field is not null && run.Design.SpareColumns > Pose.Parameters;
        var columns = mayAdd ? RotationFieldColumns<T>.Of(run.Store, run.Design.Phase, context) : [];
        return (run with { Design = run.Design.WithInPhase(columns) })
            .WithDiagnostics(geometry.Slices < FewestSlices ? [Diagnostic.ThinSlab(run.Name, geometry.Slices)] : []);
    }

    private CorrectedRun KeepSeries(CorrectedRun run)
    {
        var series = settings.Given.SaveCorrected ? new SavedSeries(run.Store, settings.UsesPhase, context) : null;
        return run with { Corrections = run.Corrections with { Series = series } };
    }
}
