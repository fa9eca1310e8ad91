using CvMpFast.Runtime;

namespace CvMpFast.Data;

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
