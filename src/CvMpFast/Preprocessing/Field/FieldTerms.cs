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
    /// The inverse of the terms' normal matrix. A small ridge serves slices whose voxels lie on a line, and terms that
    /// are not in use.
    /// </summary>
    public static double[] Invert(ReadOnlySpan<double> gram)
    {
        var matrix = Matrix<double>.Build.Dense(Count, Count, gram[..(Count * Count)].ToArray());
        for (int j = 0; j < Count; j++)
        {
            matrix[j, j] += (1e-6 * gram[0]) + 1e-30;
        }

        return matrix.Inverse().AsColumnMajorArray();
    }

    /// <summary>The product of a symmetric matrix of the terms with a vector.</summary>
    public static double[] Multiply(ReadOnlySpan<double> matrix, ReadOnlySpan<double> vector)
    {
        var product = new double[Count];
        for (int j = 0; j < Count; j++)
        {
            product[j] = Numbers.Dot(matrix.Slice(j * Count, Count), vector);
        }

        return product;
    }
}
