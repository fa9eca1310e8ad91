namespace CvMpFast.Data;

/// <summary>
/// How an image lies in a <see cref="Volume"/>: each acquired slice is a plane, whichever axis the slices are stacked
/// along.
/// </summary>
internal sealed class VolumeFrame
{
    public VolumeFrame(FitGeometry geometry)
    {
        var grid = Grid = geometry.Grid;
        double[] sizes = geometry.Spacing;
        Axes = [geometry.AcrossAxis, geometry.DownAxis, geometry.SliceAxis];
        Size = new(grid[Axes[0]], grid[Axes[1]], grid[Axes[2]]);
        Spacing = Array.ConvertAll(Axes, axis => sizes[axis]);
        ToMillimetres = AffineMap.Of((axis, column) =>
            column == 3 ? -sizes[axis] * (grid[axis] - 1) / 2 : Axes[column] == axis ? sizes[axis] : 0);
        FromMillimetres = ToMillimetres.Inverse();
    }

    public Grid Grid { get; }

    /// <summary>The image's axis along each of the volume's.</summary>
    public int[] Axes { get; }

    public Grid Size { get; }

    /// <summary>Millimetres between voxels along each of the volume's axes.</summary>
    public double[] Spacing { get; }

    /// <summary>From a position in the volume to millimetres along the image's axes, from the grid's centre.</summary>
    public AffineMap ToMillimetres { get; }

    public AffineMap FromMillimetres { get; }

    /// <summary>A map of millimetres as a map of positions in the volume.</summary>
    public AffineMap InVoxels(AffineMap map) => FromMillimetres * map * ToMillimetres;

    public (int X, int Y, int Z) PositionOf(int voxel)
    {
        var (x, y, z) = Grid.PositionOf(voxel);
        ReadOnlySpan<int> position = [x, y, z];
        return (position[Axes[0]], position[Axes[1]], position[Axes[2]]);
    }

    /// <summary>The voxel of the image that is at a position in the volume.</summary>
    public int VoxelAt(int x, int y, int z) =>
        (x * Grid.Stride(Axes[0])) + (y * Grid.Stride(Axes[1])) + (z * Grid.Stride(Axes[2]));
}
