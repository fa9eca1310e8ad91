using CvMpFast.Space;

namespace CvMpFast.Spatial;

/// <summary>
/// Lays one map's parcels so that a wall seldom cuts a small patch of activation. Boxes are centred where the
/// <see cref="LocalEvidence{T}"/> is highest, passing over voxels in or just beyond an earlier box. A parcel sees all
/// the voxels of its box, and reports those that are nearer to its centre than to that of any other box that holds
/// them. The voxels that are left keep their places in a fixed lattice, whose parcels have no halo.
/// </summary>
internal sealed class ParcelPlacement
{
    /// <summary>The least local evidence of a centre. Noise averages about −0.45, and a weak patch about 1.</summary>
    private const float LeastEvidence = 0.25f;

    private const int Unclaimed = -1;

    private readonly VoxelMask _mask;

    /// <summary>For each rank, the centred box that reports it, and its squared distance from that centre.</summary>
    private readonly int[] _owners, _distances;

    private ParcelPlacement(VoxelMask mask)
    {
        _mask = mask;
        _owners = new int[mask.Count];
        _distances = new int[mask.Count];
        Array.Fill(_owners, Unclaimed);
    }

    /// <summary>The centred parcels, and then what is left of the lattice's.</summary>
    public static Parcel[] Of(VoxelMask mask, float[] localEvidence, Parcel[] lattice)
    {
        var placement = new ParcelPlacement(mask);
        var boxes = placement.CentreBoxes(localEvidence, new ParcelShape(mask).Reach);
        int first = lattice.Max(parcel => parcel.Number) + 1;
        var centred = boxes.Select((box, index) => placement.Centred(box.Box, index, first + index, box.Centre));
        return [.. centred, .. lattice.Select(placement.Remainder).Where(parcel => parcel.CoreCount > 0)];
    }

    /// <summary>The ranks that could be a centre, from the highest evidence to the lowest, and then by rank.</summary>
    private static IEnumerable<int> Candidates(float[] evidence)
    {
        // Positive floats sort as their bits do.
        List<long> keys = [];
        for (int rank = 0; rank < evidence.Length; rank++)
        {
            if (evidence[rank] > LeastEvidence)
            {
                keys.Add(((long)-BitConverter.SingleToInt32Bits(evidence[rank]) << 32) + rank);
            }
        }

        keys.Sort();
        return keys.Select(key => (int)key);
    }

    private List<(Box Box, int Centre)> CentreBoxes(float[] evidence, int[] reach)
    {
        // A centre must lie a little beyond every earlier box. Nearer ones would add work, and find no more.
        int[] clearance = Array.ConvertAll(reach, length => length + (length / 3));
        var isTooNear = new bool[_mask.Count];
        var near = new int[clearance.Aggregate(1, (voxels, length) => voxels * ((2 * length) + 1))];
        List<(Box, int)> boxes = [];
        foreach (int rank in Candidates(evidence).Where(rank => !isTooNear[rank]))
        {
            var (x, y, z) = _mask.Grid.PositionOf(_mask.Voxels[rank]);
            var centre = new Box(x, y, z, new Grid(1, 1, 1));
            foreach (int other in near.AsSpan(0, _mask.Within(centre.Grown(clearance, _mask.Bounds), near)))
            {
                isTooNear[other] = true;
            }

            var box = centre.Grown(reach, _mask.Bounds);
            Claim(near.AsSpan(0, _mask.Within(box, near)), centre, boxes.Count);
            boxes.Add((box, _mask.Voxels[rank]));
        }

        return boxes;
    }

    private void Claim(ReadOnlySpan<int> ranks, Box centre, int owner)
    {
        foreach (int rank in ranks)
        {
            var (x, y, z) = _mask.Grid.PositionOf(_mask.Voxels[rank]);
            (x, y, z) = (x - centre.X, y - centre.Y, z - centre.Z);
            int distance = (x * x) + (y * y) + (z * z);
            if (_owners[rank] == Unclaimed || distance < _distances[rank])
            {
                _owners[rank] = owner;
                _distances[rank] = distance;
            }
        }
    }

    private Parcel Centred(Box box, int owner, int number, int centre)
    {
        Span<int> inBox = stackalloc int[box.Size.Voxels];
        var ranks = new int[_mask.Within(box, inBox)];
        int core = 0, halo = ranks.Length;
        foreach (int rank in inBox[..ranks.Length])
        {
            ranks[_owners[rank] == owner ? core++ : --halo] = rank;
        }

        // The stream follows the centre, so a change elsewhere in the map does not change this chain's path.
        return new(number, box, ranks, core) { Stream = ~(ulong)centre };
    }

    private Parcel Remainder(Parcel parcel)
    {
        var ranks = new int[parcel.Ranks.Length];
        int count = 0;
        foreach (int rank in parcel.Ranks)
        {
            ranks[count] = rank;
            count += _owners[rank] == Unclaimed ? 1 : 0;
        }

        return parcel with { Ranks = ranks[..count], CoreCount = count, IsQuiet = true };
    }
}
