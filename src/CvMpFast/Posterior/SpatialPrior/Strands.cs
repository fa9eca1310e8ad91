using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// Where a parcel's voxels lie among a chain's lanes. A strand is voxels of one line along <see cref="Axis"/>, and has
/// a lane to itself. Sixteen strands of about equal length make a bundle, which is a block for each of its layers.
/// </summary>
internal sealed class Strands
{
    /// <summary>The mark of a slot that holds no voxel.</summary>
    public const int Empty = -1;

    private readonly Grid _box;
    private readonly int[] _lengths, _longestFirst;

    private Strands(Grid box, (int X, int Y, int Z)[] places, int axis)
    {
        _box = box;
        Axis = axis;
        _lengths = new int[box.Voxels / box[axis]];
        foreach (var place in places)
        {
            _lengths[LineOf(place)]++;
        }

        // A counting sort: the lines of each length start after all the longer ones.
        var starts = new int[box[axis] + 2];
        foreach (int length in _lengths)
        {
            starts[box[axis] - length + 1]++;
        }

        for (int i = 1; i < starts.Length; i++)
        {
            starts[i] += starts[i - 1];
        }

        _longestFirst = new int[starts[box[axis]]];
        for (int line = 0; line < _lengths.Length; line++)
        {
            if (_lengths[line] > 0)
            {
                _longestFirst[starts[box[axis] - _lengths[line]]++] = line;
            }
        }

        Depths = new int[Block.Count(_longestFirst.Length)];
        for (int bundle = 0; bundle < Depths.Length; bundle++)
        {
            Depths[bundle] = LeastDepth(LinesOf(bundle));
        }
    }

    public int Axis { get; }

    /// <summary>The layers of each bundle.</summary>
    public int[] Depths { get; }

    /// <summary>The voxel in each slot, as an index of the places, or <see cref="Empty"/>.</summary>
    public int[] Voxels { get; private set; } = [];

    /// <summary>Lays the voxels out along the axis that makes a sweep cheapest.</summary>
    public static Strands Of(BoxModes modes, (int X, int Y, int Z)[] places)
    {
        var best = new Strands(modes.Box, places, 0);
        for (int axis = 1; axis < 3; axis++)
        {
            var other = modes.Box[axis] > 1 ? new Strands(modes.Box, places, axis) : best;
            if (other.Cost(modes) < best.Cost(modes))
            {
                best = other;
            }
        }

        best.Fill(places);
        return best;
    }

    public int Along((int X, int Y, int Z) place) => Axis switch { 0 => place.X, 1 => place.Y, _ => place.Z };

    private int LineOf((int X, int Y, int Z) place) => Axis switch
    {
        0 => place.Y + (_box.Y * place.Z),
        1 => place.X + (_box.X * place.Z),
        _ => place.X + (_box.X * place.Y),
    };

    /// <summary>
    /// About the cycles of a sweep: a layer takes 16 for the probit and 3 for each pair of waves, and a bundle 2 for
    /// each basis function.
    /// </summary>
    private int Cost(BoxModes modes) =>
        (Depths.Sum() * (16 + (3 * (modes.Waves(Axis) / 2)))) + (Depths.Length * 2 * modes.Modes.Length);

    private ReadOnlySpan<int> LinesOf(int bundle) =>
        _longestFirst.AsSpan(bundle * Block.Size, Math.Min(Block.Size, _longestFirst.Length - (bundle * Block.Size)));

    /// <summary>Where a bundle has fewer lines than lanes, its lines are cut into shorter strands.</summary>
    private int LeastDepth(ReadOnlySpan<int> lines)
    {
        for (int depth = _lengths[lines[0]]; depth > 1; depth--)
        {
            int lanesIfShallower = 0;
            foreach (int line in lines)
            {
                lanesIfShallower += Lanes(line, depth - 1);
            }

            if (lanesIfShallower > Block.Size)
            {
                return depth;
            }
        }

        return 1;
    }

    private int Lanes(int line, int depth) => (_lengths[line] + depth - 1) / depth;

    private void Fill((int X, int Y, int Z)[] places)
    {
        var lines = new (int FirstSlot, int Depth, int Taken)[_lengths.Length];
        int layers = 0;
        for (int bundle = 0; bundle < Depths.Length; bundle++)
        {
            int slot = layers * Block.Size, depth = Depths[bundle];
            foreach (int line in LinesOf(bundle))
            {
                lines[line] = (slot, depth, 0);
                slot += Lanes(line, depth);
            }

            layers += depth;
        }

        Voxels = new int[layers * Block.Size];
        Array.Fill(Voxels, Empty);
        for (int voxel = 0; voxel < places.Length; voxel++)
        {
            ref var line = ref lines[LineOf(places[voxel])];
            var (lane, layer) = Math.DivRem(line.Taken++, line.Depth);
            Voxels[line.FirstSlot + lane + (layer * Block.Size)] = voxel;
        }
    }
}
