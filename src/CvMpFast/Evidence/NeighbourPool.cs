using System.Runtime.CompilerServices;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>
/// Replaces each voxel's value by the mean over about 25 analysed voxels around it: 3×3×3, or 5×5 in one slice.
/// One voxel's own autocorrelation is so noisy that whitening with it would widen the tails of z.
/// </summary>
internal sealed class NeighbourPool
{
    private readonly bool[] _isAnalysed;

    /// <summary>Each slot's place in a grid with a margin, which spares the inner loop a test for the edge.</summary>
    private readonly LaneBuffer<int> _places;

    /// <summary>The slot at each place, and −1 where none is analysed.</summary>
    private readonly LaneBuffer<int> _slots;

    /// <summary>The steps from a place to its neighbours and itself.</summary>
    private readonly int[] _steps;

    public NeighbourPool(Arena arena, VoxelStore store)
    {
        _isAnalysed = store.IsAnalysed;
        var grid = store.Layout.Grid;
        int reach = grid.X > 1 && grid.Y > 1 && grid.Z > 1 ? 1 : 2;
        var padded = new Grid(grid.X + (2 * Margin(0)), grid.Y + (2 * Margin(1)), grid.Z + (2 * Margin(2)));
        _steps = [.. from z in StepsAlong(2) from y in StepsAlong(1) from x in StepsAlong(0) select x + y + z];
        _places = arena.Take<int>(store.Layout.Slots);
        _slots = arena.Take<int>(padded.Voxels, zeroed: false);
        _slots.Span.Fill(-1);
        for (int slot = 0; slot < store.Layout.Slots; slot++)
        {
            if (_isAnalysed[slot])
            {
                var (x, y, z) = grid.PositionOf(store.Layout.Voxels[slot]);
                _places[slot] = padded.IndexOf(x + Margin(0), y + Margin(1), z + Margin(2));
                _slots[_places[slot]] = slot;
            }
        }

        int Margin(int axis) => grid[axis] > 1 ? reach : 0;

        IEnumerable<int> StepsAlong(int axis) =>
            Enumerable.Range(-Margin(axis), (2 * Margin(axis)) + 1).Select(step => step * padded.Stride(axis));
    }

    /// <summary>Pools <paramref name="values"/> for consecutive slots. Those that are not analysed get 0.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Pool(LaneBuffer<float> values, int firstSlot, LaneBuffer<float> pooled)
    {
        var slots = _slots;
        for (int i = 0; i < pooled.Length; i++)
        {
            float sum = 0;
            int found = 0, place = _places[firstSlot + i];
            foreach (int step in _isAnalysed[firstSlot + i] ? _steps : [])
            {
                if (slots[place + step] is >= 0 and var slot)
                {
                    sum += values[slot];
                    found++;
                }
            }

            pooled[i] = sum / Math.Max(found, 1);
        }
    }
}
