using CvMpFast.Space;

namespace CvMpFast.Calls;

/// <summary>
/// A responding vein changes the field little within itself, and on several sides beside it. So a voxel is at one if
/// the phase responds in it, or in two of the six neighbours that share a face:
///     P(vein) = max(own p, the neighbours' second largest p),
/// which is that chance if they are active together, as the voxels around one vein are. One neighbour alone would also
/// mark the tissue around each vein's field.
/// </summary>
internal static class Veins
{
    public static float[] Probability(VoxelMask mask, float[] phase)
    {
        float[] largest = new float[mask.Count], vein = [.. phase];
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
                See(rank, phase[neighbour]);
                See(neighbour, phase[rank]);
            }
        }

        void See(int rank, float beside)
        {
            vein[rank] = float.MaxNative(vein[rank], float.MinNative(largest[rank], beside));
            largest[rank] = float.MaxNative(largest[rank], beside);
        }
    }
}
