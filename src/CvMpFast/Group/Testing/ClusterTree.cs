using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The clusters of a z map at every height. Voxels enter from the highest |z| down, and join those of their sign that
/// they share a face with. Each is a node, which stands for its cluster as it was when the voxel had entered. Its
/// parent is the next voxel to enter that cluster. Nodes are numbered from 1 in that order, and 0 is none.
/// </summary>
internal sealed class ClusterTree
{
    /// <summary>Voxels are sorted into so many bins of height. The order within one moves TFCE by under 0.1%.</summary>
    private const int Bins = 8192;

    private const int Faces = 6;

    /// <summary>Each mask index's cell in a box with a margin, and the steps to the next row and plane.</summary>
    private readonly LaneBuffer<int> _cells;
    private readonly int _row, _plane;

    /// <summary>The root that each cell's cluster had when it entered, negative for a negative z.</summary>
    private readonly LaneBuffer<int> _rootOfCell;
    private readonly LaneBuffer<int> _binEnds, _chosen, _neighbours;
    private readonly LaneBuffer<Node> _nodes;

    /// <summary>The union-find: a link towards each node's root, and for a root its cluster's latest node.</summary>
    private readonly LaneBuffer<int> _links, _latest;
    private int _count;

    public ClusterTree(Arena arena, VoxelMask mask)
    {
        var box = mask.Bounds;
        _row = box.Size.X + 1;
        _plane = _row * (box.Size.Y + 1);
        _rootOfCell = arena.Take<int>((long)_plane * (box.Size.Z + 2));
        _cells = arena.Take<int>(mask.Count);
        for (int maskIndex = 0; maskIndex < mask.Count; maskIndex++)
        {
            var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[maskIndex]);
            _cells[maskIndex] = x - box.X + (_row * (y - box.Y)) + (_plane * (z - box.Z + 1));
        }

