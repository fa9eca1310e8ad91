using System.Runtime.CompilerServices;
using CvMpFast.Evidence;
using CvMpFast.Evidence.Fit;
using CvMpFast.Shams;
using CvMpFast.Simd;
using CvMpFast.Voxels;

namespace CvMpFast.Calls;

/// <summary>
/// One map's real z scores beside those of its shams, reduced to the voxels that can form clusters.
/// <para>
/// The noise was estimated with the real regressor in the design, and with a sham's noise still in the residuals. A
/// sham that fits well has thus raised its own standard error, and the real contrast has not. Had the two changed
/// places, the noise's power in their band would be this many times as large:
///     level = 1 + (Δ + G·(Δ pooled over neighbours)) / freedom,  Δ = t² − u²,
/// with the real t, the sham's score u, and the filter's feedback G. So the sham's t is u/√level.
/// </para>
/// </summary>
internal sealed class ShamMap
{
    /// <summary>The z at which clusters form: one tail of 0.001, as is usual.</summary>
    public const double Threshold = 3.1;

    /// <summary>A z that chance alone seldom reaches anywhere in a brain.</summary>
    public const double PeakThreshold = 5;

    /// <summary>Makes a voxel with a z of 8 count for about as much as fifty of a cluster of noise.</summary>
    public const double PeakWeight = 3;

    /// <summary>The level is a first-order estimate, and is not trusted to do more than double a t.</summary>
    private const float LeastLevel = 0.25f;

    /// <summary>
    /// A sham's t² is raised by this factor before it forms clusters. The level is right only to first order, and the
    /// corrections before the fit knew the real design alone. Without it, about 6% of made-up designs pass a 5% test.
    /// </summary>
    private const float Caution = 1.05f;

    /// <summary>Allows for neighbours whose scores are larger than a voxel's own.</summary>
    private const double SearchMargin = 0.9;

    private const int Group = ShamScores.Group;

    private readonly MapEvidence _map;
    private readonly ShamSpace _space;

    /// <summary>The real Σ t² of each slot.</summary>
    private readonly float[] _squaredT;

    /// <summary>The Σ t² at the threshold, and the least Σ u² that may come to that.</summary>
    private readonly float _limit, _searchLimit;

    /// <summary>1/freedom. A complex slope's two planes each have their own noise, and so half of Δ.</summary>
    private readonly float _perFreedom;

    /// <summary>What one count of <see cref="Sizes"/> stands for, squared.</summary>
    private readonly float _squaredStep;

    public ShamMap(MapEvidence map, ShamSpace space)
    {
        _map = map;
        _space = space;
        _squaredT = new float[space.Ranks.Length];
        foreach (var term in map.Terms)
        {
            for (int slot = 0; slot < _squaredT.Length; slot++)
            {
                float t = space.Ranks[slot] < 0 ? 0 : term.StudentT(space.Ranks[slot]);
                _squaredT[slot] += Math.Min(t * t, 1e30f);
            }
        }

        _perFreedom = (float)(map.Contrast.Rows.Count / (map.Terms.Length * map.DegreesOfFreedom));
        _squaredStep = MathF.Pow(ShamScores.StepOfLength(map.Terms.Length), 2);
        _limit = SquaredTAtThreshold();

        // Where the real t² is at its mean and all neighbours score alike, u² = limit·level has this solution.
        double slope = (1 + map.Feedback) * _perFreedom;
        double alike = _limit * (1 + (slope * map.Terms.Length)) / (1 + (slope * _limit));
        _searchLimit = (float)(SearchMargin / Caution * Math.Max(alike, LeastLevel * _limit));
    }

    /// <summary>The real map's voxels beyond the threshold.</summary>
    public List<ClusterVoxel> Real()
    {
        var voxels = new List<ClusterVoxel>();
        for (int slot = 0; slot < _squaredT.Length; slot++)
        {
            if (_squaredT[slot] > _limit)
            {
                bool isNegative = _map.HasSign && _map.Terms[0].Effect[_space.Ranks[slot]] < 0;
                voxels.Add(new(slot, Weight(_squaredT[slot]), isNegative ? -1 : 1));
            }
        }

        return voxels;
    }

