using System.Numerics;
using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>A map of space, p ↦ A p + b, as three rows of four: each row of A, and then its entry of b.</summary>
internal sealed class AffineMap(double[] entries)
{
    private readonly double[] _entries = entries;
    private readonly Matrix4x4 _single = Single(entries);

    public static AffineMap Identity { get; } = Scaling(1, 1, 1);

    public double Determinant =>
        (this[0, 0] * Cofactor(0, 0)) + (this[0, 1] * Cofactor(0, 1)) + (this[0, 2] * Cofactor(0, 2));

    public double this[int row, int column] => _entries[(4 * row) + column];

    /// <summary>The map that applies <paramref name="first"/> and then <paramref name="second"/>.</summary>
    public static AffineMap operator *(AffineMap second, AffineMap first) => Of((row, column) =>
        (second[row, 0] * first[0, column]) + (second[row, 1] * first[1, column]) + (second[row, 2] * first[2, column])
        + (column == 3 ? second[row, 3] : 0));

    public static AffineMap Of(Func<int, int, double> entry)
    {
        var entries = new double[12];
        for (int i = 0; i < entries.Length; i++)
        {
            entries[i] = entry(i / 4, i % 4);
        }

        return new(entries);
    }

    public static AffineMap Scaling(double x, double y, double z) => new([x, 0, 0, 0, 0, y, 0, 0, 0, 0, z, 0]);

    public static AffineMap Shift(Vector3 by) => new([1, 0, 0, by.X, 0, 1, 0, by.Y, 0, 0, 1, by.Z]);

    /// <summary>Where a step along an axis goes. Column 3 is where the origin goes.</summary>
    public Vector3 Column(int column) => new((float)this[0, column], (float)this[1, column], (float)this[2, column]);

    /// <summary>One coordinate of the point that (x, y, z) goes to.</summary>
    public double Apply(int row, double x, double y, double z) =>
        (this[row, 0] * x) + (this[row, 1] * y) + (this[row, 2] * z) + this[row, 3];

    /// <summary>Where a point goes, in single precision.</summary>
    [MethodImpl(Kernel.Inline)]
    public Vector3 Apply(Vector3 point) => Vector3.Transform(point, _single);

    /// <summary>A function's gradient before this map, from its gradient after it: A' g.</summary>
    [MethodImpl(Kernel.Inline)]
    public Vector3 Pull(Vector3 gradient) => Vector3.TransformNormal(gradient, Matrix4x4.Transpose(_single));

    /// <summary>The inverse, by Cramer's rule.</summary>
    public AffineMap Inverse()
    {
        double determinant = Determinant;
        var linear = Of((row, column) => column == 3 ? 0 : Cofactor(column, row) / determinant);
        return Of((row, column) =>
            column == 3 ? -linear.Apply(row, this[0, 3], this[1, 3], this[2, 3]) : linear[row, column]);
    }

    private double Cofactor(int row, int column)
    {
        int r1 = (row + 1) % 3, r2 = (row + 2) % 3, c1 = (column + 1) % 3, c2 = (column + 2) % 3;
        return (this[r1, c1] * this[r2, c2]) - (this[r1, c2] * this[r2, c1]);
    }

    private static Matrix4x4 Single(double[] entries)
    {
        var matrix = Matrix4x4.Identity;
        for (int i = 0; i < 12; i++)
        {
            matrix[i % 4, i / 4] = (float)entries[i];
        }

        return matrix;
    }
}
