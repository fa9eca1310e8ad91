using CvMpFast.Data;

namespace CvMpFast.Group;

/// <summary>The voxels in which a subject's phase is confirmed, and the chance that noise alone gives it any.</summary>
internal sealed record ConfirmedPhase(int[] Voxels, double FalseRate);

/// <summary>
/// How many subjects have a confirmed phase response near each voxel. Veins lie and point differently in each person,
/// so their phases cancel in a mean. A subject has a false response anywhere with a known chance. So the chance that so
/// many have one bounds the family-wise p of a count, wherever it is.
/// </summary>
internal sealed class PhaseResponders
{
    /// <summary>A vein drains tissue about this far away, in a human head.</summary>
    private const double NearMillimetres = 10;

    /// <summary>For each count, the chance of at least so many.</summary>
    private readonly double[] _tail;

    public PhaseResponders(VoxelMask mask, IReadOnlyList<ConfirmedPhase> subjects)
    {
        Radius = NearMillimetres * mask.Geometry.HeadScale;
        Counts = new float[mask.Count];
        var lastSeen = new int[mask.Count];
        var ball = Ball(mask.Geometry.Spacing);
        var whole = new Box(0, 0, 0, mask.Grid);
        for (int number = 1; number <= subjects.Count; number++)
        {
            foreach (var (x, y, z) in subjects[number - 1].Voxels.Select(mask.Grid.PositionOf))
            {
                foreach (var (i, j, k) in ball)
                {
                    bool isOnGrid = whole.Contains(x + i, y + j, z + k);
                    int maskIndex = isOnGrid ? mask.MaskIndices[mask.Grid.IndexOf(x + i, y + j, z + k)] : -1;
                    if (maskIndex >= 0 && lastSeen[maskIndex] != number)
                    {
                        lastSeen[maskIndex] = number;
                        Counts[maskIndex]++;
                    }
                }
            }
        }

        // A subject at a time: P(at least k) = P(at least k before) (1 − p) + P(at least k − 1 before) p.
        _tail = [1, .. new double[subjects.Count]];
        foreach (var subject in subjects)
        {
            for (int k = subjects.Count; k > 0; k--)
            {
                _tail[k] = double.Lerp(_tail[k], _tail[k - 1], subject.FalseRate);
            }
        }
    }

    /// <summary>In millimetres.</summary>
    public double Radius { get; }

    /// <summary>By mask index.</summary>
    public float[] Counts { get; }

    public double P(int maskIndex) => _tail[(int)Counts[maskIndex]];

    private List<(int I, int J, int K)> Ball(double[] spacing)
    {
        var steps = spacing.Select(size => (int)(Radius / size)).Select(most => Enumerable.Sequence(-most, most, 1))
            .ToList();
        return
        [
            .. from i in steps[0]
               from j in steps[1]
               from k in steps[2]
               where double.Hypot(double.Hypot(i * spacing[0], j * spacing[1]), k * spacing[2]) <= Radius
               select (i, j, k),
        ];
    }
}
