using CvMpFast.Data;

namespace CvMpFast.Posterior;

/// <summary>
/// Lays one map's parcels so that a border seldom cuts a small patch of activation. Boxes are centred where the
/// <see cref="LocalEvidence{T}"/> is highest, passing over voxels in or just beyond an earlier box. A parcel sees all
/// the voxels of its box, and reports those that are nearer to its centre than to that of any other box that holds
/// them. The voxels that are left stay in a fixed lattice, whose parcels have no halo.
/// </summary>
internal sealed class ParcelPlacement(VoxelMask mask)
{
    /// <summary>The least local evidence of a centre. Noise averages about −0.45, and a weak patch about 1.</summary>
    private const float LeastEvidence = 0.25f;

    private const int Unclaimed = -1;

    /// <summary>By mask index: the centred box that reports a voxel, and the squared distance to its centre.</summary>
    private readonly int[] _owners = [.. Enumerable.Repeat(Unclaimed, mask.Count)], _distances = new int[mask.Count];

    /// <summary>The centred parcels, and then what is left of the lattice's.</summary>
    public static Parcel[] Of(VoxelMask mask, float[] localEvidence, Parcel[] lattice)
    {
        var placement = new ParcelPlacement(mask);
        var boxes = placement.CentreBoxes(localEvidence, new ParcelShape(mask).Reach);
        int first = lattice.Max(parcel => parcel.Number) + 1;
        var centred = boxes.Select((box, index) => placement.Centred(box.Box, index, first + index, box.Centre));
        return [.. centred, .. lattice.Select(placement.Remainder).Where(parcel => parcel.CoreCount > 0)];
    }

    /// <summary>The mask indices that could be a centre, from the highest evidence to the lowest.</summary>
    private static IEnumerable<int> Candidates(float[] evidence) => Enumerable.Range(0, evidence.Length)
        .Where(i => evidence[i] > LeastEvidence).OrderByDescending(i => evidence[i]);

    private List<(Box Box, int Centre)> CentreBoxes(float[] evidence, int[] reach)
    {
        // A centre must lie a little beyond every earlier box. Nearer ones would add work, and find no more.
        int[] clearance = Array.ConvertAll(reach, length => length + (length / 3));
        var isTooNear = new bool[mask.Count];
        var near = new int[clearance.Aggregate(1, (voxels, length) => voxels * ((2 * length) + 1))];
        List<(Box, int)> boxes = [];
        foreach (int maskIndex in Candidates(evidence).Where(maskIndex => !isTooNear[maskIndex]))
        {
            var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[maskIndex]);
            var centre = new Box(x, y, z, new Grid(1, 1, 1));
            foreach (int other in near.AsSpan(0, mask.Within(centre.Grown(clearance, mask.Bounds), near)))
            {
                isTooNear[other] = true;
            }

            var box = centre.Grown(reach, mask.Bounds);
            Claim(near.AsSpan(0, mask.Within(box, near)), centre, boxes.Count);
            boxes.Add((box, mask.Voxels[maskIndex]));
        }

        return boxes;
    }

    private void Claim(ReadOnlySpan<int> maskIndices, Box centre, int owner)
    {
        foreach (int maskIndex in maskIndices)
        {
            var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[maskIndex]);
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
        var maskIndices = new int[mask.Within(box, inBox)];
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
        int[] unclaimed = Array.FindAll(parcel.MaskIndices, maskIndex => _owners[maskIndex] == Unclaimed);
        return parcel with { MaskIndices = unclaimed, CoreCount = unclaimed.Length, LacksEvidence = true };
    }
}
