using System.Numerics;

namespace CvMpFast.Data;

/// <summary>One volume in a space. Its values have x changing fastest.</summary>
/// <remarks><see cref="ToSpace"/> goes from voxel indices to millimetres: right, anterior and superior.</remarks>
internal sealed record SpatialImage(Grid Grid, float[] Values, AffineMap ToSpace)
{
    private readonly AffineMap _toIndices = ToSpace.Inverse();

    public double Spacing(int axis) => ToSpace.Column(axis).Length();

    public Vector3 CoordinateOf(int voxel)
    {
        var (x, y, z) = Grid.PositionOf(voxel);
        return ToSpace.Apply(new(x, y, z));
    }

    /// <summary>The value of the voxel that holds a coordinate, and 0 outside the image.</summary>
    public float Nearest(Vector3 coordinate) =>
        Corners.Nearest(Grid, _toIndices.Apply(coordinate)) is int voxel ? Values[voxel] : 0;

    /// <summary>The value between voxels, by trilinear interpolation, and 0 outside the image.</summary>
    public float Linear(Vector3 coordinate)
    {
        var at = _toIndices.Apply(coordinate);
        if (Corners.Nearest(Grid, at) is null)
        {
            return 0;
        }

        var corners = new Corners(Grid, at);
        float sum = 0;
        for (int corner = 0; corner < Corners.Count; corner++)
        {
            sum += corners.Weight(corner) * Values[corners.Voxel(corner)];
        }

        return sum;
    }

    /// <summary>How many voxels along each axis make a box of about this side.</summary>
    public Grid BoxFor(double millimetres)
    {
        // It rounds down more readily than up, so that 2 mm voxels are not doubled to reach 3.
        const double RoundsUpFrom = 0.75;
        return new(Voxels(0), Voxels(1), Voxels(2));

        int Voxels(int axis) => Math.Clamp((int)((millimetres / Spacing(axis)) + 1 - RoundsUpFrom), 1, Grid[axis]);
    }

    /// <summary>From the indices of boxes of voxels to millimetres.</summary>
    public AffineMap ToSpaceFrom(Grid box) => ToSpace * AffineMap.Of((row, column) =>
        column == 3 ? (box[row] - 1) / 2.0 : column == row ? box[row] : 0);

    /// <summary>The mean of each whole box of voxels.</summary>
    public SpatialImage Shrunk(Grid box)
    {
        var grid = new Grid(Grid.X / box.X, Grid.Y / box.Y, Grid.Z / box.Z);
        var means = new float[grid.Voxels];
        float share = 1f / box.Voxels;
        for (int z = 0; z < grid.Z * box.Z; z++)
        {
            for (int y = 0; y < grid.Y * box.Y; y++)
            {
                var row = means.AsSpan(grid.IndexOf(0, y / box.Y, z / box.Z), grid.X);
                for (int x = 0, voxel = Grid.IndexOf(0, y, z); x < row.Length; x++)
                {
                    float sum = 0;
                    for (int end = voxel + box.X; voxel < end; voxel++)
                    {
                        sum += Values[voxel];
                    }

                    row[x] += share * sum;
                }
            }
        }

        return new(grid, means, ToSpaceFrom(box));
    }

    /// <summary>This image's values on another grid of the same space.</summary>
    public SpatialImage On(Grid grid, AffineMap toSpace, bool areLabels = false)
    {
        var target = new SpatialImage(grid, new float[grid.Voxels], toSpace);
        for (int voxel = 0; voxel < target.Values.Length; voxel++)
        {
            target.Values[voxel] = areLabels ? Nearest(target.CoordinateOf(voxel)) : Linear(target.CoordinateOf(voxel));
        }

        return target;
    }
}
