using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Copies the stored voxels of whole scans into a <see cref="VoxelStore"/>, as they are.</summary>
internal sealed class MaskedCopy(Arena arena, RunImages images, VoxelStore store)
{
    /// <summary>For each block of the store, where its voxels are in a scan of each source.</summary>
    private readonly LaneBuffer<long> _offsets = arena.Take<long>((long)store.Layout.StoreSize * images.Sources.Length);

    public void Copy(RunBatch batch, Chunk chunk)
    {
        int start = batch.FirstScan * Block.Size;
        for (int block = chunk.FirstBlock; block < chunk.EndBlock; block++)
        {
            var offsets = _offsets.Row(block, Block.Size * images.Sources.Length);
            if (batch.FirstScan == 0)
            {
                FindOffsets(block, offsets);
            }

            var second = store.HasPhase ? store.PhaseBlock(block).From(start) : default;
            images.Gather(batch.Sources, offsets, store.MagnitudeBlock(block).From(start), second);
        }
    }

    /// <summary>Padding reads the grid's first voxel, and is ignored later.</summary>
    private void FindOffsets(int block, LaneBuffer<long> offsets)
    {
        for (int i = 0; i < offsets.Length; i++)
        {
            var (source, lane) = Math.DivRem(i, Block.Size);
            offsets[i] = images.Sources[source].OffsetOf(Math.Max(0, store.Layout.Voxels[(block * Block.Size) + lane]));
        }
    }
}
