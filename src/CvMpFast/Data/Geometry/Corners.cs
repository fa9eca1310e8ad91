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

    [MethodImpl(Kernel.Inline)]
    public float Weight(int corner) => ((corner & 1) != 0 ? _share.X : 1 - _share.X)
        * ((corner & 2) != 0 ? _share.Y : 1 - _share.Y)
        * ((corner & 4) != 0 ? _share.Z : 1 - _share.Z);
}
