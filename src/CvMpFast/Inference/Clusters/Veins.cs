using CvMpFast.Data;

namespace CvMpFast.Inference;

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
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            int voxel = mask.Voxels[maskIndex];
            var (x, y, z) = grid.PositionOf(voxel);
            Join(maskIndex, x + 1 < grid.X ? mask.MaskIndices[voxel + 1] : -1);
            Join(maskIndex, y + 1 < grid.Y ? mask.MaskIndices[voxel + grid.X] : -1);
            Join(maskIndex, z + 1 < grid.Z ? mask.MaskIndices[voxel + (grid.X * grid.Y)] : -1);
        }

        return vein;

        void Join(int maskIndex, int neighbour)
        {
            if (neighbour >= 0)
            {
                See(maskIndex, phase[neighbour]);
                See(neighbour, phase[maskIndex]);
            }
        }

        void See(int maskIndex, float beside)
        {
            vein[maskIndex] = float.MaxNative(vein[maskIndex], float.MinNative(largest[maskIndex], beside));
            largest[maskIndex] = float.MaxNative(largest[maskIndex], beside);
        }
    }
}