        _binEnds = arena.Take<int>(Bins + 1);
        _chosen = arena.Take<int>(mask.Count + 1);
        _neighbours = arena.Take<int>(Faces);
        _nodes = arena.Take<Node>(mask.Count + 1);
        _links = arena.Take<int>(mask.Count + 1);
        _latest = arena.Take<int>(mask.Count + 1);
    }

    /// <summary>
    /// Threshold-free cluster enhancement (Smith and Nichols, 2009). With n(h) the size of a voxel's cluster at height
    /// h,
    ///     TFCE = ∫ √n(h) h² dh   from 0 to |z|,
    /// and n is constant from a node down to its parent. Returns the largest, and writes all if there is a target.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public float Tfce(LaneBuffer<float> z, float[]? target)
    {
        Grow(z, floor: 0);
        var nodes = _nodes;
        for (int index = _count; index > 0; index--)
        {
            ref var node = ref nodes[index];
            ref var parent = ref nodes[node.Parent];
            float cubes = (node.Height * node.Height * node.Height) - (parent.Height * parent.Height * parent.Height);
            node.Value = parent.Value + (MathF.Sqrt(node.Size) * cubes * (1f / 3));
        }

        return Largest(target);
    }

    /// <summary>
    /// The same for each voxel's cluster mass: Σ (|z| − threshold) over its cluster above the threshold.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public float Mass(LaneBuffer<float> z, float threshold, float[]? target)
    {
        Grow(z, threshold);
        var nodes = _nodes;
        for (int index = 1; index <= _count; index++)
        {
            ref var node = ref nodes[index];
            node.Value += node.Height - threshold;
            nodes[node.Parent].Value += node.Parent == 0 ? 0 : node.Value;
        }

        for (int index = _count; index > 0; index--)
        {
            ref var node = ref nodes[index];
            node.Value = node.Parent == 0 ? node.Value : nodes[node.Parent].Value;
        }

        return Largest(target);
    }

    [MethodImpl(Kernel.Inline)]
    private static int Bin(float z, float highest, float perBin) =>
        float.ConvertToIntegerNative<int>((highest - Math.Abs(z)) * perBin);

    /// <summary>
    /// Lists a neighbour if it has entered and is not the one before. It has no branch, since neither can be foreseen.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private static void List(int neighbour, LaneBuffer<int> listed, ref nint count, ref int before)
    {
        listed[count] = neighbour;
        int isNew = (neighbour > 0 ? 1 : 0) & (neighbour != before ? 1 : 0);
        before += -isNew & (neighbour - before);
        count += isNew;
    }

    [MethodImpl(Kernel.Inline)]
    private static int Root(LaneBuffer<int> links, int node)
    {
        // Unions by size keep nearly every path within two links.
        int root = links[links[node]];
        while (links[root] != root)
        {
            root = links[node] = links[root];
        }

        return root;
    }

    [MethodImpl(Kernel.Hot)]
    private float Largest(float[]? target)
    {
        LaneBuffer<int> rootOfCell = _rootOfCell, cells = _cells;
        float largest = 0;
        foreach (ref var node in _nodes.Slice(1, _count).Span)
        {
            largest = float.MaxNative(largest, node.Value);
            target?[node.MaskIndex] = node.Value;

            // This leaves the cells empty for the next map.
            rootOfCell[cells[node.MaskIndex]] = 0;
        }

        return largest;
    }

    /// <summary>Makes a node for each voxel above the floor, the highest first, by a counting sort.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Sort(LaneBuffer<float> z, float floor)
    {
        LaneBuffer<int> chosen = _chosen, ends = _binEnds;
        int count = 0;
        float highest = 0;
        for (int maskIndex = 0; maskIndex < z.Length; maskIndex++)
        {
            chosen[count] = maskIndex;
            count += Math.Abs(z[maskIndex]) > floor ? 1 : 0;
            highest = float.MaxNative(highest, Math.Abs(z[maskIndex]));
        }

        _count = count;
        float perBin = (Bins - 1) / highest;
        ends.Clear();
        foreach (int maskIndex in chosen.Slice(0, count).Span)
        {
            ends[1 + Bin(z[maskIndex], highest, perBin)]++;
        }

        for (int bin = 0; bin < Bins; bin++)
        {
            ends[bin + 1] += ends[bin];
        }

        var nodes = _nodes;
        foreach (int maskIndex in chosen.Slice(0, count).Span)
        {
            ref var node = ref nodes[++ends[Bin(z[maskIndex], highest, perBin)]];
            node.MaskIndex = maskIndex;
            node.Height = z[maskIndex];
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Grow(LaneBuffer<float> z, float floor)
    {
        Sort(z, floor);
        LaneBuffer<int> links = _links, latest = _latest, rootOfCell = _rootOfCell, cells = _cells;
        var nodes = _nodes;
        var neighbours = _neighbours;
        int row = _row, plane = _plane;
        for (int index = 1, count = _count; index <= count; index++)
        {
            ref var node = ref nodes[index];
            int cell = cells[node.MaskIndex], sign = (BitConverter.SingleToInt32Bits(node.Height) >> 31) | 1;
            nint found = 0;
            int before = 0;
            List(sign * rootOfCell[cell - 1], neighbours, ref found, ref before);
            List(sign * rootOfCell[cell + 1], neighbours, ref found, ref before);
            List(sign * rootOfCell[cell - row], neighbours, ref found, ref before);
            List(sign * rootOfCell[cell + row], neighbours, ref found, ref before);
            List(sign * rootOfCell[cell - plane], neighbours, ref found, ref before);
            List(sign * rootOfCell[cell + plane], neighbours, ref found, ref before);
            int root = links[index] = index, size = 1;
            for (nint i = 0; i < found; i++)
            {
                int other = Root(links, neighbours[i]);
                if (other != root)
                {
                    ref var top = ref nodes[latest[other]];
                    top.Parent = index;
                    int larger = top.Size >= size ? other : root;
                    root = links[root] = links[other] = larger;
                    size += top.Size;
                }
            }

            latest[root] = index;
            rootOfCell[cell] = sign * root;
            node.Height = Math.Abs(node.Height);
            node.Size = size;
            node.Parent = 0;
            node.Value = 0;
        }
    }

    private struct Node
    {
        public int MaskIndex, Parent, Size;

        /// <summary>Its z until it enters, and then |z|.</summary>
        public float Height;
        public float Value;
    }
}
