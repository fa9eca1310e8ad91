using CvMpFast.Files.Images;

namespace CvMpFast.Files.Report;

/// <summary>
/// A grid as it is shown: in the anatomical axes nearest to its own, with the subject's right on the right and anterior or
/// superior up. Slices are axial, unless the image is one plane of another kind.
/// </summary>
internal sealed class ViewSpace
{
    private static readonly int[][] Orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

    private readonly ImageSpace _space;
    private readonly int[] _worldAxes;
    private readonly int[] _steps = new int[3];
    private readonly int _origin;

    public ViewSpace(ImageSpace space)
    {
        _space = space;
        double[] affine = space.Affine;
        var grid = space.Grid;
        int[] gridAxisOf = Orders.MaxBy(order => order.Select((axis, world) => Math.Abs(affine[(4 * world) + axis]) / space.VoxelSize(axis)).Sum())!;
        _worldAxes = grid[gridAxisOf[2]] == 1 ? [0, 1, 2] : grid[gridAxisOf[1]] == 1 ? [0, 2, 1] : grid[gridAxisOf[0]] == 1 ? [1, 2, 0] : [0, 1, 2];
        int[] axes = Array.ConvertAll(_worldAxes, world => gridAxisOf[world]);
        for (int i = 0; i < 3; i++)
        {
            bool isReversed = affine[(4 * _worldAxes[i]) + axes[i]] < 0;
            _steps[i] = isReversed ? -grid.Stride(axes[i]) : grid.Stride(axes[i]);
            _origin += isReversed ? (grid[axes[i]] - 1) * grid.Stride(axes[i]) : 0;
        }

        Size = new(grid[axes[0]], grid[axes[1]], grid[axes[2]]);
        Aspect = Math.Clamp(Size.Y * space.VoxelSize(axes[1]) / (Size.X * space.VoxelSize(axes[0])), 0.02, 50);
    }

    /// <summary>Columns, rows and slices.</summary>
    public Grid Size { get; }

    /// <summary>A slice's true height over its width.</summary>
    public double Aspect { get; }

    /// <summary>The letters for a slice's left and right, where the image's orientation is known.</summary>
    public (string Left, string Right) Sides => !_space.IsOriented ? ("", "") : _worldAxes[0] == 0 ? ("L", "R") : ("P", "A");

    public int Voxel(int column, int row, int slice) => _origin + (column * _steps[0]) + (row * _steps[1]) + (slice * _steps[2]);

    /// <summary>Where the slice's centre is, as "z=12".</summary>
    public string Caption(int slice) => Invariant($"{"xyz"[_worldAxes[2]]}={Math.Round(_space.ToMillimetres(Voxel(Size.X / 2, Size.Y / 2, slice))[_worldAxes[2]]) + 0}");

    /// <summary>The pixels of a slice whose longer side has this many.</summary>
    public (int Across, int Down) Pixels(int longer) => Aspect > 1 ? ((int)Math.Round(longer / Aspect), longer) : (longer, (int)Math.Round(longer * Aspect));

    /// <summary>A value for each voxel, slice by slice and row by row from the bottom.</summary>
    public TValue[] Sample<TValue>(Func<int, TValue> valueOf)
    {
        var values = new TValue[Size.Voxels];
        for (int line = 0, i = 0; line < Size.Y * Size.Z; line++)
        {
            for (int column = 0, voxel = Voxel(0, line % Size.Y, line / Size.Y); column < Size.X; column++, voxel += _steps[0])
            {
                values[i++] = valueOf(voxel);
            }
        }

        return values;
    }
}
