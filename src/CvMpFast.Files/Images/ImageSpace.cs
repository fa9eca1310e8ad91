namespace CvMpFast.Files.Images;

/// <summary>Where a grid is in the scanner: both of NIfTI's forms, which pass unchanged to the output.</summary>
/// <param name="Grid">The grid.</param>
/// <param name="Spacing">pixdim[0] to pixdim[3]: the qform's handedness, then the voxel's size.</param>
/// <param name="QformCode">0 where there is no qform.</param>
/// <param name="Quaternion">The qform's b, c and d, then its offset.</param>
/// <param name="SformCode">0 where there is no sform.</param>
/// <param name="Rows">The sform's three rows.</param>
internal sealed record ImageSpace(
    Grid Grid, double[] Spacing, int QformCode, double[] Quaternion, int SformCode, double[] Rows)
{
    public const int Millimetres = 2;
    private const int Aligned = 2;

    /// <summary>NIfTI's code for the unit of length.</summary>
    public int Unit { get; init; } = Millimetres;

    public bool IsNifti2 { get; init; }

    /// <summary>Whether the file says which side is left.</summary>
    public bool IsOriented { get; init; } = QformCode > 0 || SformCode > 0;

    /// <summary>
    /// Three rows of four, from voxel indices to the file's unit: the sform, else the qform, else Analyze's convention.
    /// </summary>
    public double[] Affine => SformCode > 0 ? Rows
        : QformCode > 0 ? FromQuaternion()
        : Centred([(Grid.X - 1) / 2.0, (Grid.Y - 1) / 2.0, (Grid.Z - 1) / 2.0]);

    public double MillimetresPerUnit => Unit switch { 1 => 1000, 3 => 0.001, _ => 1 };

    /// <summary>The space of an array, from the top three rows of its affine if it has one.</summary>
    public static ImageSpace Of(Grid grid, IReadOnlyList<double>? affine)
    {
        if (affine is not null && (affine.Count is not (12 or 16) || !affine.All(double.IsFinite)))
        {
            throw new InputException("The affine must be a 4x4 matrix of finite numbers, row by row.");
        }

        double[] rows = affine is null ? [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0] : [.. affine.Take(12)];
        double[] spacing = [1, Length(rows, 0), Length(rows, 1), Length(rows, 2)];
        return new(grid, spacing, 0, new double[6], Aligned, rows) { IsOriented = affine is not null };
    }

    /// <summary>An Analyze image's space, with the voxel at <paramref name="origin"/> at 0.</summary>
    public ImageSpace WithOrigin(double[] origin) => this with { SformCode = Aligned, Rows = Centred(origin) };

    /// <summary>A voxel's size along one of its axes, in millimetres.</summary>
    public double VoxelSize(int axis) =>
        Length(Affine, axis) is > 0 and < 1e9 and var length ? length * MillimetresPerUnit : 1;

    public double[] ToMillimetres(int voxel)
    {
        var (i, j, k) = Grid.PositionOf(voxel);
        var position = Affine.Chunk(4).Select(row => (row[0] * i) + (row[1] * j) + (row[2] * k) + row[3]);
        return [.. position.Select(value => value * MillimetresPerUnit)];
    }

    /// <summary>A voxel's position in whole millimetres, for people to read.</summary>
    public string Place(int voxel) => string.Join(", ", ToMillimetres(voxel).Select(value => Rounded(value, 0)));

    /// <summary>
    /// Whether opposite corners and the axes' ends agree to a fiftieth of a voxel, which admits a qform's rounding.
    /// </summary>
    public bool Matches(ImageSpace other)
    {
        int[] corners = [0, Grid.X - 1, Grid.IndexOf(0, Grid.Y - 1), Grid.IndexOf(0, 0, Grid.Z - 1), Grid.Voxels - 1];
        double tolerance = 0.02 * Math.Min(VoxelSize(0), VoxelSize(1));
        return Grid == other.Grid && corners.All(voxel => Distance(voxel) <= tolerance);

        double Distance(int voxel) =>
            ToMillimetres(voxel).Zip(other.ToMillimetres(voxel), (a, b) => Math.Abs(a - b)).Max();
    }

    public override string ToString()
    {
        var rows = Affine.Chunk(4).Select(row => string.Join(' ', row.Select(value => Rounded(value, 4))));
        return $"{Grid} with affine [{string.Join("; ", rows)}]";
    }

    // Adding 0 turns −0 into 0.
    private static string Rounded(double value, int digits) => Invariant($"{Math.Round(value, digits) + 0}");

    private static double Length(double[] rows, int axis) =>
        Math.Sqrt((rows[axis] * rows[axis]) + (rows[4 + axis] * rows[4 + axis]) + (rows[8 + axis] * rows[8 + axis]));

    private double[] Centred(double[] origin) =>
    [
        -Spacing[1], 0, 0, origin[0] * Spacing[1],
        0, Spacing[2], 0, -origin[1] * Spacing[2],
        0, 0, Spacing[3], -origin[2] * Spacing[3],
    ];

    /// <summary>The rotation of the unit quaternion (a, b, c, d), times the voxel's size, and the offset.</summary>
    private double[] FromQuaternion()
    {
        double b = Quaternion[0], c = Quaternion[1], d = Quaternion[2], squares = (b * b) + (c * c) + (d * d);
        double a = Math.Sqrt(Math.Max(0, 1 - squares)), s = 2 / Math.Max(1, squares);
        double[][] rotation =
        [
            [1 - (s * ((c * c) + (d * d))), s * ((b * c) - (a * d)), s * ((b * d) + (a * c))],
            [s * ((b * c) + (a * d)), 1 - (s * ((b * b) + (d * d))), s * ((c * d) - (a * b))],
            [s * ((b * d) - (a * c)), s * ((c * d) + (a * b)), 1 - (s * ((b * b) + (c * c)))],
        ];
        double x = Spacing[1], y = Spacing[2], z = Spacing[3] * Spacing[0];
        return [.. rotation.SelectMany((row, i) => (double[])[row[0] * x, row[1] * y, row[2] * z, Quaternion[3 + i]])];
    }
}
