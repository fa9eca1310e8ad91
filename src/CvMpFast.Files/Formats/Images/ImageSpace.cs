using System.Numerics;
using CvMpFast.Data;

namespace CvMpFast.Files.Formats;

/// <summary>One of NIfTI's two ways to give a grid's affine. Its code is 0 where the file does not use it.</summary>
internal sealed record SpaceForm(int Code, double[] Values)
{
    public static SpaceForm NoQform => new(0, new double[6]);

    public static SpaceForm NoSform => new(0, new double[12]);
}

/// <summary>
/// Where a grid is in the scanner: both of NIfTI's forms, which pass unchanged to the output. The spacing is pixdim[0]
/// to pixdim[3]. The qform has the quaternion's b, c and d and then the offset, and the sform three rows of four.
/// </summary>
internal sealed record ImageSpace(Grid Grid, double[] Spacing, SpaceForm Qform, SpaceForm Sform)
{
    public const int Millimetres = 2;

    /// <summary>NIfTI's codes for a form's space. Higher ones are templates.</summary>
    public const int Scanner = 1, Aligned = 2;

    /// <summary>In the file's unit. Even in microns this is a kilometre, so a longer voxel is damage.</summary>
    private const double LongestVoxel = 1e9;

    /// <summary>The share of a voxel by which two files of one grid may differ. It admits a qform's rounding.</summary>
    private const double CornerTolerance = 0.02;

    /// <summary>Two headers round one direction or size differently by less than this share.</summary>
    private const double Rounding = 1e-3;

    /// <summary>NIfTI's code for the unit of length.</summary>
    public int Unit { get; init; } = Millimetres;

    public bool IsNifti2 { get; init; }

    public bool IsOriented { get; init; } = Qform.Code > 0 || Sform.Code > 0;

    /// <summary>
    /// Three rows of four, from voxel indices to the file's unit: the sform, else the qform, else Analyze's convention.
    /// </summary>
    public double[] Affine => Sform.Code > 0 ? Sform.Values
        : Qform.Code > 0 ? FromQuaternion()
        : Centred([(Grid.X - 1) / 2.0, (Grid.Y - 1) / 2.0, (Grid.Z - 1) / 2.0]);

    public double MillimetresPerUnit => Unit switch { 1 => 1000, 3 => 0.001, _ => 1 };

    /// <summary>From voxel indices to millimetres.</summary>
    public AffineMap ToScanner => new(Array.ConvertAll(Affine, value => value * MillimetresPerUnit));

    /// <summary>Whether it has both forms, and one is the other's mirror image.</summary>
    public bool HasMirroredForms =>
        Qform.Code > 0 && Sform.Code > 0 && new AffineMap(FromQuaternion()).Determinant * ToScanner.Determinant < 0;

    /// <summary>
    /// From our millimetres to those of ITK, which takes the qform unless the sform is the scanner's or the only one.
    /// With neither, it has the axes run to the left, the back and the top.
    /// </summary>
    public AffineMap ToItk => (Sform.Code, Qform.Code) switch
    {
        ( > Scanner, > 0) => (this with { Sform = SpaceForm.NoSform }).ToScanner * ToScanner.Inverse(),
        (0, 0) => AffineMap.Scaling(-VoxelSize(0), -VoxelSize(1), VoxelSize(2)) * ToScanner.Inverse(),
        _ => AffineMap.Identity,
    };

    /// <summary>The scanner's z, which is the direction of B0, along the grid's axes.</summary>
    public Vector3? FieldDirection =>
        IsOriented && new Vector3(Cosine(0), Cosine(1), Cosine(2)) is var z && z.Length() > 0 ? z / z.Length() : null;

    /// <summary>In cubic millimetres.</summary>
    public double VoxelVolume => VoxelSize(0) * VoxelSize(1) * VoxelSize(2);

    /// <summary>The space of an array, from the top three rows of its affine if it has one.</summary>
    public static ImageSpace Of(Grid grid, IReadOnlyList<double>? affine)
    {
        if (affine is not null && (affine.Count is not (12 or 16) || !affine.All(double.IsFinite)))
        {
            throw new InputException("The affine must be a 4x4 matrix of finite numbers, row by row.");
        }

        double[] rows = affine is null ? [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0] : [.. affine.Take(12)];
        double[] spacing = [1, Length(rows, 0), Length(rows, 1), Length(rows, 2)];
        return new(grid, spacing, SpaceForm.NoQform, new(Aligned, rows)) { IsOriented = affine is not null };
    }

    public static ImageSpace Of(SpatialImage image) =>
        Of(image.Grid, [.. Enumerable.Range(0, 12).Select(entry => image.ToSpace[entry / 4, entry % 4])]);

