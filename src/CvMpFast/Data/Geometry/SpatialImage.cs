using System.Numerics;
using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>One volume in a space. Its values have x changing fastest.</summary>
/// <remarks><see cref="ToSpace"/> goes from voxel indices to millimetres: right, anterior and superior.</remarks>
internal sealed record SpatialImage(Grid Grid, float[] Values, AffineMap ToSpace)
{
    /// <summary>It cannot be changed by <c>with</c>, which would keep the old inverse.</summary>
    public AffineMap ToSpace { get; } = ToSpace;

    public AffineMap ToIndices { get; } = ToSpace.Inverse();

    /// <summary>The value of the bright voxels among those above 0, from a sample of them.</summary>
    public float Bright => Numbers.Bright([.. Numbers.SampleOfGrid(Values.Length, 50_000)
        .Select(voxel => Values[voxel]).Where(value => value > 0).DefaultIfEmpty(0f)]);

    /// <summary>Where an image of shares is at least half.</summary>
    public bool[] IsMarked => Array.ConvertAll(Values, share => share >= 0.5f);

    /// <summary>The coordinates of those voxels.</summary>
    public IEnumerable<Vector3> MarkedPoints =>
        Enumerable.Range(0, Values.Length).Where(voxel => Values[voxel] >= 0.5f).Select(CoordinateOf);

    /// <summary>A mask on this grid, as 1 and 0.</summary>
    public SpatialImage Marking(bool[] isInside) =>
        this with { Values = Array.ConvertAll(isInside, one => one ? 1f : 0) };

    public double Spacing(int axis) => ToSpace.Column(axis).Length();

    public Vector3 CoordinateOf(int voxel)
    {
        var (x, y, z) = Grid.PositionOf(voxel);
        return ToSpace.Apply(new(x, y, z));
    }

    /// <summary>The value of the voxel that holds a coordinate, and 0 outside the image.</summary>
    public float Nearest(Vector3 coordinate) =>
        Corners.Nearest(Grid, ToIndices.Apply(coordinate)) is int voxel ? Values[voxel] : 0;

    /// <summary>The value between voxels, by trilinear interpolation, and 0 outside the image.</summary>
    public float Linear(Vector3 coordinate)
    {
        var at = ToIndices.Apply(coordinate);
        return Corners.Nearest(Grid, at) is null ? 0 : AtIndices(at);
    }

    /// <summary>The same at voxel indices. Beyond the outermost voxels' centres, those voxels count alone.</summary>
    [MethodImpl(Kernel.Inline)]
    public float AtIndices(Vector3 indices) => new Corners(Grid, indices).Interpolate(Values);

    /// <summary>The part of this image that holds all of a mask in the same space, and some room around it.</summary>
    public SpatialImage Cropped(SpatialImage mask, double millimetres)
    {
        int[] inside = [.. mask.MarkedPoints.Select(point => Corners.Nearest(Grid, ToIndices.Apply(point)) ?? -1)];
        int[] margins = [.. Enumerable.Range(0, 3).Select(axis => (int)Math.Ceiling(millimetres / Spacing(axis)))];
        return Part(Box.Around(Grid, [inside]).Grown(margins, new(0, 0, 0, Grid)));
    }

    /// <summary>The smallest part that holds all values but 0.</summary>
    public SpatialImage WithoutBlankFaces()
    {
        var ends = new List<int>();
        for (int start = 0; start < Values.Length; start += Grid.X)
        {
            var line = Values.AsSpan(start, Grid.X);
            int first = line.IndexOfAnyExcept(0);
            ends.AddRange(first < 0 ? [] : [start + first, start + line.LastIndexOfAnyExcept(0)]);
        }

        var box = Box.Around(Grid, [[.. ends]]);
        return box.Size == Grid ? this : Part(box);
    }

    private SpatialImage Part(Box box)
    {
        var values = new float[box.Size.Voxels];
        for (int line = 0; line < box.Size.Y * box.Size.Z; line++)
        {
            var (z, y) = Math.DivRem(line, box.Size.Y);
            Array.Copy(Values, Grid.IndexOf(box.X, box.Y + y, box.Z + z), values, line * box.Size.X, box.Size.X);
        }

        return new(box.Size, values, ToSpace * AffineMap.Shift(new(box.X, box.Y, box.Z)));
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
