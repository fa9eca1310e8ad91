namespace CvMpFast.Data;

/// <summary>
/// Where the head is in a scan, relative to the reference. It has rotated about the image's first, second and third
/// axis, in that order and through the grid's centre, and has then shifted along them. Angles are in radians and shifts
/// in mm.
/// </summary>
internal readonly record struct Pose(double X, double Y, double Z, double AboutX, double AboutY, double AboutZ)
{
    public const int Parameters = 6;

    /// <summary>The radius at which framewise displacement counts a rotation (Power and others, 2012).</summary>
    private const double HeadRadius = 50;

    public static IReadOnlyList<string> Names { get; } = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"];

    public double LargestAngle => Math.Max(Math.Abs(AboutX), Math.Max(Math.Abs(AboutY), Math.Abs(AboutZ)));

    public double this[int parameter] =>
        parameter switch { 0 => X, 1 => Y, 2 => Z, 3 => AboutX, 4 => AboutY, _ => AboutZ };

    public static Pose Of(Func<int, double> parameter) =>
        new(parameter(0), parameter(1), parameter(2), parameter(3), parameter(4), parameter(5));

    public static Pose Of(AffineMap rigid) => new(
        rigid[0, 3],
        rigid[1, 3],
        rigid[2, 3],
        Math.Atan2(rigid[2, 1], rigid[2, 2]),
        -Math.Asin(Math.Clamp(rigid[2, 0], -1, 1)),
        Math.Atan2(rigid[1, 0], rigid[0, 0]));

    /// <summary>From a point of the reference to the same tissue in the scan: p ↦ Rz Ry Rx p + shift.</summary>
    public AffineMap ToMap()
    {
        var ((sx, cx), (sy, cy), (sz, cz)) = (Math.SinCos(AboutX), Math.SinCos(AboutY), Math.SinCos(AboutZ));
        return new(
        [
            cy * cz, (sx * sy * cz) - (cx * sz), (cx * sy * cz) + (sx * sz), X,
            cy * sz, (sx * sy * sz) + (cx * cz), (cx * sy * sz) - (sx * cz), Y,
            -sy, sx * cy, cx * cy, Z,
        ]);
    }

    /// <summary>The sum of the six parameters' absolute changes from another pose, in millimetres.</summary>
    public double FramewiseDisplacement(Pose before, double headScale = 1)
    {
        double sum = 0;
        for (int k = 0; k < Parameters; k++)
        {
            sum += Math.Abs(this[k] - before[k]) * (k < 3 ? 1 : HeadRadius * headScale);
        }

        return sum;
    }
}
