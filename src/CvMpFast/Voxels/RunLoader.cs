using CvMpFast.Scheduling;
using CvMpFast.Settings;
using CvMpFast.Simd;

namespace CvMpFast.Voxels;

/// <summary>
/// Streams a run into a <see cref="VoxelStore"/>. The first scans give the mask, so only a batch of whole volumes is
/// ever in memory.
/// </summary>
internal sealed class RunLoader<T>(Run run, RunImages images, ResolvedSettings settings, FitContext context)
    where T : unmanaged, ILanes<T>
{
    /// <summary>A batch of this size stays in the cache between being read and being used.</summary>
    private const int BatchBytes = 1 << 20;
    private const int LongestBatch = 1024;

    /// <summary>The brightness, the masks and the ranks, which have an entry for each voxel of the grid.</summary>
    private const long BytesPerGridVoxel = 32;

    /// <summary>The mean magnitude of the first scans over the whole grid, to draw maps on.</summary>
    public float[] Brightness { get; private set; } = [];

    /// <summary>Reads the run. The rest of the fit needs <paramref name="resultFloats"/> for each voxel.</summary>
    public VoxelStore Load(long resultFloats)
    {
        long scanBytes = images.Sources.Sum(source => (long)source.Format.Bytes * source.Grid.Voxels);
        bool isInMemory = images.Sources.All(source => source is ArrayImage);
        int batch = (int)Math.Clamp(
            isInMemory ? LongestBatch : BatchBytes / scanBytes, FirstScans<T>.Count, LongestBatch);
        long bufferBytes = isInMemory ? 0 : 2 * Math.Min(batch, images.First.Scans) * scanBytes;
        long fixedBytes = bufferBytes + (BytesPerGridVoxel * images.First.Grid.Voxels);
        MemoryBudget.Require(fixedBytes, images.First.Name);

        using var stream = new ScanStream(images, batch, settings.Given, context);
        stream.Rewind();
        var start = new FirstScans<T>(images, stream.Current.Sources, context);
        start.CheckRoles(settings.Given, context.Log);
        Brightness = start.Brightness;
        var selection = new VoxelSelection(run, Brightness, settings, context.Log);
        var layout = new VoxelLayout(images.First.Grid, images.First.SliceAxis, selection.IsStored);

        long floatsPerSlot = (images.Scans * (images.HasPhase ? 2L : 1)) + resultFloats;
        long bytes = fixedBytes + (sizeof(float) * floatsPerSlot * layout.Slots);
        MemoryBudget.Require(bytes, images.First.Name);
        context.MemoryEstimate = Math.Max(context.MemoryEstimate, bytes);

        var store = new VoxelStore(layout, images.Scans, images.HasPhase);
        try
        {
            Fill(store, stream);
            new PolarForm<T>(store, images, settings, context).Convert(start.SecondRange, selection.IsWanted);
            return store;
        }
        catch
        {
            store.Dispose();
            throw;
        }
    }

    private void Fill(VoxelStore store, ScanStream stream)
    {
        using var arena = new Arena();
        var copy = new MaskedCopy(arena, images, store);
        var chunks = store.Layout.Chunks;
        while (stream.Current.Count > 0)
        {
            stream.Advance(chunks.Length, (batch, chunk) => copy.Copy(batch, chunks[chunk]));
        }

        stream.Finish();
    }
}
