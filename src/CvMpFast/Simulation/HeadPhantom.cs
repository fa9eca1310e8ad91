namespace CvMpFast.Simulation;

/// <summary>
/// A head as formulas of the point within it, in millimetres from its centre. So it can be sampled at any pose without
/// interpolation, and shares nothing with the resampling that it tests.
/// </summary>
internal static class HeadPhantom
{
    /// <summary>The half-widths of its ellipsoid.</summary>
    private const double HalfX = 52, HalfY = 64, HalfZ = 40;

    /// <summary>Its edge fades over this share of them, which is about two voxels.</summary>
    private const double Edge = 0.12;

    /// <summary>1 inside the head, falling smoothly to 0 outside it.</summary>
    public static double Tissue(double x, double y, double z) =>
        SmoothStep((1 - Length(x / HalfX, y / HalfY, z / HalfZ)) / Edge);

    /// <summary>
    /// The magnitude at rest, near 1: folds that no rotation or shift maps onto themselves, and a ventricle.
    /// </summary>
    public static double Anatomy(double x, double y, double z)
    {
        double folds = Math.Sin((0.36 * x) + (1.5 * Math.Sin(0.11 * y))) * Math.Sin((0.31 * y) + (0.13 * z));
        double layers = Math.Sin((0.33 * z) + (0.09 * x) - (0.07 * y));
        return 1 + (0.17 * folds) + (0.1 * layers) + (0.4 * Ball(x * 1.8, y - 4, (z - 3) * 1.8, 20));
    }

    /// <summary>The phase at rest, in radians at an echo time of 30 ms. It wraps a few times across the head.</summary>
    public static double Phase(double x, double y, double z) => (0.05 * x) + (0.0009 * y * y) + (0.04 * z);

    /// <summary>
    /// How the head's own field changes as it nods, in radians for each radian: most above the sinuses.
    /// </summary>
    public static double FieldOfNod(double x, double y, double z) => 12 * Ball(x, y - 58, z + 22, 40);

    /// <summary>Where the magnitude responds, from 0 to 1: a region on each side.</summary>
    public static double MagnitudeResponse(double x, double y, double z) =>
        Ball(x + 26, y + 12, z - 6, 15) + Ball(x - 24, y + 30, z - 6, 12);

    /// <summary>Where the phase responds, from −1 to 1: within the second region, and alone further forward.</summary>
    public static double PhaseResponse(double x, double y, double z) =>
        Ball(x - 24, y + 30, z - 6, 10) - Ball(x - 18, y - 20, z - 6, 10);

    /// <summary>1 at the centre, and 0 from the radius on. It fades over the outer third.</summary>
    private static double Ball(double x, double y, double z, double radius) =>
        SmoothStep(3 * (1 - (Length(x, y, z) / radius)));

    private static double Length(double x, double y, double z) => Math.Sqrt((x * x) + (y * y) + (z * z));

    private static double SmoothStep(double value) =>
        value <= 0 ? 0 : value >= 1 ? 1 : value * value * (3 - (2 * value));
}
