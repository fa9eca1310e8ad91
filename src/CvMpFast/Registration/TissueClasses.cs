using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Registration;

/// <summary>
/// A template at one level of detail. Each cell is one vector, of the shares that it has of each class of tissue.
/// There is a border of empty cells, and all beyond is empty too.
/// </summary>
internal sealed class TissueClasses
{
    /// <summary>The classes of the brain come first, then those around it. The last lane is left for the air.</summary>
    public const int Count = 8, InBrain = 5, AroundBrain = 2;

    private readonly Grid _grid;
    private readonly Vector256<float>[] _cells;

    /// <summary>For the cells without their border, and the affine from their indices to millimetres.</summary>
    public TissueClasses(Grid inner, AffineMap toSpace)
    {
        _grid = new(inner.X + 2, inner.Y + 2, inner.Z + 2);
        _cells = new Vector256<float>[_grid.Voxels];
        ToCells = AffineMap.Shift(Vector3.One) * toSpace.Inverse();
    }

    /// <summary>From millimetres to the indices that <see cref="Sample"/> takes.</summary>
    public AffineMap ToCells { get; }

    /// <summary>Gives a cell some classes' shares, from <paramref name="firstClass"/> on, times a factor.</summary>
    public void Set(int x, int y, int z, int firstClass, ReadOnlySpan<float> shares, float factor)
    {
        var cell = _cells.AsSpan(_grid.IndexOf(x + 1, y + 1, z + 1), 1);
        shares.CopyTo(MemoryMarshal.Cast<Vector256<float>, float>(cell)[firstClass..]);
        cell[0] *= factor;
    }

    /// <summary>The image that the classes make at these brightnesses, of which the last is the air's.</summary>
    public SpatialImage Image(Vector256<float> brightness) => new(
        _grid,
        Array.ConvertAll(_cells, shares => Vector256.Sum(shares * brightness) + brightness[Count - 1]),
        ToCells.Inverse());

    /// <summary>Whether indices lie within the cells that are not the border.</summary>
    [MethodImpl(Kernel.Inline)]
    public bool Holds(Vector3 at) =>
        Vector3.GreaterThanAll(at, Vector3.One) && Vector3.LessThanAll(at, new(_grid.X - 2, _grid.Y - 2, _grid.Z - 2));

    public TissueClasses Halved()
    {
        var toSpace = ToCells.Inverse() * AffineMap.Shift(new(1.5f)) * AffineMap.Scaling(2, 2, 2);
        var half = new TissueClasses(new((_grid.X - 1) / 2, (_grid.Y - 1) / 2, (_grid.Z - 1) / 2), toSpace);
        for (int z = 1; z < _grid.Z - 1; z++)
        {
            for (int y = 1; y < _grid.Y - 1; y++)
            {
                int from = _grid.IndexOf(0, y, z), to = half._grid.IndexOf(0, (y + 1) / 2, (z + 1) / 2);
                for (int x = 1; x < _grid.X - 1; x++)
                {
                    half._cells[to + ((x + 1) / 2)] += _cells[from + x] / Corners.Count;
                }
            }
        }

        return half;
    }

    /// <summary>
    /// The classes' shares c at a point, by trilinear interpolation, and the slope of a·c along each of the cells'
    /// axes.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public Vector256<float> Sample(Vector3 at, Vector256<float> a, out Vector3 slope)
    {
        if (!Vector3.GreaterThanAll(at, Vector3.Zero)
            || !Vector3.LessThanAll(at, new(_grid.X - 1, _grid.Y - 1, _grid.Z - 1)))
        {
            slope = default;
            return default;
        }

        int x = (int)at.X, y = (int)at.Y, z = (int)at.Z, row = _grid.X, plane = _grid.X * _grid.Y;
        var share = at - new Vector3(x, y, z);
        var c = _cells.AsSpan(x + (row * y) + (plane * z), plane + row + 2);

        // Along x on the four edges of the cube, then along y on its two faces, then along z.
        Vector256<float> x00 = c[1] - c[0], x10 = c[row + 1] - c[row];
        Vector256<float> x01 = c[plane + 1] - c[plane], x11 = c[plane + row + 1] - c[plane + row];
        Vector256<float> v00 = c[0] + (x00 * share.X), v01 = c[plane] + (x01 * share.X);
        Vector256<float> y0 = c[row] + (x10 * share.X) - v00, y1 = c[plane + row] + (x11 * share.X) - v01;
        Vector256<float> v0 = v00 + (y0 * share.Y), alongZ = v01 + (y1 * share.Y) - v0;
        var alongX = Between(Between(x00, x10, share.Y), Between(x01, x11, share.Y), share.Z);
        slope = new(Vector256.Sum(a * alongX), Vector256.Sum(a * Between(y0, y1, share.Z)), Vector256.Sum(a * alongZ));
        return v0 + (alongZ * share.Z);
    }

    [MethodImpl(Kernel.Inline)]
    private static Vector256<float> Between(Vector256<float> from, Vector256<float> to, float share) =>
        from + ((to - from) * share);
}
