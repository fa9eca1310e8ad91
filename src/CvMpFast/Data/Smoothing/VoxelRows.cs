namespace CvMpFast.Data;

/// <summary>A list of voxels, sorted into the rows of their grid.</summary>
internal sealed class VoxelRows
{
    private readonly (int Slot, int X)[] _members;

    /// <summary>Where each row's members start, and where the last row's end.</summary>
    private readonly int[] _starts;

    /// <summary>Each row's least and greatest x.</summary>
    private readonly (int Left, int Right)[] _extents;

    /// <param name="grid">The grid.</param>
    /// <param name="voxels">The voxel of each slot, or −1 for none.</param>
    public VoxelRows(Grid grid, int[] voxels)
    {
        Grid = grid;
        Slots = voxels.Length;
        Bounds = Box.Around(grid, [voxels]);
        _starts = new int[(grid.Y * grid.Z) + 1];
        foreach (int voxel in voxels)
        {
            _starts[(Math.Max(voxel, 0) / grid.X) + 1] += voxel < 0 ? 0 : 1;
        }

        for (int row = 1; row < _starts.Length; row++)
        {
            _starts[row] += _starts[row - 1];
        }

        _members = new (int, int)[_starts[^1]];
        _extents = [.. Enumerable.Repeat((grid.X, -1), grid.Y * grid.Z)];
        int[] next = [.. _starts];
        for (int slot = 0; slot < voxels.Length; slot++)
        {
            if (voxels[slot] >= 0)
            {
                var (row, x) = Math.DivRem(voxels[slot], grid.X);
                _members[next[row]++] = (slot, x);
                _extents[row] = (Math.Min(_extents[row].Left, x), Math.Max(_extents[row].Right, x));
            }
        }
    }

    public Grid Grid { get; }

    /// <summary>The length of the list.</summary>
    public int Slots { get; }

    /// <summary>The smallest box that holds the voxels.</summary>
    public Box Bounds { get; }

    /// <summary>The members of some rows of one plane.</summary>
    public ReadOnlySpan<(int Slot, int X)> Rows((int First, int End) rows, int z) =>
        _members.AsSpan(_starts[rows.First + (Grid.Y * z)].._starts[rows.End + (Grid.Y * z)]);

    /// <summary>The members of some planes.</summary>
    public ReadOnlySpan<(int Slot, int X)> Planes((int First, int End) planes) =>
        _members.AsSpan(_starts[Grid.Y * planes.First].._starts[Grid.Y * planes.End]);

    /// <summary>The least and the greatest x in some rows of some planes. With no member, left exceeds right.</summary>
    public (int Left, int Right) Extent((int First, int End) rows, (int First, int End) planes)
    {
        int left = Grid.X, right = -1;
        for (int z = planes.First; z < planes.End; z++)
        {
            foreach (var extent in _extents.AsSpan((rows.First + (Grid.Y * z))..(rows.End + (Grid.Y * z))))
            {
                left = Math.Min(left, extent.Left);
                right = Math.Max(right, extent.Right);
            }
        }

        return (left, right);
    }
}
