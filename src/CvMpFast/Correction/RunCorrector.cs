using CvMpFast.Correction.BadScans;
using CvMpFast.Correction.Echoes;
using CvMpFast.Correction.Field;
using CvMpFast.Correction.Motion;
using CvMpFast.Design;
using CvMpFast.Inputs;
using CvMpFast.Reading;
using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;
using CvMpFast.Space;
using CvMpFast.Voxels;

namespace CvMpFast.Correction;

/// <summary>
/// Reads the runs of a fit one at a time, and takes each through the corrections in order: motion, spoiled scans and
/// the slices' field for each echo, and then the echoes' combination. Each correction takes a series and leaves a
/// series.
/// </summary>
internal sealed class RunCorrector<T>(ResolvedSettings settings, FitContext context) : IDisposable
    where T : unmanaged, ILanes<T>
{
    private RunAlignment<T>? _alignment;

    /// <summary>The mean magnitude of the first run's first scans over the whole grid, to draw maps on.</summary>
    public float[] Brightness { get; private set; } = [];

    /// <param name="echoes">The run's images: one set, or one for each echo.</param>
    /// <param name="design">Its design, before the corrections add to it.</param>
    /// <param name="otherFloats">The floats that the rest of the fit needs for each voxel.</param>
    public CorrectedRun Correct(RunImages[] echoes, RunDesign design, long otherFloats)
    {
        string name = echoes[0].First.Name;
        int copies = (echoes.Length > 1 ? 1 : 0) + (settings.Given.SaveCorrected ? 2 : 0);
        var loader = new RunLoader<T>(settings, context, otherFloats + (copies * echoes[0].FloatsPerVoxel));
        var (store, motion, removedPhase) = Read(loader, echoes[0], known: null);
        try
        {
            Brightness = Brightness.Length == 0 ? loader.Brightness : Brightness;
            if (motion is not null)
            {
                (motion, design) = MotionChecks.AddToDesign(motion, design, !settings.IsPaper, name, context.Log);
            }

            var badScans = new BadScanSearch<T>(design);
            var field = Clean(store, badScans, removedPhase, name);
            EchoSummary? combination = null;
            if (echoes.Length > 1)
            {
                (combination, field) = AddEchoes(store, field, echoes, loader, motion, badScans);
            }

            badScans.Tell(name, context.Log);
            if (motion is not null)
            {
                motion = MotionChecks.Judge(motion, [.. badScans.Found.Select(bad => bad.Scan)]);
                MotionChecks.Tell(motion, name, context.Log);
            }

            design = badScans.Design;
            if (motion?.HasMovedWithinRun == true && settings.UsesPhase && design.SpareColumns > Pose.Parameters)
            {
                context.Begin("field");
                MotionChecks.WarnOfThinSlab(store.Layout.SliceChunks.Length, name, context.Log);
                design = field is null ? design : design.With(OwnFieldColumns<T>.Of(store, design.Phase, context));
            }

            var found = settings.BadScans == BadScanHandling.Off ? null : badScans.Found;
            var series = settings.Given.SaveCorrected ? new CorrectedSeries(store, settings.UsesPhase, context) : null;
            var corrections = new RunCorrections(motion, found, field, combination, series);
            return new(store, design, corrections with { HasTooManyBadScans = badScans.AreTooMany });
        }
        catch
        {
            store.Dispose();
            throw;
        }
    }

    public void Dispose() => _alignment?.Dispose();

    /// <summary>Streams one echo into a store, realigned if the head has moved.</summary>
    private (VoxelStore Store, HeadMotion? Motion, float[][]? RemovedPhase) Read(
        RunLoader<T> loader, RunImages images, HeadMotion? known)
    {
        context.Begin("read");
        bool isFirstEcho = !loader.HasSelection;
        if (isFirstEcho ? !MayEstimateMotion(images) : known?.IsResampled != true)
        {
            return (loader.Load(images, correction: null), known, null);
        }

        var size = images.Run.VoxelSize ?? images.First.VoxelSize;
        _alignment ??= new(new(images.First.Grid, images.SliceAxis, size ?? new(1, 1, 1)), context.Log);
        using var realignment = new Realignment<T>(images, known, _alignment, settings, context);
        var store = loader.Load(images, realignment);
        var (motion, name) = (realignment.Motion, images.First.Name);
        if (motion is null && settings.Motion == MotionCorrection.On)
        {
            context.Log.Warn($"{name}: it has too little structure to show motion, so --motion on does nothing.");
        }
        else if (motion is null)
        {
            context.Log.Note($"{name}: it has too little structure to show motion, and is not realigned.");
        }
        else if (size is null && motion.IsResampled)
        {
            context.Log.Note($"{name}: its voxels' size is not known, so motion takes them for 1 mm cubes.");
        }

        return (store, motion, realignment.RemovedPhase);
    }

    /// <summary>A single slice cannot show the motion across it, so only <c>--motion on</c> realigns one.</summary>
    private bool MayEstimateMotion(RunImages images) => settings.Motion == MotionCorrection.On
        || (settings.Motion == MotionCorrection.Auto && images.First.Grid.ThinnestSide > 1);

    /// <summary>
    /// Mends the spoiled scans and removes the field. The phase shows its own faults only after that.
    /// </summary>
    private FieldSummary? Clean(VoxelStore store, BadScanSearch<T> badScans, float[][]? removedPhase, string name)
    {
        bool seeksBadScans = settings.BadScans == BadScanHandling.Auto;
        if (seeksBadScans)
        {
            context.Begin("scans");
            badScans.Search(store, inPhase: false, context);
        }

        var field = SliceFieldCorrection<T>.Apply(
            store, badScans.Design, settings.FieldCorrection, removedPhase, context);
        if (seeksBadScans && settings.UsesPhase)
        {
            context.Begin("scans");
            if (badScans.Search(store, inPhase: true, context) && field?.Corrected > 0)
            {
                // Such a scan has misled the field's fit. All that it added is a polynomial, which a refit removes.
                field = SliceFieldCorrection<T>.Refit(store, badScans.Design, field, context);
            }
        }

        field?.Tell(name, context.Log);
        return field;
    }

    private (EchoSummary Combination, FieldSummary? Field) AddEchoes(
        VoxelStore total,
        FieldSummary? field,
        RunImages[] echoes,
        RunLoader<T> loader,
        HeadMotion? motion,
        BadScanSearch<T> badScans)
    {
        var times = settings.Given.EchoTimes;
        var combination = new EchoCombination<T>(total, times, settings.UsesPhase);
        context.Begin("echoes");
        combination.Add(0, total, context);
        for (int echo = 1; echo < echoes.Length; echo++)
        {
            var (store, _, removedPhase) = Read(loader, echoes[echo], motion);
            using (store)
            {
                var own = Clean(store, badScans, removedPhase, echoes[echo].First.Name);
                field = echo == EchoCombination<T>.ReferenceOf(times) ? own : field;
                context.Begin("echoes");
                combination.Add(echo, store, context);
            }
        }

        var summary = combination.Finish(context);
        context.Log.Note(
            $"{echoes[0].First.Name}: {times.Count} echoes are combined, with mean weights of",
            $"{string.Join(", ", summary.Weights.Select(weight => Invariant($"{weight:F2}")))}.",
            $"Effects are those at an echo time of {summary.ReferenceTime:G6} ms.");
        return (summary, field);
    }
}
