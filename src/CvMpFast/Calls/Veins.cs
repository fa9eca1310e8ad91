using CvMpFast.Space;

namespace CvMpFast.Calls;

/// <summary>
/// A responding vein changes the field beside it, and little within itself. So a voxel is at one if the phase responds
/// in it or in a neighbour that shares a face:
///     P(vein) = max over those seven voxels of P(the phase is active).
/// That is the chance of any of them if they are active together, as the voxels around one vein are.
/// </summary>
internal static class Veins
{
    public static float[] Probability(VoxelMask mask, float[] phase)
    {
        float[] vein = [.. phase];
        var grid = mask.Grid;
        for (int rank = 0; rank < mask.Count; rank++)
        {
            int voxel = mask.Voxels[rank];
            var (x, y, z) = grid.PositionOf(voxel);
            Join(rank, x + 1 < grid.X ? mask.Ranks[voxel + 1] : -1);
            Join(rank, y + 1 < grid.Y ? mask.Ranks[voxel + grid.X] : -1);
            Join(rank, z + 1 < grid.Z ? mask.Ranks[voxel + (grid.X * grid.Y)] : -1);
        }

        return vein;

        void Join(int rank, int neighbour)
        {
            if (neighbour >= 0)
            {
                vein[rank] = Math.Max(vein[rank], phase[neighbour]);
                vein[neighbour] = Math.Max(vein[neighbour], phase[rank]);
            }
        }
    }
}
