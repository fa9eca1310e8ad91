using CvMpFast.Evidence;
using CvMpFast.Scheduling;
using CvMpFast.Shams;
using CvMpFast.Simd;

namespace CvMpFast.Calls;

/// <summary>
/// The family-wise p of each cluster of a contrast's z maps, over all its parts. A cluster's p is the share of shams,
/// counting the contrast itself as one, that have a cluster of at least its mass. The test steps down (Westfall and
/// Young, 1993): the shams that a cluster meets are searched only outside the heavier clusters, and its p is at least
/// theirs. So a strong response, which leaks into the shams that resemble the task, does not hide a weaker one.
/// </summary>
internal sealed class ClusterTest
{
    private const int NoCluster = int.MaxValue;

    private readonly ShamSpace _space;

    /// <summary>For each part and rank, the voxel's cluster, numbered from the heaviest.</summary>
    private readonly int[][] _clusters;
    private readonly float[] _masses;

    /// <summary>For each cluster, how many shams reach its mass.</summary>
    private readonly int[] _reached;

    private ClusterTest(ReadOnlySpan<MapEvidence> parts, ShamSpace space, int shams)
    {
        using var arena = new Arena();
        _space = space;
        Maps = Array.ConvertAll([.. parts], (MapEvidence part) => new ShamMap(part, space));
        ShamMasses = new float[shams];
        var forest = new ClusterForest(arena, space.Touching);
        var members = new List<(int Part, int Root, float Mass, int Rank)>();
        foreach (var (part, map) in Maps.Index())
        {
            var voxels = map.Real();
            voxels.ForEach(voxel => forest.Add(voxel));
            foreach (var voxel in voxels)
            {
                var (root, mass) = forest.ClusterOf(voxel.Slot);
                members.Add((part, root, mass, space.Ranks[voxel.Slot]));
            }

            forest.Clear();
        }

        var clusters = members.GroupBy(m => (m.Part, m.Root, m.Mass)).OrderByDescending(c => c.Key.Mass).ToList();
        int voxelCount = parts[0].Terms[0].Effect.Length;
        _clusters = [.. Maps.Select(_ => Enumerable.Repeat(NoCluster, voxelCount).ToArray())];
        _masses = [.. clusters.Select(cluster => cluster.Key.Mass)];
        _reached = new int[clusters.Count];
        foreach (var (number, cluster) in clusters.Index())
        {
            foreach (var member in cluster)
            {
                _clusters[member.Part][member.Rank] = number;
            }
        }
    }

    public ShamMap[] Maps { get; }

    /// <summary>Each sham's largest mass over all parts, in ascending order.</summary>
    public float[] ShamMasses { get; }

    /// <summary>Tests each contrast. <paramref name="maps"/> has each contrast's parts in turn.</summary>
    public static ClusterTest[] Run(MapEvidence[] maps, int parts, ShamSpace space, int shams, FitContext context)
    {
        var tests = new ClusterTest[maps.Length / parts];
        context.ForEach(tests.Length, c => tests[c] = new(maps.AsSpan(c * parts, parts), space, shams));
        int groups = ShamScores.Groups(shams);
        context.ForEach(tests.Length * groups, item => tests[item / groups].Search(item % groups), isWholeStage: true);
        foreach (var test in tests)
        {
            Array.Sort(test.ShamMasses);
            for (int cluster = 1; cluster < test._reached.Length; cluster++)
            {
                test._reached[cluster] = Math.Max(test._reached[cluster], test._reached[cluster - 1]);
            }
        }

        return tests;
    }

    /// <summary>The mass and the p of the cluster that a voxel is in: 0 and 1 if it is in none.</summary>
    public (float Mass, double P) At(int part, int rank)
    {
        int cluster = _clusters[part][rank];
        return cluster == NoCluster ? (0, 1) : (_masses[cluster], (1.0 + _reached[cluster]) / (1 + ShamMasses.Length));
    }

    private void Search(int group)
    {
        using var arena = new Arena();
        var forest = new ClusterForest(arena, _space.Touching);
        var parts = Array.ConvertAll(Maps, map => map.Shams(arena, group));
        for (int within = 0; within < ShamScores.Group; within++)
        {
            int sham = (group * ShamScores.Group) + within;
            if (sham < ShamMasses.Length)
            {
                var largest = new float[_masses.Length + 1];
                for (int part = 0; part < parts.Length; part++)
                {
                    Grow(forest, parts[part][within], _clusters[part], largest);
                }

                ShamMasses[sham] = Count(largest);
            }
        }
    }

    /// <summary>
    /// Adds a sham's voxels outside the real clusters first, and then those inside, from the lightest cluster up.
    /// <paramref name="largest"/> gets the largest mass that each of those steps has made, with the first step last.
    /// </summary>
    private void Grow(ClusterForest forest, List<ClusterVoxel> voxels, int[] clusters, float[] largest)
    {
        var inside = new List<(int Label, ClusterVoxel Voxel)>();
        foreach (var voxel in voxels)
        {
            int cluster = clusters[_space.Ranks[voxel.Slot]];
            if (cluster == NoCluster)
            {
                largest[^1] = Math.Max(largest[^1], forest.Add(voxel));
            }
            else
            {
                inside.Add((cluster, voxel));
            }
        }

        foreach (var (cluster, voxel) in inside.OrderByDescending(entry => entry.Label))
        {
            largest[cluster] = Math.Max(largest[cluster], forest.Add(voxel));
        }

        forest.Clear();
    }

    /// <summary>Counts a sham against each cluster that it reaches, and returns its largest mass of all.</summary>
    private float Count(float[] largest)
    {
        float mass = largest[^1];
        for (int cluster = _masses.Length - 1; cluster >= 0; cluster--)
        {
            mass = Math.Max(mass, largest[cluster]);
            if (mass >= _masses[cluster])
            {
                Interlocked.Increment(ref _reached[cluster]);
            }
        }

        return mass;
    }
}
