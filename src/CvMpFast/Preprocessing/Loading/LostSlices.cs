using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>
/// Some reconstructions fill a slice that they lost with NaN. That is a fault of one scan and not of those voxels, so
/// it becomes 0, which the search for bad scans then finds.
/// </summary>
internal static class LostSlices
{
    public static void Zero(VoxelStore store, int slice)
    {
        var (first, end) = store.Layout.StoreRangeOf(slice);
        if (first == end)
        {
            return;
        }

        // A slice is lost only where its first voxel is, so sound data cost a look at that one.
        int[] lost = [.. Enumerable.Range(0, store.Scans).Where(scan => !IsFinite(first, scan)
            && Enumerable.Range(first, end - first).All(i => store.Layout.Voxels[i] < 0 || !IsFinite(i, scan)))];
        foreach (int scan in 4 * lost.Length < store.Scans && end - first > 2 * Block.Size ? lost : [])
        {
            for (int block = first / Block.Size; block < end / Block.Size; block++)
            {
                store.MagnitudeBlock(block).Row(scan, Block.Size).Clear();
                (store.HasPhase ? store.PhaseBlock(block).Row(scan, Block.Size) : default).Clear();
            }
        }

        bool IsFinite(int storeIndex, int scan)
        {
            int block = storeIndex / Block.Size, at = (scan * Block.Size) + (storeIndex % Block.Size);
            return float.IsFinite(store.MagnitudeBlock(block)[at] + (store.HasPhase ? store.PhaseBlock(block)[at] : 0));
        }
    }
}
