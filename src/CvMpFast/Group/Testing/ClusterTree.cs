using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The clusters of a z map at every height. Voxels enter from the highest |z| down, and join those of their sign that
/// they share a face with. Each is a node, which stands for its cluster as it was when the voxel had entered. Its
/// parent is the next voxel to enter that cluster. Nodes and clusters are numbered from 1, and 0 is none.
/// </summary>
internal sealed class ClusterTree
{
    /// <summary>Voxels are sorted into so many bins of height. The order within one hardly moves TFCE.</summary>
    private const int Bins = 4096;

    private const int Faces = 6;

    /// <summary>Voxels enter all over the image, so the cells of one so many ahead are fetched early.</summary>
    private const int Ahead = 8;

    /// <summary>Each mask index's cell in a box with a margin, and the steps to the next row and plane.</summary>
    private readonly LaneBuffer<int> _cells;
    private readonly int _row, _plane;

    /// <summary>The cluster that each cell entered, negative for a negative z.</summary>
    private readonly LaneBuffer<int> _clusterOfCell;
    private readonly LaneBuffer<Cluster> _clusters;
    private readonly LaneBuffer<int> _binEnds, _neighbours;

    /// <summary>
    /// For each node: its voxel, its parent, and its cluster's size, which then becomes its statistic.
    /// </summary>
    private readonly LaneBuffer<Voxel> _voxels;
    private readonly LaneBuffer<int> _parents;
    private readonly LaneBuffer<float> _values;
    private int _count;

