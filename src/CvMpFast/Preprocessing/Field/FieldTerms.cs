using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Preprocessing;

/// <summary>
/// The polynomial that describes the field's phase within a slice: 1, a, b, a², ab and b², where a and b are the
/// slice's two coordinates, each from −1 to 1.
/// </summary>
internal static class FieldTerms
{
    public const int Order = 2, Count = 6;

    /// <summary>With fewer voxels for each term, the fit would follow single voxels, active ones too.</summary>
    public const int VoxelsPerTerm = 12;

    /// <summary>How many terms so many voxels can carry: none, a constant, a plane, or all.</summary>
    public static int For(int voxels) => (voxels / VoxelsPerTerm) switch
    {
        0 => 0,
        < 3 => 1,
        < Count => 3,
        _ => Count,
    };

    /// <summary>
    /// The rows of (P'WP)⁻¹. A small ridge serves slices whose voxels lie on a line, and terms that are not in use.
    /// </summary>
    public static double[][] Invert(double[][] gram)
    {
        double ridge = (1e-6 * gram[0][0]) + 1e-30;
        return CreateMatrix.Dense(Count, Count, (j, k) => gram[j][k] + (j == k ? ridge : 0)).Inverse().ToRowArrays();
    }
}
