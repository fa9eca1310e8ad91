using System.Numerics.Tensors;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>One part of one contrast, beside its sign flips.</summary>
/// <param name="Statistics">Each voxel's |z|, cluster mass or TFCE.</param>
/// <param name="Largest">The largest of those under each pattern of signs.</param>
internal sealed record FlipOutcome(float[] Statistics, float[] Largest)
{
    /// <summary>For a false discovery rate: the share of all voxels, under all patterns, that reach each |z|.</summary>
    public double[]? VoxelP { get; init; }

    public bool AllowsForSkew { get; init; }
}

/// <summary>
/// Finds the test's statistic under every pattern of signs. The errors say which voxels can be tested.
/// </summary>
internal sealed class FlipTest<T>(
    Func<Arena, FlippedScores<T>> newScores, float[] errors, SignFlips flips, VoxelMask mask, FitContext context)
    : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>A whole number of tiles at any width.</summary>
    private const int VoxelsPerItem = 1024;

    /// <summary>
    /// The whole maps that are held at once take about this much. Each such round loads the voxels again.
    /// </summary>
    private const long RoundBytes = 64 << 20;

    /// <summary>Flipped voxels are counted in steps of |z| that change p by about 1%, up to a |z| of 16.</summary>
    private const int BinsPerZ = 512, Bins = 16 * BinsPerZ;

    private readonly WorkspacePool<FlippedScores<T>> _scores = new(newScores);
    private readonly FlipOutcome _outcome = new(new float[mask.Count], new float[flips.Count]);

    private int Items => (mask.Count + VoxelsPerItem - 1) / VoxelsPerItem;

    public FlipOutcome Run(GroupSettings settings)
    {
        if (settings.FalseDiscoveryRate is not null)
        {
            return CountVoxels();
        }

        if (settings.Test == GroupTest.Voxel)
        {
            // Peaks need no whole maps, which makes them several times as fast.
            context.ForEach(Items, FindPeaks, isWholeStage: true);
            _outcome.Largest[0] = _outcome.Statistics.Max();
            return _outcome;
        }

        using var trees = new WorkspacePool<ClusterTree>(arena => new(arena, mask));
        ForEachMap((pattern, z) => trees.Use(tree =>
        {
            float[]? target = pattern == 0 ? _outcome.Statistics : null;
            _outcome.Largest[pattern] = settings.Test == GroupTest.Tfce
                ? tree.Tfce(z, target)
                : tree.Mass(z, (float)settings.ClusterThreshold, target);
        }));
        return _outcome;
    }

    public void Dispose() => _scores.Dispose();

    private static int BinOf(float z) => float.ConvertToIntegerNative<int>(Math.Min(Math.Abs(z) * BinsPerZ, Bins - 1));

    /// <summary>Loads each tile of an item in turn, and does work on it and its first mask index.</summary>
    private void ForEachTile(int item, Action<FlippedScores<T>, int> work) => _scores.Use(scores =>
    {
        int end = Math.Min((item + 1) * VoxelsPerItem, mask.Count);
        for (int first = item * VoxelsPerItem; first < end; first += FlippedScores<T>.TileVoxels)
        {
            int count = Math.Min(FlippedScores<T>.TileVoxels, end - first);
            scores.Load(mask.Voxels.AsSpan(first, count), errors.AsSpan(first, count));
            work(scores, first);
        }
    });

    private void FindPeaks(int item)
    {
        // Starting from what other items have found saves work, and leaves the same largest values in any order.
        using var arena = new Arena();
        LaneBuffer<float> largest = arena.Take<float>(flips.Count), leastRatios = arena.Take<float>(flips.Count);
        var z = arena.Take<float>(FlippedScores<T>.TileVoxels);
        _outcome.Largest.CopyTo(largest.Span);
        ForEachTile(item, (scores, first) =>
        {
            for (int pattern = 0; first % VoxelsPerItem == 0 && pattern < flips.Count; pattern++)
            {
                leastRatios[pattern] = scores.LeastRatio(largest[pattern]);
            }

            scores.RaiseLargest(largest, leastRatios, z.As<T>());
            scores.WriteZ(pattern: 0, z.As<T>());
            var real = z.Span[..Math.Min(FlippedScores<T>.TileVoxels, mask.Count - first)];
            TensorPrimitives.Abs(real, _outcome.Statistics.AsSpan(first));
        });
        lock (_outcome)
        {
            TensorPrimitives.Max(_outcome.Largest, largest.Span, _outcome.Largest);
        }
    }

    private FlipOutcome CountVoxels()
    {
        var reaching = new long[Bins];
        ForEachMap((pattern, z) =>
        {
            using var arena = new Arena();
            var counts = arena.Take<long>(Bins);
            foreach (float value in z.Span)
            {
                counts[BinOf(value)]++;
            }

            _outcome.Largest[pattern] = Math.Abs(TensorPrimitives.MaxMagnitude<float>(z.Span));
            if (pattern == 0)
            {
                TensorPrimitives.Abs(z.Span, _outcome.Statistics);
            }

            lock (reaching)
            {
                TensorPrimitives.Add(reaching, counts.Span, reaching);
            }
        });
        for (int bin = Bins - 2; bin >= 0; bin--)
        {
            reaching[bin] += reaching[bin + 1];
        }

        double[] p = Array.ConvertAll(_outcome.Statistics, z => (double)reaching[BinOf(z)] / reaching[0]);
        return _outcome with { VoxelP = p };
    }

    /// <summary>Gives each pattern's z map, by mask index, to work on any thread.</summary>
    private void ForEachMap(Action<int, LaneBuffer<float>> work)
    {
        // A cache line more than whole items keeps the rows from sharing the sets of a cache.
        const int FewestPerRound = 64;
        int rowLength = (Items * VoxelsPerItem) + Block.Size;
        int perRound = (int)Math.Min(Math.Max(RoundBytes / sizeof(float) / rowLength, FewestPerRound), flips.Count);
        using var arena = new Arena();
        var maps = arena.Take<float>((long)perRound * rowLength, zeroed: false);
        foreach (int[] round in Enumerable.Range(0, flips.Count).Chunk(perRound))
        {
            context.ForEach(Items, item => ForEachTile(item, (scores, first) =>
            {
                for (int row = 0; row < round.Length; row++)
                {
                    scores.WriteZ(round[row], maps.Row(row, rowLength).From(first).As<T>());
                }
            }));
            context.ForEach(round.Length, row => work(round[row], maps.Row(row, rowLength).Slice(0, mask.Count)));
            context.Fraction = (round[^1] + 1.0) / flips.Count;
        }
    }
}
