using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>
/// The analysed voxels around each one, and means over them. One voxel's own autocorrelation is so noisy that whitening
/// with it would widen the tails of z, so it is pooled.
/// </summary>
internal sealed class NeighbourPool
{
    public const int MostNeighbours = 27;

    /// <summary>The voxel of each store index, and −1 where it is not analysed.</summary>
    private readonly int[] _voxels;

    /// <summary>Each one's index in a grid with a margin, which spares the inner loop a test for the edge.</summary>
    private readonly LaneBuffer<int> _paddedIndices;

    /// <summary>The store index at each voxel of that grid, and −1 where none is analysed.</summary>
    private readonly LaneBuffer<int> _storeIndices;

    /// <summary>The steps from a voxel of that grid to its neighbours and itself.</summary>
    private readonly int[] _steps;

    public NeighbourPool(Arena arena, Grid grid, int[] voxels, int reach)
    {
        _voxels = voxels;
        var padded = new Grid(grid.X + (2 * Margin(0)), grid.Y + (2 * Margin(1)), grid.Z + (2 * Margin(2)));
        _steps = [.. from z in StepsAlong(2) from y in StepsAlong(1) from x in StepsAlong(0) select x + y + z];
        _paddedIndices = arena.Take<int>(voxels.Length);
        _storeIndices = arena.Take<int>(padded.Voxels, zeroed: false);
        _storeIndices.Span.Fill(-1);
        for (int index = 0; index < voxels.Length; index++)
        {
            if (voxels[index] >= 0)
            {
                var (x, y, z) = grid.PositionOf(voxels[index]);
                _paddedIndices[index] = padded.IndexOf(x + Margin(0), y + Margin(1), z + Margin(2));
                _storeIndices[_paddedIndices[index]] = index;
            }
        }

        int Margin(int axis) => grid[axis] > 1 ? reach : 0;

        IEnumerable<int> StepsAlong(int axis) =>
            Enumerable.Range(-Margin(axis), (2 * Margin(axis)) + 1).Select(step => step * padded.Stride(axis));
    }

    /// <summary>The reach that gives about 25 voxels: 3×3×3, or 5×5 in one slice.</summary>
    public static int ReachOfNoise(Grid grid) => grid.X > 1 && grid.Y > 1 && grid.Z > 1 ? 1 : 2;

    /// <summary>How many analysed voxels an analysed voxel is pooled over.</summary>
    public int Count(int index) => Neighbours(index, stackalloc int[MostNeighbours]);

    /// <summary>Pools the first rows for one vector of voxels.</summary>
    public void Pool<T>(StoreRows rows, int vector, LaneBuffer<T> pooled)
        where T : unmanaged, ILanes<T>
    {
        for (int lane = 0; lane < T.Count && !pooled.IsEmpty; lane++)
        {
            PoolInto(lane, rows, (vector * T.Count) + lane, pooled);
        }
    }

    /// <summary>The same for one voxel, into any lane. One that is not analysed gets 0.</summary>
    [MethodImpl(Kernel.Hot)]
    public void PoolInto<T>(int lane, StoreRows rows, int index, LaneBuffer<T> pooled)
        where T : unmanaged, ILanes<T>
    {
        Span<int> neighbours = stackalloc int[MostNeighbours];
        var found = neighbours[..(_voxels[index] >= 0 ? Neighbours(index, neighbours) : 0)];
        for (int row = 0; row < pooled.Length; row++)
        {
            pooled.Floats[(row * T.Count) + lane] = Mean(rows[row], found);
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static float Mean(LaneBuffer<float> values, ReadOnlySpan<int> storeIndices)
    {
        float sum = 0;
        foreach (int index in storeIndices)
        {
            sum += values[index];
        }

        return sum / Math.Max(storeIndices.Length, 1);
    }

    /// <summary>Lists the analysed voxels around one, with itself, and returns their count.</summary>
    [MethodImpl(Kernel.Inline)]
    public int Neighbours(int index, Span<int> neighbours)
    {
        var storeIndices = _storeIndices;
        int found = 0, centre = _paddedIndices[index];
        foreach (int step in _steps)
        {
            int neighbour = neighbours[found] = storeIndices[centre + step];
            found += neighbour >= 0 ? 1 : 0;
        }

        return found;
    }
}
