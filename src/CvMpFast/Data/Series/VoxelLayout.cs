using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>Consecutive blocks of one slice: the unit of work for the stages that read the time series.</summary>
internal readonly record struct Chunk(int Slice, int FirstBlock, int EndBlock)
{
    public int FirstIndex => FirstBlock * Block.Size;

    public int EndIndex => EndBlock * Block.Size;

    public int FirstVector<T>()
        where T : unmanaged, ILanes<T> => FirstBlock * Block.Vectors<T>();

    public int EndVector<T>()
        where T : unmanaged, ILanes<T> => EndBlock * Block.Vectors<T>();
}

/// <summary>
/// Gives each stored voxel its store index, slice by slice. Each slice is padded to whole blocks, so none spans two.
/// </summary>
internal sealed class VoxelLayout
{
    /// <summary>
    /// Small enough to share one 50×50 slice among workers, and large enough that a chunk's set-up is cheap.
    /// </summary>
    private const int ChunkBlocks = 20;

    public VoxelLayout(FitGeometry geometry, ReadOnlySpan<bool> isStored)
    {
        Geometry = geometry;
        var voxels = new List<int>(isStored.Count(true) + (Block.Size * geometry.Slices));
        var chunks = new List<Chunk>();
        SliceChunks = new Range[geometry.Slices];
        for (int slice = 0; slice < SliceChunks.Length; slice++)
        {
            int firstBlock = voxels.Count / Block.Size, firstChunk = chunks.Count;
            AddSlice(slice, isStored, voxels);
            int blocks = (voxels.Count / Block.Size) - firstBlock, parts = (blocks + ChunkBlocks - 1) / ChunkBlocks;
            for (long part = 0; part < parts; part++)
            {
                int start = (int)(blocks * part / parts), end = (int)(blocks * (part + 1) / parts);
                chunks.Add(new(slice, firstBlock + start, firstBlock + end));
            }

            SliceChunks[slice] = firstChunk..chunks.Count;
        }

        Voxels = [.. voxels];
        Chunks = [.. chunks];
    }

    public FitGeometry Geometry { get; }

    public Grid Grid => Geometry.Grid;

    /// <summary>The voxel at each store index, and −1 in padding.</summary>
    public int[] Voxels { get; }

    public Chunk[] Chunks { get; }

    public Range[] SliceChunks { get; }

    public int StoreSize => Voxels.Length;

    /// <summary>The store indices of a slice, padding included.</summary>
    public (int First, int End) StoreRangeOf(int slice) => Chunks.AsSpan(SliceChunks[slice]) is [var first, ..] chunks
        ? (first.FirstBlock * Block.Size, chunks[^1].EndBlock * Block.Size)
        : (0, 0);

    private void AddSlice(int slice, ReadOnlySpan<bool> isStored, List<int> voxels)
    {
        int step = Grid.Stride(Geometry.AcrossAxis), width = Grid[Geometry.AcrossAxis];
        for (int down = 0; down < Grid[Geometry.DownAxis]; down++)
        {
            int voxel = (slice * Grid.Stride(Geometry.SliceAxis)) + (down * Grid.Stride(Geometry.DownAxis));
            for (int across = 0; across < width; across++, voxel += step)
            {
                if (isStored[voxel])
                {
                    voxels.Add(voxel);
                }
            }
        }

        while (voxels.Count % Block.Size != 0)
        {
            voxels.Add(-1);
        }
    }
}
