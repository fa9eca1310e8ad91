using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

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

    /// <summary>For each axis, the cell that is nearest to each voxel.</summary>
    private readonly int[][] _nearest;

    /// <summary>The voxel at each point.</summary>
    private readonly VoxelRows _rows;

    public SearchScale(FitGeometry geometry, SearchWidths widths, SearchWidth width, VoxelRows firstRunVoxels)
    {
        Width = width;
        _grid = geometry.Grid;
        _axes = widths.Along(width.Millimetres);
        _cells = new(Cells(0), Cells(1), Cells(2));
        _nearest = [.. _axes.Select((blur, axis) => Enumerable.Range(0, _grid[axis])
            .Select(place => Math.Min((place + ((blur.Stride - 1) / 2)) / blur.Stride, _cells[axis] - 1)).ToArray())];
        var isUsed = new bool[_cells.Voxels];
        for (int z = 0; z < _grid.Z; z++)
        {
            for (int y = 0; y < _grid.Y; y++)
            {
                int row = _cells.IndexOf(0, _nearest[1][y], _nearest[2][z]);
                foreach (var (_, x) in firstRunVoxels.Rows((y, y + 1), z))
                {
                    isUsed[row + _nearest[0][x]] = true;
                }
            }
        }

        Points = new(new(_cells), isUsed);
        int[] cells = [.. Points.Voxels, .. Enumerable.Repeat(-1, Block.Pad(Count) - Count)];
        _rows = new(_grid, Array.ConvertAll(Points.Voxels, VoxelOf));
        Pool = new(_cells, cells, Array.ConvertAll(_axes, axis => new AxisBlur(
            Math.Max(PooledShare * axis.Deviation, LeastPooled / AxisBlur.WidthOverDeviation) / axis.Stride)));

        int Cells(int axis) => ((_grid[axis] - 1) / _axes[axis].Stride) + 1;
    }

    public SearchWidth Width { get; }

    /// <summary>The cells of the coarser grid that have a point. A point's number is its mask index.</summary>
    public VoxelMask Points { get; }

    /// <summary>How many points there are.</summary>
    public int Count => Points.Count;

    /// <summary>The same with padding.</summary>
    public int Slots => Block.Pad(Count);

    /// <summary>The mean over a point and its nearest neighbours.</summary>
    public LocalMean<T> Pool { get; }

    /// <summary>The point that is nearest to each mask index. The first run must have all of the mask's voxels.</summary>
    public int[] PointsOf(VoxelMask mask) => Array.ConvertAll(mask.Voxels, voxel =>
    {
        var (x, y, z) = _grid.PositionOf(voxel);
        return Points.MaskIndices[_cells.IndexOf(_nearest[0][x], _nearest[1][y], _nearest[2][z])];
    });

    /// <summary>From a run's slots to the points.</summary>
    public SheafBlur<T> From(VoxelRows voxels) => new(voxels, _rows, _axes);

    private int VoxelOf(int cell)
    {
        var (x, y, z) = _cells.PositionOf(cell);
        return _grid.IndexOf(x * _axes[0].Stride, y * _axes[1].Stride, z * _axes[2].Stride);
    }
}
