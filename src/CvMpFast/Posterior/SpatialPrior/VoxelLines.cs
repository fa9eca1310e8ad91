using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// Lays a parcel's voxels out in a chain's lanes. The voxels that lie in one line along <see cref="Axis"/> share a
/// lane. The lines are sorted by length, and each 16 make a group. A group's first block has the first voxel of each of
/// its lines, its second block the second, and so on down to its depth:
///     lane index = 16 · (blocks of earlier groups + position in the line) + line within the group.
/// </summary>
internal sealed class VoxelLines
{
    public const int Empty = -1;

    private readonly Grid _box;
    private readonly int[] _lengths;
    private readonly int[][] _groups;

    private VoxelLines(Grid box, (int X, int Y, int Z)[] positions, int axis)
    {
        _box = box;
        Axis = axis;
        _lengths = new int[box.Voxels / box[axis]];
        foreach (var position in positions)
        {
            _lengths[LineOf(position)]++;
        }

        // The longest lines come first, and those of one length keep their order.
        int count = _lengths.Length;
        int[] keys = [.. Enumerable.Range(0, count).Select(line => ((box[axis] - _lengths[line]) * count) + line)];
        Array.Sort(keys);
        int[] lines = Array.ConvertAll(keys[..^_lengths.AsSpan().Count(0)], key => key % count);
        _groups = [.. lines.Chunk(Block.Size)];
        Depths = Array.ConvertAll(_groups, LeastDepth);
    }

    public int Axis { get; }

    /// <summary>The blocks of each group.</summary>
    public int[] Depths { get; }

    /// <summary>The lines along the axis that makes a sweep cheapest.</summary>
    public static VoxelLines Of(BoxModes modes, (int X, int Y, int Z)[] positions) => Enumerable.Range(0, 3)
        .Where(axis => axis == 0 || modes.Box[axis] > 1)
        .Select(axis => new VoxelLines(modes.Box, positions, axis))
        .MinBy(lines => lines.Cost(modes))!;

    public int Along((int X, int Y, int Z) voxel) => Axis switch { 0 => voxel.X, 1 => voxel.Y, _ => voxel.Z };

    /// <summary>For each lane index, its voxel as an index of the positions, or <see cref="Empty"/>.</summary>
    public int[] Arrange((int X, int Y, int Z)[] positions)
    {
        var lines = new (int FirstLane, int Depth, int Taken)[_lengths.Length];
        int blocks = 0;
        foreach (var (group, depth) in _groups.Zip(Depths))
        {
            int laneIndex = blocks * Block.Size;
            foreach (int line in group)
            {
                lines[line] = (laneIndex, depth, 0);
                laneIndex += Pieces(line, depth);
            }

            blocks += depth;
        }

        var voxels = new int[blocks * Block.Size];
        Array.Fill(voxels, Empty);
        for (int voxel = 0; voxel < positions.Length; voxel++)
        {
            ref var line = ref lines[LineOf(positions[voxel])];
            var (piece, block) = Math.DivRem(line.Taken++, line.Depth);
            voxels[line.FirstLane + piece + (block * Block.Size)] = voxel;
        }

        return voxels;
    }

    private int LineOf((int X, int Y, int Z) voxel) => Axis switch
    {
        0 => voxel.Y + (_box.Y * voxel.Z),
        1 => voxel.X + (_box.X * voxel.Z),
        _ => voxel.X + (_box.X * voxel.Y),
    };

    /// <summary>
    /// About the cycles of a sweep: a block takes 16 for the probit and 3 for each pair of 1-D basis functions, and a
    /// group 2 for each column of the basis.
    /// </summary>
    private int Cost(BoxModes modes) =>
        (Depths.Sum() * (16 + (3 * (modes.Functions[Axis].Length / 2)))) + (Depths.Length * 2 * modes.Modes.Length);

    /// <summary>A group with lanes to spare cuts its lines into pieces, each of which then counts as a line.</summary>
    private int LeastDepth(int[] group)
    {
        // No depth below the first can hold the group's voxels.
        int depth = Block.Count(group.Sum(line => _lengths[line]));
        while (group.Sum(line => Pieces(line, depth)) > Block.Size)
        {
            depth++;
        }

        return depth;
    }

    private int Pieces(int line, int depth) => (_lengths[line] + depth - 1) / depth;
}
