using CvMpFast.Simd;
using CvMpFast.Space;

namespace CvMpFast.Shams;

/// <summary>
/// The points at which images of one <see cref="SearchWidth"/> are kept. A smooth image needs only every second or
/// third voxel. The first run's voxels settle the points, and all runs share them.
/// </summary>
internal sealed class SearchScale<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The noise's variance is pooled over this share of the smoothing's width.</summary>
    private const double PooledShare = 0.8;

    /// <summary>But over at least this many voxels, as a width, which about triples its degrees of freedom.</summary>
    private const double LeastPooled = 1.3;

    private readonly Grid _grid, _cells;
    private readonly AxisBlur[] _axes;

    /// <summary>The voxel at each point. It is padded with −1 to whole blocks.</summary>
    private readonly int[] _voxels;

    public SearchScale(FitGeometry geometry, SearchWidths widths, SearchWidth width, int[] firstRunVoxels)
    {
        Width = width;
        _grid = geometry.Grid;
        _axes = widths.Along(width.Millimetres);
        _cells = new(Cells(0), Cells(1), Cells(2));
        var isUsed = new bool[_cells.Voxels];
        foreach (int voxel in firstRunVoxels.Where(voxel => voxel >= 0))
        {
            isUsed[CellOf(voxel)] = true;
        }

        Points = new(new(_cells), isUsed);
        int[] cells = [.. Points.Voxels, .. Enumerable.Repeat(-1, Block.Pad(Count) - Count)];
        _voxels = Array.ConvertAll(cells, cell => cell < 0 ? -1 : VoxelOf(cell));
        Pool = new(_cells, cells, Array.ConvertAll(_axes, axis => new AxisBlur(
            Math.Max(PooledShare * axis.Deviation, LeastPooled / AxisBlur.WidthOverDeviation) / axis.Stride)));

        int Cells(int axis) => ((_grid[axis] - 1) / _axes[axis].Stride) + 1;
    }

    public SearchWidth Width { get; }

    /// <summary>The cells of the coarser grid that have a point. A point's number is its rank.</summary>
    public VoxelMask Points { get; }

    /// <summary>How many points there are.</summary>
    public int Count => Points.Count;

    /// <summary>The same with padding.</summary>
    public int Slots => _voxels.Length;

    /// <summary>The mean over a point and its nearest neighbours.</summary>
    public LocalMean<T> Pool { get; }

    /// <summary>The point that is nearest to one of the first run's voxels.</summary>
    public int PointOf(int voxel) => Points.Ranks[CellOf(voxel)];

    /// <summary>From a run's slots to the points.</summary>
    public Blur<T> From(int[] voxels) => new(_grid, voxels, _voxels, _axes);

    private int CellOf(int voxel)
    {
        var (x, y, z) = _grid.PositionOf(voxel);
        return Nearest(x, 0) + (_cells.X * (Nearest(y, 1) + (_cells.Y * Nearest(z, 2))));

        int Nearest(int place, int axis) =>
            Math.Min((place + ((_axes[axis].Stride - 1) / 2)) / _axes[axis].Stride, _cells[axis] - 1);
    }

    private int VoxelOf(int cell)
    {
        var (x, y, z) = _cells.PositionOf(cell);
        return _grid.IndexOf(x * _axes[0].Stride, y * _axes[1].Stride, z * _axes[2].Stride);
    }
}
