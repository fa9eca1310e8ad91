using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// The voxels at which images of one <see cref="SmoothingWidth"/> are kept. A smooth image needs only every second or
/// third along each axis. The first run's mask settles them, and all runs share them.
/// </summary>
internal sealed class SubsampledGrid<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The noise's variance is pooled over this share of the smoothing's width.</summary>
    private const double PooledShare = 0.8;

    /// <summary>But over at least this many voxels, as a width, which about triples its degrees of freedom.</summary>
    private const double LeastPooled = 1.3;

    private readonly Grid _full, _coarse;
    private readonly AxisBlur[] _axes;

    /// <summary>For each axis, the coarse coordinate that is nearest to each full one.</summary>
    private readonly int[][] _nearest;

    public SubsampledGrid(FitGeometry geometry, SmoothingWidths widths, SmoothingWidth width, int[] firstRunVoxels)
    {
        Width = width;
        _full = geometry.Grid;
        _axes = widths.Along(width.Millimetres);
        _coarse = new(Length(0), Length(1), Length(2));
        _nearest = [.. _axes.Select((blur, axis) => Enumerable.Range(0, _full[axis])
            .Select(x => Math.Min((x + ((blur.Stride - 1) / 2)) / blur.Stride, _coarse[axis] - 1)).ToArray())];
        var isUsed = new bool[_coarse.Voxels];
        foreach (int voxel in firstRunVoxels.Where(voxel => voxel >= 0))
        {
            isUsed[NearestTo(voxel)] = true;
        }

        Mask = new(new(_coarse), isUsed);
        Pool = new(_coarse, Block.Padded(Mask.Voxels), Array.ConvertAll(_axes, axis => new AxisBlur(
            Math.Max(PooledShare * axis.Deviation, LeastPooled / AxisBlur.WidthOverDeviation) / axis.Stride)));

        int Length(int axis) => ((_full[axis] - 1) / _axes[axis].Stride) + 1;
    }

    public SmoothingWidth Width { get; }

    /// <summary>The subsampled voxels, on the coarse grid. Each is known by its index in this mask.</summary>
    public VoxelMask Mask { get; }

    public int Count => Mask.Count;

    public int PaddedCount => Block.Pad(Count);

    /// <summary>The mean over a subsampled voxel and its nearest neighbours.</summary>
    public LocalMean<T> Pool { get; }

    /// <summary>The subsampled voxel nearest to each voxel of a mask, all of which the first run must have.</summary>
    public int[] NearestTo(VoxelMask mask) =>
        Array.ConvertAll(mask.Voxels, voxel => Mask.MaskIndices[NearestTo(voxel)]);

    /// <summary>The smoothing from a run's voxels to the subsampled ones.</summary>
    public Blur<T> BlurFrom(int[] voxels) =>
        new(_full, voxels, Block.Padded(Array.ConvertAll(Mask.Voxels, OnFullGrid)), _axes);

    private int NearestTo(int voxel)
    {
        var (x, y, z) = _full.PositionOf(voxel);
        return _coarse.IndexOf(_nearest[0][x], _nearest[1][y], _nearest[2][z]);
    }

    private int OnFullGrid(int coarseVoxel)
    {
        var (x, y, z) = _coarse.PositionOf(coarseVoxel);
        return _full.IndexOf(x * _axes[0].Stride, y * _axes[1].Stride, z * _axes[2].Stride);
    }
}
