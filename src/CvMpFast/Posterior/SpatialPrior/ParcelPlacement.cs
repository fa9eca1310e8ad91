using CvMpFast.Data;

namespace CvMpFast.Posterior;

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

    /// <summary>For each mask index, the centred box that reports it, and its squared distance from that centre.</summary>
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

    /// <summary>The mask indices that could be a centre, from the highest evidence to the lowest, and then by mask index.</summary>
    private static IEnumerable<int> Candidates(float[] evidence)
    {
        // Positive floats sort as their bits do.
        List<long> keys = [];
        for (int maskIndex = 0; maskIndex < evidence.Length; maskIndex++)
        {
            if (evidence[maskIndex] > LeastEvidence)
            {
                keys.Add(((long)-BitConverter.SingleToInt32Bits(evidence[maskIndex]) << 32) + maskIndex);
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
        foreach (int maskIndex in Candidates(evidence).Where(maskIndex => !isTooNear[maskIndex]))
        {
            var (x, y, z) = _mask.Grid.PositionOf(_mask.Voxels[maskIndex]);
            var centre = new Box(x, y, z, new Grid(1, 1, 1));
            foreach (int other in near.AsSpan(0, _mask.Within(centre.Grown(clearance, _mask.Bounds), near)))
            {
                isTooNear[other] = true;
            }

            var box = centre.Grown(reach, _mask.Bounds);
            Claim(near.AsSpan(0, _mask.Within(box, near)), centre, boxes.Count);
            boxes.Add((box, _mask.Voxels[maskIndex]));
        }

        return boxes;
    }

    private void Claim(ReadOnlySpan<int> maskIndices, Box centre, int owner)
    {
        foreach (int maskIndex in maskIndices)
        {
            var (x, y, z) = _mask.Grid.PositionOf(_mask.Voxels[maskIndex]);
            (x, y, z) = (x - centre.X, y - centre.Y, z - centre.Z);
            int distance = (x * x) + (y * y) + (z * z);
            if (_owners[maskIndex] == Unclaimed || distance < _distances[maskIndex])
            {
                _owners[maskIndex] = owner;
                _distances[maskIndex] = distance;
            }
        }
    }

    private Parcel Centred(Box box, int owner, int number, int centre)
    {
        Span<int> inBox = stackalloc int[box.Size.Voxels];
        var maskIndices = new int[_mask.Within(box, inBox)];
        int core = 0, halo = maskIndices.Length;
        foreach (int maskIndex in inBox[..maskIndices.Length])
        {
            maskIndices[_owners[maskIndex] == owner ? core++ : --halo] = maskIndex;
        }

        // The stream follows the centre, so a change elsewhere in the map does not change this chain's path.
        return new(number, box, maskIndices, core) { Stream = ~(ulong)centre };
    }

    private Parcel Remainder(Parcel parcel)
    {
        var maskIndices = new int[parcel.MaskIndices.Length];
        int count = 0;
        foreach (int maskIndex in parcel.MaskIndices)
        {
            maskIndices[count] = maskIndex;
            count += _owners[maskIndex] == Unclaimed ? 1 : 0;
        }

        return parcel with { MaskIndices = maskIndices[..count], CoreCount = count, IsQuiet = true };
    }
}
