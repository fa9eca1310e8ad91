using CvMpFast.Simd;

namespace CvMpFast.Spatial;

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
        (_box, Axis, _lengths) = (box, axis, new int[box.Voxels / box[axis]]);
        foreach (var place in places)
        {
            _lengths[LineOf(place)]++;
        }

        _longestFirst = [.. Enumerable.Range(0, _lengths.Length)
            .Where(line => _lengths[line] > 0).OrderByDescending(line => _lengths[line])];
        Depths = [.. _longestFirst.Chunk(Block.Size).Select(LeastDepth)];
    }

    public int Axis { get; }

    /// <summary>The layers of each bundle.</summary>
    public int[] Depths { get; }

    /// <summary>The voxel in each slot, as an index of the places, or <see cref="Empty"/>.</summary>
    public int[] Voxels { get; private set; } = [];

    /// <summary>Takes the axis that makes a sweep cheapest. A bundle costs about as much as a layer.</summary>
    public static Strands Of(Grid box, (int X, int Y, int Z)[] places)
    {
        var best = Enumerable.Range(0, 3).Where(axis => axis == 0 || box[axis] > 1)
            .Select(axis => new Strands(box, places, axis))
            .MinBy(strands => strands.Depths.Sum() + strands.Depths.Length)!;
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

    /// <summary>Where a bundle has fewer lines than lanes, its lines are cut into shorter strands.</summary>
    private int LeastDepth(int[] lines)
    {
        int depth = _lengths[lines[0]];
        while (depth > 1 && lines.Sum(line => Lanes(line, depth - 1)) <= Block.Size)
        {
            depth--;
        }

        return depth;
    }

    private int Lanes(int line, int depth) => (_lengths[line] + depth - 1) / depth;

    private void Fill((int X, int Y, int Z)[] places)
    {
        var lines = new (int FirstSlot, int Depth, int Taken)[_lengths.Length];
        int layers = 0;
        foreach (var (bundle, depth) in _longestFirst.Chunk(Block.Size).Zip(Depths))
        {
            int slot = layers * Block.Size;
            foreach (int line in bundle)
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
