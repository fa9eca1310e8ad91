using CvMpFast.Data;

namespace CvMpFast.Files.Formats;

/// <summary>
/// A grid as it is shown: in the anatomical axes nearest to its own, with the subject's right on the right and anterior
/// or superior up. Its axes are columns, rows and slices. Slices are axial, unless the image is one other plane.
/// </summary>
internal sealed class ViewSpace
{
    /// <summary>A slice that is longer than this for its width would be drawn as a line.</summary>
    private const double MostElongated = 50;

    private static readonly int[][] Orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

    /// <summary>For each of the scanner's axes, the letters of its low and its high end.</summary>
    private static readonly (string, string)[] Ends = [("L", "R"), ("P", "A"), ("I", "S")];

    private readonly ImageSpace _space;

    public ViewSpace(ImageSpace space, Box? crop = null)
    {
        _space = space;
        double[] affine = space.Affine;
        var grid = space.Grid;
        var box = crop ?? new(0, 0, 0, grid);
        int[] gridAxisOf = Orders.MaxBy(Agreement)!;
        WorldAxes = Array.ConvertAll(gridAxisOf, axis => grid[axis]) switch
        {
            [_, 1, > 1] => [0, 2, 1],
            [1, _, > 1] => [1, 2, 0],
            _ => [0, 1, 2],
        };

        GridAxes = Array.ConvertAll(WorldAxes, world => gridAxisOf[world]);
        foreach (var (index, axis) in GridAxes.Index())
        {
            bool isReversed = affine[(4 * WorldAxes[index]) + axis] < 0;
            Steps[index] = isReversed ? -grid.Stride(axis) : grid.Stride(axis);
            Origin += (box.Start(axis) + (isReversed ? box.Size[axis] - 1 : 0)) * grid.Stride(axis);
        }

        Size = new(box.Size[GridAxes[0]], box.Size[GridAxes[1]], box.Size[GridAxes[2]]);
        Lengths = Array.ConvertAll(GridAxes, axis => box.Size[axis] * space.VoxelSize(axis));

        // The sum of the cosines between the scanner's axes and the grid's, if they are paired in this order.
        double Agreement(int[] order) =>
            order.Select((axis, world) => Math.Abs(affine[(4 * world) + axis]) / space.VoxelSize(axis)).Sum();
    }

    public Grid Size { get; }

    /// <summary>The extent along each axis, in millimetres.</summary>
    public double[] Lengths { get; }

    /// <summary>The scanner's axis that each axis follows: 0 for x, 1 for y and 2 for z.</summary>
    public int[] WorldAxes { get; }

    /// <summary>The stored axis that each axis is.</summary>
    public int[] GridAxes { get; }

    /// <summary>The stored voxel at the first column, row and slice.</summary>
    public int Origin { get; }

    /// <summary>How far apart in storage neighbours are along each axis.</summary>
    public int[] Steps { get; } = new int[3];

    /// <summary>A slice's true height over its width, within what can be drawn.</summary>
    public double Aspect => Math.Clamp(Lengths[1] / Lengths[0], 1 / MostElongated, MostElongated);

    public (string Left, string Right) Sides => Letters(0);

    /// <summary>The letters for the ends of an axis, which are empty where the orientation is not known.</summary>
    public (string Low, string High) Letters(int axis) => _space.IsOriented ? Ends[WorldAxes[axis]] : ("", "");

    public int Voxel(int column, int row, int slice) =>
        Origin + (column * Steps[0]) + (row * Steps[1]) + (slice * Steps[2]);

    public int SliceOf(int voxel)
    {
        int stride = Math.Abs(Steps[2]), count = _space.Grid[GridAxes[2]];
        return Math.Abs((voxel / stride % count) - (Origin / stride % count));
    }

    /// <summary>Where the slice's centre is, as "z = 12".</summary>
    public string Caption(int slice) => Invariant($"{"xyz"[WorldAxes[2]]} = {Math.Round(Height(slice)) + 0}");

    /// <summary>The slice whose centre is nearest to a coordinate.</summary>
    public int SliceAt(double millimetres) =>
        Enumerable.Range(0, Size.Z).MinBy(slice => Math.Abs(Height(slice) - millimetres));

    /// <summary>Refuses coordinates of --slices that no slice holds.</summary>
    public void CheckSlices(IEnumerable<double> slices, string image)
    {
        foreach (double wanted in slices.Where(z => Math.Abs(Height(SliceAt(z)) - z) > Lengths[2] / Size.Z))
        {
            throw new InputException(Invariant($"--slices has {wanted}, and the slices of {image} lie from ")
                + $"{Caption(0)} to {Caption(Size.Z - 1)} mm.");
        }
    }

    /// <summary>The pixels of a slice whose longer side has this many.</summary>
    public (int Across, int Down) Pixels(int longer) =>
        Aspect > 1 ? ((int)Math.Round(longer / Aspect), longer) : (longer, (int)Math.Round(longer * Aspect));

    private double Height(int slice) => _space.ToMillimetres(Voxel(Size.X / 2, Size.Y / 2, slice))[WorldAxes[2]];
}
