using System.Numerics;
using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>
/// The eight voxels around a position between them, and their trilinear weights. Beyond the outermost voxels' centres,
/// those voxels count alone. A corner's three bits say whether it is the upper one along x, y and z.
/// </summary>
internal readonly struct Corners
{
    public const int Count = 8;

    private readonly int _first, _stepX, _stepY, _stepZ;
    private readonly Vector3 _share;

    [MethodImpl(Kernel.Inline)]
    public Corners(Grid grid, Vector3 indices)
    {
        var inside = Vector3.Clamp(indices, Vector3.Zero, new(grid.X - 1, grid.Y - 1, grid.Z - 1));
        int x = (int)inside.X, y = (int)inside.Y, z = (int)inside.Z;
        _share = inside - new Vector3(x, y, z);
        _first = x + (grid.X * (y + (grid.Y * z)));
        _stepX = x + 1 < grid.X ? 1 : 0;
        _stepY = y + 1 < grid.Y ? grid.X : 0;
        _stepZ = z + 1 < grid.Z ? grid.X * grid.Y : 0;
    }

    /// <summary>The voxel that holds a position, or null if that is outside the grid.</summary>
    [MethodImpl(Kernel.Inline)]
    public static int? Nearest(Grid grid, Vector3 indices)
    {
        var from = indices + new Vector3(0.5f);
        bool isInside = Vector3.GreaterThanOrEqualAll(from, Vector3.Zero)
            && Vector3.LessThanAll(from, new(grid.X, grid.Y, grid.Z));
        return isInside ? (int)from.X + (grid.X * ((int)from.Y + (grid.Y * (int)from.Z))) : null;
    }

    [MethodImpl(Kernel.Inline)]
    public int Voxel(int corner) =>
        _first + ((corner & 1) * _stepX) + (((corner >> 1) & 1) * _stepY) + ((corner >> 2) * _stepZ);

    /// <summary>Along x on the four edges of the cube, then along y on its two faces, then along z.</summary>
    [MethodImpl(Kernel.Inline)]
    public float Interpolate(float[] values)
    {
        int a = _first, b = a + _stepY, c = a + _stepZ, d = c + _stepY;
        var low = new Vector4(values[a], values[b], values[c], values[d]);
        var high = new Vector4(values[a + _stepX], values[b + _stepX], values[c + _stepX], values[d + _stepX]);
        var edges = low + ((high - low) * _share.X);
        float near = edges.X + ((edges.Y - edges.X) * _share.Y), far = edges.Z + ((edges.W - edges.Z) * _share.Y);
        return near + ((far - near) * _share.Z);
    }

    [MethodImpl(Kernel.Inline)]
    public Vector3 Interpolate(Vector3[] values)
    {
        var share = _share;
        int stepX = _stepX, stepY = _stepY;
        var near = Face(_first);
        return near + ((Face(_first + _stepZ) - near) * share.Z);

        [MethodImpl(Kernel.Inline)]
        Vector3 Face(int at)
        {
            var front = values[at] + ((values[at + stepX] - values[at]) * share.X);
            var back = values[at + stepY] + ((values[at + stepY + stepX] - values[at + stepY]) * share.X);
            return front + ((back - front) * share.Y);
        }
    }

    [MethodImpl(Kernel.Inline)]
    public float Weight(int corner) => ((corner & 1) != 0 ? _share.X : 1 - _share.X)
        * ((corner & 2) != 0 ? _share.Y : 1 - _share.Y)
        * ((corner & 4) != 0 ? _share.Z : 1 - _share.Z);
}
