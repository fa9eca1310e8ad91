using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Streams a run's series into a <see cref="VoxelStore"/>. The first scans give the mask, so later ones are in memory
/// as whole volumes only a batch at a time. Realignment needs whole volumes, so it happens within that stream.
/// </summary>
internal sealed class RunLoader<T>(
    FitGeometry geometry, ResolvedSettings settings, FitContext context, MemoryNeeds needs,
    Func<float[], KnownAnatomy?> locate)
    where T : unmanaged, ILanes<T>
{
    /// <summary>A batch of this size stays in the cache between being read and being used.</summary>
    private const int BatchBytes = 1 << 20;
    private const int LongestBatch = 1024;

    /// <summary>
    /// So many scans are read while the mask is made, and mostly show whether the head moves. Large ones are fewer.
    /// </summary>
    private const int MostHeldScans = 64, MostHeldBytes = 32 << 20;

    private VoxelSelection? _selection;

    /// <summary>The mean magnitude of the first scans over the whole grid.</summary>
    public float[] Brightness { get; private set; } = [];

    /// <summary>Reads one echo. The first must come first, since the others get its voxels.</summary>
    public VoxelStore Load(RunImages images, Realignment<T>? realignment, FitLog log)
    {
        var (batchSize, held, bufferBytes) = Batches(images, realignment is not null);
        long readingBytes = bufferBytes + (realignment?.Bytes ?? 0);
        MemoryBudget.Require(needs.Peak(0, readingBytes), images.First.Name);

        using var stream = new ScanStream(images, batchSize, held, settings.Given, context);
        stream.Rewind();
        var firstScans = new FirstScans<T>(images, stream.Current.Sources, context);
        firstScans.Check(settings.Given, log);
        realignment = stream.ReadAheadDuring(() => realignment?.TryBegin(stream.Current) == true ? realignment : null);
        if (images.Echo == 0)
        {
            Brightness = realignment?.Align(firstScans.Brightness) ?? firstScans.Brightness;
            var known = locate(Brightness);
            _selection = stream.ReadAheadDuring(() => SelectVoxels(images, known, realignment, log));
        }

        while (realignment is not null && stream.Current is { Count: > 0 } batch)
        {
            stream.Advance(batch.Count, scan => realignment.Take(batch, scan), keepsStart: true);
            realignment.EndBatch(batch);
        }

        var store = NewStore(images, readingBytes);
        try
        {
            // More motion may show in later scans. A pass is given up for another whenever they turn out to need
            // stronger resampling, which happens at most twice.
            Resampling resampling;
            do
            {
                stream.Rewind();
                resampling = Needed(realignment);
                if (resampling != Resampling.None)
                {
                    realignment!.WriteTo(store, stream.Current, firstScans.RecognisePhase(settings.Given, log));
                }

                Pass(stream, store, images, realignment);
            }
            while (Needed(realignment) != resampling);

            stream.Finish();
            bool isResampled = resampling != Resampling.None;
            bool[] isCovered = isResampled ? realignment!.StayingInView(_selection!.IsStored) : _selection!.IsStored;
            new PolarForm<T>(store, images, isResampled, settings, context)
                .Convert(firstScans.SecondRange, isCovered, _selection.IsWanted, log);
            return store;
        }
        catch
        {
            store.Dispose();
            throw;
        }
    }

    private static Resampling Needed(Realignment<T>? realignment) => realignment?.Resampling ?? Resampling.None;

    /// <summary>The scans in a batch, the batches that are held, and the bytes that those take.</summary>
    private static (int Size, int Held, long Bytes) Batches(RunImages images, bool isRealigned)
    {
        // Poses depend on where batches end, so realignment gets the same batches from every kind of source.
        long scanBytes = images.Sources.Sum(source => (long)source.Format.Bytes * source.Grid.Voxels);
        bool isInMemory = images.Sources.All(source => source is ArrayImage);
        long wanted = isRealigned ? 0 : isInMemory ? LongestBatch : BatchBytes / scanBytes;
        int size = (int)Math.Clamp(wanted, FirstScans<T>.Count, LongestBatch);
        int held = (int)Math.Max(Math.Min(MostHeldBytes / scanBytes, MostHeldScans) / size, 2);
        return (size, held, isInMemory ? 0 : Math.Min(held * size, images.First.Scans) * scanBytes);
    }

    /// <summary>
    /// Fills the store from the stream, until that ends or the resampling that is needed changes. The realignment sees
    /// every scan. It writes them if it resamples, and otherwise they are copied, chunk by chunk.
    /// </summary>
    private static void Pass(ScanStream stream, VoxelStore store, RunImages images, Realignment<T>? realignment)
    {
        using var arena = new Arena();
        var resampling = Needed(realignment);
        var copy = resampling == Resampling.None ? new MaskedCopy(arena, images, store) : null;
        var chunks = copy is null ? [] : store.Layout.Chunks;
        while (stream.Current is { Count: > 0 } batch && Needed(realignment) == resampling)
        {
            int scans = realignment is null ? 0 : batch.Count;
            stream.Advance(scans + chunks.Length, item =>
            {
                if (item < scans)
                {
                    realignment!.Take(batch, item);
                }
                else
                {
                    copy!.Copy(batch, chunks[item - scans]);
                }
            });
            realignment?.EndBatch(batch);
        }
    }

    private VoxelSelection SelectVoxels(RunImages images, KnownAnatomy? known, Realignment<T>? realignment, FitLog log)
    {
        if ((images.Run.Mask ?? known?.Mask) is not { } mask)
        {
            var masking = settings.Given.Masking;
            var head = VoxelSelection.Automatic(images.First.Name, geometry.Grid, Brightness, masking, log);
            return masking == Masking.Auto ? OnlyBrain(head, known, images.First.Name, log) : head;
        }

        Func<float[], float[]>? move = images.HasOwnMask && realignment is not null ? realignment.Align : null;
        var given = VoxelSelection.Given(mask, Brightness, move, log);
        if (images.Run.IsMaskUndistorted && AutomaticMask.Of(geometry.Grid, Brightness) is { } whole
            && BrainMask.Of(geometry, Brightness, whole.IsInside, known) is { } brain)
        {
            bool[] both = Morphology.Either(given.IsWanted, brain);
            log.Add(Diagnostic.MaskWidened(mask.Name, both.Count(true) - given.IsWanted.Count(true)));
            given = new(both, both);
        }

        return settings.FieldCorrection == FieldCorrection.Off
            ? given
            : given with { IsStored = FieldVoxels.Around(given.IsWanted, Brightness, geometry) };
    }

    /// <summary>The field is still fitted to the whole head.</summary>
    private VoxelSelection OnlyBrain(VoxelSelection head, KnownAnatomy? known, string name, FitLog log)
    {
        if (!head.IsWanted.Contains(false) || BrainMask.Of(geometry, Brightness, head.IsWanted, known) is not { } brain)
        {
            return head;
        }

        log.Add(Diagnostic.BrainMaskMade(name, brain.Count(true), isRegistered: known?.IsBrain is not null));
        bool needsHead = settings.FieldCorrection != FieldCorrection.Off;
        return new(brain, needsHead ? Morphology.Either(brain, head.IsStored) : brain);
    }

    private VoxelStore NewStore(RunImages images, long readingBytes)
    {
        var layout = new VoxelLayout(geometry, _selection!.IsStored);
        if (images.Echo == 0)
        {
            long bytes = needs.Peak(layout.StoreSize, readingBytes);
            MemoryBudget.Require(bytes, images.First.Name);
            context.MemoryEstimate = Math.Max(context.MemoryEstimate, MemoryBudget.ProcessBytes + bytes);
        }

        return new(layout, images.Scans, images.HasPhase);
    }
}
