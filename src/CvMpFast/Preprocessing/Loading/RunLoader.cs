using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Streams a run's series into a <see cref="VoxelStore"/>. The first scans give the mask, so later ones are in memory
/// as whole volumes only a batch at a time. Further echoes of the run get the first one's voxels.
/// </summary>
/// <param name="geometry">The fit's geometry.</param>
/// <param name="settings">The fit's settings.</param>
/// <param name="context">The workers.</param>
/// <param name="needs">The memory that the fit needs for this run.</param>
internal sealed class RunLoader<T>(
    FitGeometry geometry, ResolvedSettings settings, FitContext context, MemoryNeeds needs)
    where T : unmanaged, ILanes<T>
{
    /// <summary>A batch of this size stays in the cache between being read and being used.</summary>
    private const int BatchBytes = 1 << 20;
    private const int LongestBatch = 1024;

    /// <summary>
    /// A head is mostly seen to move within so many scans. Up to then, inflated scans are held, to be copied or
    /// resampled once it is known which, as far as they fit in these bytes.
    /// </summary>
    private const int MostHeldScans = 64, MostHeldBytes = 64 << 20;

    /// <summary>So many batches of one source take about as long to inflate as a correction takes to begin.</summary>
    private const int BatchesWhileBeginning = 4;

    private VoxelSelection? _selection;

    /// <summary>The mean magnitude of the first scans over the whole grid.</summary>
    public float[] Brightness { get; private set; } = [];

    /// <summary>
    /// Reads one echo, and says what its values showed. The first must come first: it gives the mask.
    /// </summary>
    public (VoxelStore Store, IReadOnlyList<Diagnostic> Diagnostics) Load(RunImages images, IVolumeCorrection? correction)
    {
        var log = new FitLog();

        // A correction's result may depend on where batches end, so it gets the same ones from every kind of source.
        long scanBytes = images.Sources.Sum(source => (long)source.Format.Bytes * source.Grid.Voxels);
        bool isInMemory = images.Sources.All(source => source is ArrayImage);
        long wanted = correction is not null ? 0 : isInMemory ? LongestBatch : BatchBytes / scanBytes;
        int batch = (int)Math.Clamp(wanted, FirstScans<T>.Count, LongestBatch);
        bool mayStartAgain =
            correction?.Plan == Resampling.None && images.Sources.Any(source => source.IsCompressed);
        int held = mayStartAgain ? (int)Math.Min(MostHeldScans, MostHeldBytes / scanBytes) : 0;
        int buffered = Math.Max(2 * Math.Min(batch, images.First.Scans), Math.Min(held, images.Scans));
        long bufferBytes = isInMemory ? 0 : buffered * scanBytes;
        long readingBytes = bufferBytes + (correction?.Bytes ?? 0);
        MemoryBudget.Require(needs.Peak(0, readingBytes), images.First.Name);

        using var stream = new ScanStream(images, batch, settings.Given, context) { ScansToHold = held };
        stream.Rewind();
        var start = new FirstScans<T>(images, stream.Current.Sources, context);
        start.CheckRoles(settings.Given, log);
        correction = correction is not null && Begin(correction, stream) ? correction : null;
        if (images.Echo == 0)
        {
            Brightness = correction?.Align(start.Brightness) ?? start.Brightness;
            var ownMaskMover = images.HasOwnMask ? correction : null;
            _selection = new VoxelSelection(images.Run, geometry, Brightness, ownMaskMover, settings);
            log.Add(_selection.Diagnostics);
        }

        var layout = new VoxelLayout(geometry, _selection!.IsStored);
        long bytes = needs.Peak(layout.StoreSize, readingBytes);
        if (images.Echo == 0)
        {
            MemoryBudget.Require(bytes, images.First.Name);
            context.MemoryEstimate = Math.Max(context.MemoryEstimate, MemoryBudget.ProcessBytes + bytes);
        }

        var store = new VoxelStore(layout, images.Scans, images.HasPhase);
        try
        {
            bool[] isCovered = [.. _selection.IsStored];
            CopyWhileUnchanged(store, images, stream, correction);
            bool isCorrected = correction?.Plan > Resampling.None;
            if (isCorrected)
            {
                WriteCorrected(store, stream, correction!, CodingOf(images, start, log));
                correction!.Restrict(isCovered);
            }

            stream.Finish();
            var form = new PolarForm<T>(store, images, isCorrected, settings, context);
            log.Add(form.Convert(start.SecondRange, isCovered, _selection.IsWanted));
            return (store, log.Diagnostics);
        }
        catch
        {
            store.Dispose();
            throw;
        }
    }

    /// <summary>Shows a correction the first batch, and says whether it needs to see the others.</summary>
    private static bool Begin(IVolumeCorrection correction, ScanStream stream)
    {
        var first = stream.Current;
        bool isNeeded = false;
        stream.ReadAheadDuring(() => isNeeded = correction.Begin(first), BatchesWhileBeginning / first.Sources.Length);
        stream.ScansToHold = isNeeded ? stream.ScansToHold : 0;
        return isNeeded;
    }

    /// <summary>
    /// Copies the scans as they are, and gives up if the correction wants to change them. It is shown each scan once:
    /// the held ones before any is copied, and the others as they are copied.
    /// </summary>
    private static void CopyWhileUnchanged(
        VoxelStore store, RunImages images, ScanStream stream, IVolumeCorrection? correction)
    {
        int watchedScans = correction is null ? images.Scans : WatchHeldScans(stream, correction);
        using var arena = new Arena();
        var copy = new MaskedCopy(arena, images, store);
        var chunks = store.Layout.Chunks;
        while (stream.Current is { Count: > 0 } current && correction?.Plan is null or Resampling.None)
        {
            int watched = current.FirstScan < watchedScans ? 0 : current.Count;
            stream.Advance(watched + chunks.Length, (batch, item) =>
            {
                if (item < watched)
                {
                    correction!.Take(batch, item);
                }
                else
                {
                    copy.Copy(batch, chunks[item - watched]);
                }
            });
            if (watched > 0)
            {
                correction!.EndBatch(current);
            }
        }
    }

    /// <summary>Shows the correction the scans that can be held, rewinds, and returns how many it saw.</summary>
    private static int WatchHeldScans(ScanStream stream, IVolumeCorrection correction)
    {
        while (stream.Current is { Count: > 0 } current && stream.HoldsNext && correction.Plan == Resampling.None)
        {
            stream.Advance(current.Count, correction.Take);
            correction.EndBatch(current);
        }

        int watched = stream.Current.FirstScan;
        stream.Rewind();
        return watched;
    }

    private static void WriteCorrected(
        VoxelStore store, ScanStream stream, IVolumeCorrection correction, PhaseCoding? coding)
    {
        stream.ScansToHold = 0;
        for (var plan = Resampling.None; plan != correction.Plan;)
        {
            stream.Rewind();
            plan = correction.Plan;
            correction.WriteTo(store, stream.Current, coding);
            while (stream.Current is { Count: > 0 } current && plan == correction.Plan)
            {
                stream.Advance(current.Count, correction.Take);
                correction.EndBatch(current);
            }
        }
    }

    /// <summary>
    /// A correction needs radians at once, so the whole volumes of the first scans must show the coding.
    /// </summary>
    private PhaseCoding? CodingOf(RunImages images, FirstScans<T> start, FitLog log) =>
        images is { HasPhase: true, IsCartesian: false }
            ? PhaseCoding.Recognise(images.Sources[1], start.SecondRange, settings.Given.PhaseRange, log)
            : null;
}
