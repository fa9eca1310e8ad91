using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;

namespace CvMpFast.Voxels;

/// <summary>Streams a run into a <see cref="VoxelStore"/>. While the sources read one batch side by side, the batch before is masked and converted.</summary>
internal sealed unsafe class RunLoader<T>(Run run, RunImages images, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
{
    private const int BatchBytes = 1 << 20;

    /// <summary>The mean magnitude of the first scans over the whole grid, to draw maps on.</summary>
    public float[] Brightness { get; private set; } = [];

    /// <summary>Reads the run. <paramref name="resultFloats"/> is how many floats the rest of the fit needs for each voxel.</summary>
    public VoxelStore Load(long resultFloats)
    {
        long scanBytes = images.Sources.Sum(source => (long)source.Format.Bytes * source.Grid.Voxels);
        bool isInMemory = images.Sources.All(source => source is ArrayImage);
        int batch = isInMemory ? 1024 : (int)Math.Clamp(BatchBytes / scanBytes, FirstScans<T>.Count, 1024);
        long fixedBytes = (isInMemory ? 0 : 2 * Math.Min(batch, images.First.Scans) * scanBytes) + (32L * images.First.Grid.Voxels);
        MemoryBudget.Require(fixedBytes, images.First.Name);

        var readers = new List<ScanReader>();
        VoxelStore? store = null;
        try
        {
            readers.AddRange(images.Sources.Select(source => source.Open(batch)));
            var batches = new ScanBatch[readers.Count];
            context.ForEach(readers.Count, source =>
            {
                Skip(readers[source], settings.Given.DropFirst, batch);
                batches[source] = readers[source].Next(Math.Min(batch, images.Scans));
            });

            var start = new FirstScans<T>(images, batches, context);
            start.CheckRoles(settings.Given, context.Log);
            Brightness = start.Brightness;
            var selection = new VoxelSelection(run, Brightness, settings, context.Log);
            var layout = new VoxelLayout(images.First.Grid, images.First.SliceAxis, selection.IsStored);
            long bytes = fixedBytes + (sizeof(float) * (long)layout.Slots * ((images.Scans * (images.HasPhase ? 2L : 1)) + resultFloats));
            MemoryBudget.Require(bytes, images.First.Name);
            context.MemoryEstimate = Math.Max(context.MemoryEstimate, bytes);

            store = new VoxelStore(layout, images.Scans, images.HasPhase);
            Stream(readers, batches, batch, store);
            new PolarForm<T>(store, images, settings, context).Convert(start.SecondRange, selection.IsWanted);
            return store;
        }
        catch
        {
            store?.Dispose();
            throw;
        }
        finally
        {
            readers.ForEach(reader => reader.Dispose());
        }
    }

    private void Skip(ScanReader reader, int scans, int batch)
    {
        for (; scans > 0; scans -= batch)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            reader.Next(Math.Min(batch, scans));
        }
    }

    private void Stream(List<ScanReader> readers, ScanBatch[] current, int batch, VoxelStore store)
    {
        using var arena = new Arena();
        var layout = store.Layout;
        long* offsets = arena.Take<long>((long)layout.Slots * readers.Count);
        for (int done = 0; done < images.Scans;)
        {
            int first = done, following = Math.Min(batch, images.Scans - first - current[0].Count);
            var next = new ScanBatch[readers.Count];
            var ready = current;
            context.ForEach(readers.Count + layout.Chunks.Length, item =>
            {
                if (item >= readers.Count)
                {
                    Store(layout.Chunks[item - readers.Count], ready, first, offsets, store);
                }
                else if (following > 0)
                {
                    next[item] = readers[item].Next(following);
                }
            });
            done += current[0].Count;
            current = next;
            context.Fraction = (double)done / images.Scans;
        }

        context.ForEach(readers.Count, source =>
        {
            Skip(readers[source], settings.Given.DropLast, batch);
            readers[source].Finish();
        });
    }

    private void Store(Chunk chunk, ScanBatch[] batches, int firstScan, long* allOffsets, VoxelStore store)
    {
        for (int block = chunk.FirstBlock; block < chunk.EndBlock; block++)
        {
            long* offsets = allOffsets + ((long)block * Block.Size * batches.Length);
            for (int i = 0; firstScan == 0 && i < Block.Size * batches.Length; i++)
            {
                offsets[i] = images.Sources[i / Block.Size].OffsetOf(Math.Max(0, store.Layout.Voxels[(block * Block.Size) + (i % Block.Size)]));
            }

            images.Gather(batches, offsets, store.MagnitudeBlock(block).From(firstScan * Block.Size), store.HasPhase ? store.PhaseBlock(block).From(firstScan * Block.Size) : default(LaneBuffer<float>));
        }
    }
}
