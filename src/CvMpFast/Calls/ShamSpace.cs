using CvMpFast.Simd;
using CvMpFast.Space;
using CvMpFast.Voxels;

namespace CvMpFast.Calls;

/// <summary>
/// The mask's voxels in the order that the shams' scores have, which is that of the first run's slots.
/// </summary>
internal sealed class ShamSpace
{
    public ShamSpace(Arena arena, VoxelMask mask, int[] firstRunVoxels)
    {
        Ranks = Array.ConvertAll(firstRunVoxels, voxel => voxel < 0 ? -1 : mask.Ranks[voxel]);
        int[] voxels = Array.ConvertAll(Ranks, rank => rank < 0 ? -1 : mask.Voxels[rank]);
        int reach = NeighbourPool.ReachOfNoise(mask.Grid);
        Touching = new(arena, mask.Grid, voxels, reach: 1);
        SharingNoise = reach == 1 ? Touching : new(arena, mask.Grid, voxels, reach);
    }

    /// <summary>Each slot's rank in the mask, or −1.</summary>
    public int[] Ranks { get; }

    /// <summary>The voxels that touch, at least at a corner.</summary>
    public NeighbourPool Touching { get; }

    /// <summary>The voxels whose residuals gave a voxel its whitening filter.</summary>
    public NeighbourPool SharingNoise { get; }
}
