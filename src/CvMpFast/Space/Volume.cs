using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Space;

/// <summary>
/// One value for each voxel of a whole scan, as planes of rows. Lanes run along a row. Rows are padded to whole blocks
/// and planes to whole tiles, and the padding always holds finite numbers.
/// </summary>
internal sealed class Volume
{
    public Volume(Arena arena, Grid size)
    {
        Size = size;
        RowLength = Block.Pad(size.X);
        PlaneLength = RowLength * Tiled(size.Y);
        Values = arena.Take<float>((long)PlaneLength * size.Z);
    }

    /// <summary>The values in a row, the rows in a plane, and the planes.</summary>
    public Grid Size { get; }

    public int RowLength { get; }

    public int PlaneLength { get; }

    public LaneBuffer<float> Values { get; }

    public static int Tiled(int count) => (count + Transposition.Tile - 1) / Transposition.Tile * Transposition.Tile;

    public LaneBuffer<float> Plane(int z) => Values.Row(z, PlaneLength);

    public LaneBuffer<float> Row(int y, int z) => Plane(z).Row(y, RowLength);

    public int IndexOf(int x, int y, int z) => x + (y * RowLength) + (z * PlaneLength);
}

/// <summary>
/// How an image lies in a <see cref="Volume"/>: each acquired slice is a plane, whichever axis the slices are stacked
/// along.
/// </summary>
internal sealed class VolumeFrame
{
    public VolumeFrame(Grid grid, int sliceAxis, VoxelSize voxelSize)
    {
        var (across, down, slice) = VoxelLayout.Axes(grid, sliceAxis);
        double[] sizes = [voxelSize.X, voxelSize.Y, voxelSize.Z];
        (Grid, Axes) = (grid, [across, down, slice]);
        Size = new(grid[across], grid[down], grid[slice]);
        Spacing = Array.ConvertAll(Axes, axis => sizes[axis]);
        ToMillimetres = AffineMap.Of((axis, column) =>
            column == 3 ? -sizes[axis] * (grid[axis] - 1) / 2 : Axes[column] == axis ? sizes[axis] : 0);
        FromMillimetres = ToMillimetres.Inverse();
    }

    /// <summary>The image's own grid.</summary>
    public Grid Grid { get; }

    /// <summary>The image's axis along each of the volume's.</summary>
    public int[] Axes { get; }

    /// <summary>The volume's size.</summary>
    public Grid Size { get; }

    /// <summary>Millimetres between voxels along each of the volume's axes.</summary>
    public double[] Spacing { get; }

    /// <summary>From a place in the volume to millimetres along the image's axes, from the grid's centre.</summary>
    public AffineMap ToMillimetres { get; }

    public AffineMap FromMillimetres { get; }

    /// <summary>A map of millimetres as a map of places in the volume.</summary>
    public AffineMap InVoxels(AffineMap map) => FromMillimetres * map * ToMillimetres;

    /// <summary>Where a voxel of the image is in the volume.</summary>
    public (int X, int Y, int Z) PlaceOf(int voxel)
    {
        var (x, y, z) = Grid.PositionOf(voxel);
        ReadOnlySpan<int> position = [x, y, z];
        return (position[Axes[0]], position[Axes[1]], position[Axes[2]]);
    }
}