    /// <summary>An Analyze image's space, with the voxel at <paramref name="origin"/> at 0.</summary>
    public ImageSpace WithOrigin(double[] origin) => this with { Sform = new(Aligned, Centred(origin)) };

    /// <summary>A voxel's size along one of its axes, in millimetres.</summary>
    public double VoxelSize(int axis)
    {
        double length = Length(Affine, axis);
        return length is > 0 and < LongestVoxel ? length * MillimetresPerUnit : 1;
    }

    public double[] ToMillimetres(int voxel)
    {
        var (i, j, k) = Grid.PositionOf(voxel);
        var position = Affine.Chunk(4).Select(row => (row[0] * i) + (row[1] * j) + (row[2] * k) + row[3]);
        return [.. position.Select(value => value * MillimetresPerUnit)];
    }

    /// <summary>Whether opposite corners and the axes' ends agree.</summary>
    public bool Matches(ImageSpace other)
    {
        int[] corners = [0, Grid.X - 1, Grid.IndexOf(0, Grid.Y - 1), Grid.IndexOf(0, 0, Grid.Z - 1), Grid.Voxels - 1];
        double tolerance = CornerTolerance * Math.Min(VoxelSize(0), VoxelSize(1));
        return Grid == other.Grid && corners.All(voxel => Distance(voxel) <= tolerance);

        double Distance(int voxel) =>
            ToMillimetres(voxel).Zip(other.ToMillimetres(voxel), (a, b) => Math.Abs(a - b)).Max();
    }

    /// <summary>
    /// The pose that takes a point on this grid to the same scanner coordinates on another grid. It is null unless the
    /// two are one grid that was shifted, and rotated by under 45 degrees.
    /// </summary>
    public Pose? PoseOn(ImageSpace other)
    {
        var pose = Pose.Of(other.FromCentre().Inverse() * FromCentre());
        var posed = other.FromCentre() * pose.ToMap();
        var actual = FromCentre();
        bool isRigid = Enumerable.Range(0, 3).All(row =>
            Math.Abs((VoxelSize(row) / other.VoxelSize(row)) - 1) < Rounding
            && Enumerable.Range(0, 3).All(column => Math.Abs(posed[row, column] - actual[row, column]) < Rounding));
        bool isKnown = IsOriented && other.IsOriented;
        return Grid == other.Grid && isKnown && isRigid && pose.LargestAngle < Math.PI / 4 ? pose : null;
    }

    public override string ToString()
    {
        // Adding 0 turns −0 into 0.
        var rows = Affine.Select(value => Invariant($"{Math.Round(value, 4) + 0}")).Chunk(4);
        return $"{Grid} with affine [{string.Join("; ", rows.Select(row => string.Join(' ', row)))}]";
    }

    private static double Length(double[] rows, int axis) =>
        Math.Sqrt((rows[axis] * rows[axis]) + (rows[4 + axis] * rows[4 + axis]) + (rows[8 + axis] * rows[8 + axis]));

    private float Cosine(int axis) => (float)(ToScanner[2, axis] / VoxelSize(axis));

    /// <summary>From millimetres along the grid's axes, counted from its centre, to the scanner's.</summary>
    private AffineMap FromCentre()
    {
        var toIndices = AffineMap.Of((axis, column) =>
            column == 3 ? (Grid[axis] - 1) / 2.0 : column == axis ? 1 / VoxelSize(axis) : 0);
        return ToScanner * toIndices;
    }

    private double[] Centred(double[] origin) =>
    [
        -Spacing[1], 0, 0, origin[0] * Spacing[1],
        0, Spacing[2], 0, -origin[1] * Spacing[2],
        0, 0, Spacing[3], -origin[2] * Spacing[3],
    ];

    /// <summary>The rotation of the unit quaternion (a, b, c, d), times the voxel's size, and the offset.</summary>
    private double[] FromQuaternion()
    {
        double[] quaternion = Qform.Values;
        double b = quaternion[0], c = quaternion[1], d = quaternion[2];
        double sumOfSquares = (b * b) + (c * c) + (d * d);
        double a = Math.Sqrt(Math.Max(0, 1 - sumOfSquares));
        double s = 2 / Math.Max(1, sumOfSquares);
        double[][] rotation =
        [
            [1 - (s * ((c * c) + (d * d))), s * ((b * c) - (a * d)), s * ((b * d) + (a * c))],
            [s * ((b * c) + (a * d)), 1 - (s * ((b * b) + (d * d))), s * ((c * d) - (a * b))],
            [s * ((b * d) - (a * c)), s * ((c * d) + (a * b)), 1 - (s * ((b * b) + (c * c)))],
        ];
        double x = Spacing[1], y = Spacing[2], z = Spacing[3] * Spacing[0];
        return [.. rotation.SelectMany((row, i) => (double[])[row[0] * x, row[1] * y, row[2] * z, quaternion[3 + i]])];
    }
}
