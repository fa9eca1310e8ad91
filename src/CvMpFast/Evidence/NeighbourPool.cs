using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Evidence;

/// <summary>
/// Replaces each voxel's value by the mean over about 25 analysed voxels around it: 3×3×3, or 5×5 in one slice.
/// One voxel's own autocorrelation is so noisy that whitening with it would widen the tails of z.
/// </summary>
internal sealed unsafe class NeighbourPool
{
    private readonly VoxelStore _store;
    private readonly int* _places, _slots;
    private readonly int[] _neighbours;

    public NeighbourPool(Arena arena, VoxelStore store)
    {
        _store = store;
        var grid = store.Layout.Grid;
        int reach = grid.X > 1 && grid.Y > 1 && grid.Z > 1 ? 1 : 2;
        var padded = new Grid(grid.X + (2 * Margin(0)), grid.Y + (2 * Margin(1)), grid.Z + (2 * Margin(2)));
        _neighbours = [.. from z in Around(2) from y in Around(1) from x in Around(0) select x + y + z];

        // A margin of empty places spares the inner loop any test for the image's edge.
        _places = arena.Take<int>(store.Layout.Slots);
        _slots = arena.Take<int>(padded.Voxels, zeroed: false);
        new Span<int>(_slots, padded.Voxels).Fill(-1);
        for (int slot = 0; slot < store.Layout.Slots; slot++)
        {
            if (store.IsAnalysed[slot])
            {
                var (x, y, z) = grid.PositionOf(store.Layout.Voxels[slot]);
                _slots[_places[slot] = padded.IndexOf(x + Margin(0), y + Margin(1), z + Margin(2))] = slot;
            }
        }

        int Margin(int axis) => grid[axis] > 1 ? reach : 0;
        IEnumerable<int> Around(int axis) => Enumerable.Range(-Margin(axis), (2 * Margin(axis)) + 1).Select(step => step * padded.Stride(axis));
    }

    /// <summary>Pools <paramref name="values"/> for some slots. Those that are not analysed get 0.</summary>
    public void Pool(float* values, int firstSlot, int count, float* pooled)
    {
        for (int i = 0; i < count; i++)
        {
            float sum = 0;
            int found = 0, place = _places[firstSlot + i];
            foreach (int offset in _store.IsAnalysed[firstSlot + i] ? _neighbours : [])
            {
                if (_slots[place + offset] is >= 0 and var slot)
                {
                    sum += values[slot];
                    found++;
                }
            }

            pooled[i] = sum / Math.Max(found, 1);
        }
    }
}