    /// <summary>The voxels beyond the threshold for each of a group's four shams.</summary>
    [MethodImpl(Kernel.Hot)]
    public List<ClusterVoxel>[] Shams(Arena arena, int group)
    {
        List<ClusterVoxel>[] voxels = [[], [], [], []];
        var sizes = Sizes(arena, group);
        sbyte high = (sbyte)Math.Min(MathF.Sqrt(_searchLimit / _squaredStep), sbyte.MaxValue - 1), low = (sbyte)-high;
        for (int at = 0; at < sizes.Length; at++)
        {
            int next = sizes[at..].IndexOfAnyExceptInRange(low, high);
            if (next < 0)
            {
                break;
            }

            at += next;
            var (slot, sham) = Math.DivRem(at, Group);
            float squaredT = _space.Ranks[slot] < 0 ? 0 : Caution * SquaredScore(sizes, at) / Level(sizes, slot, sham);
            if (squaredT > _limit)
            {
                voxels[sham].Add(new(slot, Weight(squaredT), _map.HasSign && sizes[at] < 0 ? -1 : 1));
            }
        }

        return voxels;
    }

    /// <summary>One sham's t values by rank, as estimates with an error of 1.</summary>
    [MethodImpl(Kernel.Hot)]
    public Estimates[] Terms(int sham)
    {
        using var arena = new Arena();
        var (group, within) = Math.DivRem(sham, Group);
        var sizes = Sizes(arena, group);
        int voxels = _map.Terms[0].Effect.Length;
        var ones = new float[voxels];
        Array.Fill(ones, 1);
        var terms = Array.ConvertAll(_map.Terms, term => new Estimates(new float[voxels], ones, term.DegreesOfFreedom));
        for (int slot = 0; slot < _squaredT.Length; slot++)
        {
            int rank = _space.Ranks[slot];
            if (rank >= 0)
            {
                float scale = ShamScores.Step / MathF.Sqrt(Level(sizes, slot, within));
                for (int k = 0; k < terms.Length; k++)
                {
                    terms[k].Effect[rank] = _map.Shams[k].OfGroup(group)[(slot * Group) + within] * scale;
                }
            }
        }

        return terms;
    }

    /// <summary>The scores of a map with one term, and otherwise their length √(Σ u²), in the same form.</summary>
    private ReadOnlySpan<sbyte> Sizes(Arena arena, int group) =>
        _map.Shams.Length == 1 ? _map.Shams[0].OfGroup(group) : ShamScores.Lengths(arena, _map.Shams, group);

    [MethodImpl(Kernel.Inline)]
    private float SquaredScore(ReadOnlySpan<sbyte> sizes, int at) => sizes[at] * sizes[at] * _squaredStep;

    [MethodImpl(Kernel.Hot)]
    private float Level(ReadOnlySpan<sbyte> sizes, int slot, int sham)
    {
        Span<int> neighbours = stackalloc int[NeighbourPool.MostNeighbours];
        int count = _space.SharingNoise.Neighbours(slot, neighbours), scores = 0;
        float real = 0;
        foreach (int neighbour in neighbours[..count])
        {
            int size = sizes[(neighbour * Group) + sham];
            scores += size * size;
            real += _squaredT[neighbour];
        }

        float own = _squaredT[slot] - SquaredScore(sizes, (slot * Group) + sham);
        float pooled = (real - (scores * _squaredStep)) / count;
        return Math.Max(1 + ((own + ((float)_map.Feedback * pooled)) * _perFreedom), LeastLevel);
    }

    /// <summary>
    /// What a voxel adds to its cluster's mass: |z| − 3.1, and beyond a z of 5 also 3(|z| − 5)². The first term finds a
    /// weak, wide response. Real noise makes wide clusters too, which without the second would outweigh a small region
    /// with a high peak.
    /// </summary>
    private float Weight(double squaredT)
    {
        double z = Z(squaredT), beyond = Math.Max(z - PeakThreshold, 0);
        return (float)(z - Threshold + (PeakWeight * beyond * beyond));
    }

    private double Z(double squaredT) => _map.HasSign
        ? Math.Sqrt(JointTest.ChiSquared(squaredT, 1, _map.DegreesOfFreedom))
        : JointTest.Z(squaredT, _map.Terms.Length, _map.DegreesOfFreedom);

    /// <summary>By bisection of the logarithm.</summary>
    private float SquaredTAtThreshold()
    {
        double low = 1, high = 1e12;
        for (int step = 0; step < 40; step++)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = Z(middle) < Threshold ? (middle, high) : (low, middle);
        }

        return (float)high;
    }
}
