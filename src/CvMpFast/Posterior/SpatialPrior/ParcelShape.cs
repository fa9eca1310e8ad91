using CvMpFast.Data;

namespace CvMpFast.Posterior;

/// <summary>
/// The boxes of the default parcels. A centred one has about 9×9×9 voxels, and is about a cube in millimetres. In a
/// thinner slab it grows in the plane instead, to at most 15×15. With the default basis, a peak at the centre of such a
/// box is about as wide as the smallest patch that needs its neighbours to be found.
/// </summary>
internal sealed class ParcelShape
{
    private const double SolidSide = 9, ShortestSide = 3, LongestSide = 15;

    /// <summary>
    /// The lattice's boxes hold no patch, so they can be this much longer than the centred ones. Their spatial effect
    /// is then smoother, takes less noise for activation, and needs fewer sweeps.
    /// </summary>
    private const double LatticeGrowth = 4.0 / 3;

    public ParcelShape(VoxelMask mask)
    {
        int thinnest = mask.Bounds.Size.ThinnestSide;
        double side = thinnest < SolidSide ? Math.Sqrt(Math.Pow(SolidSide, 3) / thinnest) : SolidSide;
        double[] sizes = thinnest < SolidSide ? [1, 1, 1] : RelativeSizes(mask.Geometry.VoxelSize);
        Reach = Array.ConvertAll(sizes, size => (int)(Math.Clamp(side / size, ShortestSide, LongestSide) / 2));
        double[] sides = Array.ConvertAll(Reach, reach => (2.0 * reach) + 1);
        LatticeSides = Array.ConvertAll(sides, length => length * LatticeGrowth);

        // Weights from the whole-numbered sides leave voxels that are nearly cubes with the prior of cubes.
        EdgeWeights = Array.ConvertAll(sides, length => thinnest < SolidSide ? 1 : Math.Pow(length / SolidSide, 2));
    }

    /// <summary>How far a centred box reaches from its centre along each axis.</summary>
    public int[] Reach { get; }

    public double[] LatticeSides { get; }

    /// <summary>The weight of the graph's edges along each axis, which is about 1 / (the voxel's length)².</summary>
    public double[] EdgeWeights { get; }

    /// <summary>A voxel's lengths over their geometric mean, or ones if they are not known.</summary>
    private static double[] RelativeSizes(VoxelSize? size)
    {
        var (x, y, z) = size ?? default;
        double mean = Math.Cbrt(x * y * z);
        return x > 0 && y > 0 && z > 0 && double.IsNormal(mean) ? [x / mean, y / mean, z / mean] : [1, 1, 1];
    }
}
