using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Calls;

/// <summary>A voxel that is to be part of a cluster.</summary>
/// <param name="Slot">Its slot.</param>
/// <param name="Weight">What it adds to its cluster's mass.</param>
/// <param name="Kind">It joins only voxels of the same kind, such as those of its sign.</param>
internal readonly record struct ClusterVoxel(int Slot, float Weight, int Kind);

/// <summary>Grows clusters of touching voxels of one kind, a voxel at a time, by union and find.</summary>
internal sealed class ClusterForest(Arena arena, NeighbourPool touching)
{
    /// <summary>For each slot, 1 more than its place in <see cref="_nodes"/>, and 0 until it is added.</summary>
    private readonly LaneBuffer<int> _places = arena.Take<int>(touching.Slots);
    private readonly List<(int Slot, int Kind)> _nodes = [];
    private readonly List<int> _parents = [];
    private readonly List<float> _masses = [];

    /// <summary>Adds a voxel, and returns the mass of the cluster that it is now part of.</summary>
    public float Add(ClusterVoxel voxel)
    {
        int root = _nodes.Count;
        _nodes.Add((voxel.Slot, voxel.Kind));
        _parents.Add(root);
        _masses.Add(voxel.Weight);
        Span<int> neighbours = stackalloc int[NeighbourPool.MostNeighbours];
        foreach (int slot in neighbours[..touching.Neighbours(voxel.Slot, neighbours)])
        {
            int node = _places[slot] - 1;
            int other = node >= 0 && _nodes[node].Kind == voxel.Kind ? Root(node) : root;
            if (other != root)
            {
                // The older root stays one, which keeps the paths short.
                var (older, newer) = (Math.Min(root, other), Math.Max(root, other));
                _masses[older] += _masses[newer];
                root = _parents[newer] = older;
            }
        }

        _places[voxel.Slot] = _nodes.Count;
        return _masses[root];
    }

    /// <summary>A number that all voxels of an added slot's cluster share, and that cluster's mass.</summary>
    public (int Root, float Mass) ClusterOf(int slot)
    {
        int root = Root(_places[slot] - 1);
        return (root, _masses[root]);
    }

    public void Clear()
    {
        foreach (var (slot, _) in _nodes)
        {
            _places[slot] = 0;
        }

        _nodes.Clear();
        _parents.Clear();
        _masses.Clear();
    }

    private int Root(int node)
    {
        while (_parents[node] != node)
        {
            node = _parents[node] = _parents[_parents[node]];
        }

        return node;
    }
}