    public ClusterTree(Arena arena, VoxelMask mask)
    {
        var box = mask.Bounds;
        _row = box.Size.X + 1;
        _plane = _row * (box.Size.Y + 1);
        _clusterOfCell = arena.Take<int>((long)_plane * (box.Size.Z + 2));
        _cells = arena.Take<int>(mask.Count);
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[maskIndex]);
            _cells[maskIndex] = x - box.X + (_row * (y - box.Y)) + (_plane * (z - box.Z + 1));
        }

        _clusters = arena.Take<Cluster>(mask.Count + 1);
        _binEnds = arena.Take<int>(Bins + 1);
        _neighbours = arena.Take<int>(Faces);
        _voxels = arena.Take<Voxel>(mask.Count + 1 + Ahead);
        _parents = arena.Take<int>(mask.Count + 1);
        _values = arena.Take<float>(mask.Count + 1);
    }

    /// <summary>
    /// Threshold-free cluster enhancement (Smith and Nichols, 2009). With n(h) the size of a voxel's cluster at the
    /// height h,
    ///     TFCE = ∫ √n(h) h² dh   from 0 to |z|,
    /// and n is constant from a node down to its parent. Returns the largest, and writes all if there is a target.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public float Tfce(LaneBuffer<float> z, float[]? target)
    {
        Grow(z, floor: 0);
        var (voxels, parents, values) = (_voxels, _parents, _values);
        for (int node = _count; node > 0; node--)
        {
            float top = voxels[node].Z, bottom = voxels[parents[node]].Z;
            float cubes = Math.Abs(top * top * top) - Math.Abs(bottom * bottom * bottom);
            values[node] = values[parents[node]] + (MathF.Sqrt(values[node]) * cubes * (1f / 3));
        }

        return Largest(target);
    }

    /// <summary>The same for each voxel's cluster mass: Σ (|z| − threshold) over its cluster above that.</summary>
    [MethodImpl(Kernel.Hot)]
    public float Mass(LaneBuffer<float> z, float threshold, float[]? target)
    {
        Grow(z, threshold);
        var (voxels, parents, values) = (_voxels, _parents, _values);
        values.Slice(0, _count + 1).Clear();
        for (int node = 1; node <= _count; node++)
        {
            values[node] += Math.Abs(voxels[node].Z) - threshold;
            values[parents[node]] += parents[node] == 0 ? 0 : values[node];
        }

        for (int node = _count; node > 0; node--)
        {
            values[node] = values[parents[node] == 0 ? node : parents[node]];
        }

        return Largest(target);
    }

    [MethodImpl(Kernel.Inline)]
    private static int Bin(float z, float highest, float perBin) =>
        float.ConvertToIntegerNative<int>((highest - Math.Abs(z)) * perBin);

    /// <summary>Lists a neighbour if it has entered. That cannot be foreseen, so there is no branch.</summary>
    [MethodImpl(Kernel.Inline)]
    private static nint List(int neighbour, LaneBuffer<int> listed, nint count)
    {
        listed[count] = neighbour;
        return count + (nint)((uint)-neighbour >> 31);
    }

    /// <summary>
    /// The cluster that one has become part of. Unions by size keep nearly all within two links of it.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private static int Root(LaneBuffer<Cluster> clusters, int cluster)
    {
        int root = clusters[clusters[cluster].Link].Link;
        while (clusters[root].Link != root)
        {
            root = clusters[cluster].Link = clusters[root].Link;
        }

        return root;
    }

    private float Largest(float[]? target)
    {
        for (int node = 1; target is not null && node <= _count; node++)
        {
            target[_cells.Span.BinarySearch(_voxels[node].Cell)] = _values[node];
        }

        return TensorPrimitives.Max<float>(_values.Slice(0, _count + 1).Span);
    }

    /// <summary>Makes a node for each voxel above the floor, the highest first, by a counting sort.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Sort(LaneBuffer<float> z, float floor)
    {
        var (ends, cells, voxels) = (_binEnds, _cells, _voxels);
        float highest = Math.Abs(TensorPrimitives.MaxMagnitude<float>(z.Span)), perBin = (Bins - 1) / highest;
        ends.Clear();
        foreach (float value in z.Span)
        {
            if (Math.Abs(value) > floor)
            {
                ends[1 + Bin(value, highest, perBin)]++;
            }
        }

        for (int bin = 0; bin < Bins; bin++)
        {
            ends[bin + 1] += ends[bin];
        }

        _count = ends[Bins];
        for (nint maskIndex = 0; maskIndex < z.Length; maskIndex++)
        {
            if (Math.Abs(z[maskIndex]) > floor)
            {
                voxels[++ends[Bin(z[maskIndex], highest, perBin)]] = new(cells[maskIndex], z[maskIndex]);
            }
        }
    }

    /// <summary>Finds each node's parent and its cluster's size, with a union-find over the clusters.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Grow(LaneBuffer<float> z, float floor)
    {
        Sort(z, floor);
        var (clusters, clusterOfCell, neighbours) = (_clusters, _clusterOfCell, _neighbours);
        var (voxels, parents) = (_voxels, _parents);
        clusterOfCell.Clear();
        nint row = _row, plane = _plane;
        for (int node = 1, born = 0; node <= _count; node++)
        {
            nint cell = voxels[node].Cell, later = voxels[node + Ahead].Cell;
            clusterOfCell.Prefetch(later - plane);
            clusterOfCell.Prefetch(later);
            clusterOfCell.Prefetch(later + plane);
            int sign = (BitConverter.SingleToInt32Bits(voxels[node].Z) >> 31) | 1;
            nint found = List(sign * clusterOfCell[cell - 1], neighbours, 0);
            found = List(sign * clusterOfCell[cell + 1], neighbours, found);
            found = List(sign * clusterOfCell[cell - row], neighbours, found);
            found = List(sign * clusterOfCell[cell + row], neighbours, found);
            found = List(sign * clusterOfCell[cell - plane], neighbours, found);
            found = List(sign * clusterOfCell[cell + plane], neighbours, found);
            if (found == 0)
            {
                neighbours[0] = ++born;
                clusters[born] = new() { Link = born, Latest = node };
            }

            int root = Root(clusters, neighbours[0]);
            for (nint i = 1; i < found; i++)
            {
                int other = Root(clusters, neighbours[i]);
                if (other != root)
                {
                    (root, other) = clusters[root].Size >= clusters[other].Size ? (root, other) : (other, root);
                    parents[clusters[other].Latest] = node;
                    clusters[other].Link = root;
                    clusters[root].Size += clusters[other].Size;
                }
            }

            parents[clusters[root].Latest] = node;
            parents[node] = 0;
            clusters[root].Latest = node;
            clusterOfCell[cell] = sign * root;
            _values[node] = ++clusters[root].Size;
        }
    }

    private readonly record struct Voxel(int Cell, float Z);

    private struct Cluster
    {
        /// <summary>Itself, or a cluster that it has joined.</summary>
        public int Link;

        /// <summary>Its last node.</summary>
        public int Latest;
        public int Size;
    }
}
