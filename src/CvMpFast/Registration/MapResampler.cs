using System.Numerics;
using System.Runtime.InteropServices;
using CvMpFast.Data;

namespace CvMpFast.Registration;

/// <summary>
/// Takes finished maps to another grid. A voxel there is in the mask if the nearest of the source's is. Its value is
/// the trilinear mean of those around it that are in the mask, so the edge is not diluted with zeros.
/// </summary>
internal sealed class MapResampler
{
    /// <summary>For each of the target's masked voxels, the source's eight corners and their weights.</summary>
    private readonly List<(int MaskIndex, float Weight)> _corners = [];

    private readonly FitGeometry _target;

    /// <summary>The function tells where a voxel of the target lies, in the source's voxel indices.</summary>
    public MapResampler(VoxelMask source, FitGeometry target, Func<int, Vector3> indicesOf)
    {
        _target = target;
        Nearest = new int[target.Grid.Voxels];
        for (int voxel = 0; voxel < Nearest.Length; voxel++)
        {
            var at = indicesOf(voxel);
            Nearest[voxel] = Corners.Nearest(source.Grid, at) is int near ? source.MaskIndices[near] : -1;
            if (Nearest[voxel] >= 0)
            {
                AddCorners(source, new(source.Grid, at));
            }
        }
    }

    /// <summary>For each voxel of the target, the source's nearest mask index, or −1.</summary>
    public int[] Nearest { get; }

    public VoxelMask Mask => field ??= new(_target, Array.ConvertAll(Nearest, maskIndex => maskIndex >= 0));

    /// <summary>Values by the target's mask indices, from values by the source's.</summary>
    public float[] Linear(float[] values)
    {
        var corners = CollectionsMarshal.AsSpan(_corners);
        var moved = new float[corners.Length / Corners.Count];
        for (int maskIndex = 0; maskIndex < moved.Length; maskIndex++)
        {
            float sum = 0;
            foreach (var (corner, weight) in corners.Slice(maskIndex * Corners.Count, Corners.Count))
            {
                sum += weight * values[corner];
            }

            moved[maskIndex] = sum;
        }

        return moved;
    }

    /// <summary>The same for labels and thresholded maps, which must not be blended.</summary>
    public TValue[] Picked<TValue>(TValue[] values) => Array.ConvertAll(Mask.Voxels, voxel => values[Nearest[voxel]]);

    private void AddCorners(VoxelMask source, Corners corners)
    {
        float total = 0;
        for (int corner = 0; corner < Corners.Count; corner++)
        {
            total += source.MaskIndices[corners.Voxel(corner)] >= 0 ? corners.Weight(corner) : 0;
        }

        for (int corner = 0; corner < Corners.Count; corner++)
        {
            int maskIndex = source.MaskIndices[corners.Voxel(corner)];
            _corners.Add(maskIndex >= 0 ? (maskIndex, corners.Weight(corner) / total) : (0, 0));
        }
    }
}
