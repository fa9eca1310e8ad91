using System.Runtime.CompilerServices;

namespace CvMpFast;

/// <summary>The size of an image in voxels. Flat arrays run through x first, then y, then z, as NIfTI does.</summary>
/// <param name="X">Voxels along the first axis.</param>
/// <param name="Y">Voxels along the second axis.</param>
/// <param name="Z">Voxels along the third axis.</param>
public readonly record struct Grid(int X, int Y, int Z = 1)
{
    internal const int MostVoxels = 1 << 27;

    /// <summary>The number of voxels.</summary>
    public int Voxels => checked(X * Y * Z);

    internal int ThinnestSide => Math.Min(X, Math.Min(Y, Z));

    internal int this[int axis] => axis switch { 0 => X, 1 => Y, _ => Z };

    /// <summary>A voxel's index in a flat array.</summary>
    /// <param name="x">Its first coordinate, from 0.</param>
    /// <param name="y">Its second coordinate.</param>
    /// <param name="z">Its third coordinate.</param>
    /// <returns>x + X · (y + Y · z).</returns>
    public int IndexOf(int x, int y, int z = 0) => (uint)x < (uint)X && (uint)y < (uint)Y && (uint)z < (uint)Z
        ? x + (X * (y + (Y * z)))
        : throw new ArgumentOutOfRangeException(nameof(x), Invariant($"({x}, {y}, {z}) is outside {this}."));

    /// <summary>The size as <c>80x80x35</c>.</summary>
    /// <returns>The text.</returns>
    public override string ToString() => Invariant($"{X}x{Y}x{Z}");

    /// <summary>A grid from sizes that may be anything, such as a header's.</summary>
    internal static Grid Checked(long x, long y, long z, string subject) =>
        x > 0 && y > 0 && z > 0 && (double)x * y * z <= MostVoxels
            ? new Grid((int)x, (int)y, (int)z)
            : throw new InputException(Invariant(
                $"{subject}: a volume of {x}x{y}x{z} voxels is outside the limits of 1 to {MostVoxels} voxels."));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal (int X, int Y, int Z) PositionOf(int index)
    {
        var (row, x) = Math.DivRem(index, X);
        var (z, y) = Math.DivRem(row, Y);
        return (x, y, z);
    }

    internal int Stride(int axis) => axis switch { 0 => 1, 1 => X, _ => X * Y };
}
