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
    private const int TileVoxels = FlippedScores<T>.TileVoxels;

    /// <summary>
    /// The whole maps that are held at once take about this much. Each such round loads the voxels again.
    /// </summary>
    private const long RoundBytes = 64 << 20;

    /// <summary>Flipped voxels are counted in steps of |z| that change p by about 1%, up to a |z| of 16.</summary>
    private const int BinsPerZ = 512, Bins = 16 * BinsPerZ;

    private readonly WorkspacePool<FlippedScores<T>> _scores = new(newScores);
    private readonly FlipOutcome _outcome = new(new float[mask.Count], new float[flips.Count]);

    private int Tiles => (mask.Count + TileVoxels - 1) / TileVoxels;

    public FlipOutcome Run(GroupSettings settings)
    {
        if (settings.FalseDiscoveryRate is not null)
        {
            return CountVoxels();
        }

        if (settings.Test == GroupTest.Voxel)
        {
            // Peaks need no whole maps, which makes them several times as fast.
            context.ForEach(Tiles, tile => WithTile(tile, scores => FindPeaks(scores, tile)), isWholeStage: true);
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

    private void WithTile(int tile, Action<FlippedScores<T>> work) => _scores.Use(scores =>
    {
        int first = tile * TileVoxels, count = Math.Min(TileVoxels, mask.Count - first);
        scores.Load(mask.Voxels.AsSpan(first, count), errors.AsSpan(first, count));
        work(scores);
    });

    private void FindPeaks(FlippedScores<T> scores, int tile)
    {
        // Starting from what other tiles have found saves work, and leaves the same largest values in any order.
        using var arena = new Arena();
        var largest = arena.Take<float>(flips.Count, zeroed: false).Span;
        _outcome.Largest.CopyTo(largest);
        foreach (var (batch, signs) in flips.Batches.Index())
        {
            for (int vector = 0; vector < scores.Vectors; vector++)
            {
                scores.Apply(signs, vector);
                scores.RaiseLargest(vector, largest.Slice(batch * SignFlips.Batch, signs.Outputs));
                if (batch == 0)
                {
                    T z = T.Abs(scores.RealZ(vector));
                    var target = _outcome.Statistics.AsSpan((tile * TileVoxels) + (vector * T.Count));
                    Lane.Floats(ref z)[..Math.Min(T.Count, target.Length)].CopyTo(target);
                }
            }
        }

        lock (_outcome)
        {
            TensorPrimitives.Max(_outcome.Largest, largest, _outcome.Largest);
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
        // A cache line more than whole tiles keeps the rows from sharing the sets of a cache.
        int rowFloats = (Tiles * TileVoxels) + Block.Size, rowVectors = rowFloats / T.Count;
        long batchFloats = (long)SignFlips.Batch * rowFloats;
        int perRound = (int)Math.Clamp(RoundBytes / (sizeof(float) * batchFloats), 1, flips.Batches.Length), done = 0;
        using var arena = new Arena();
        var maps = arena.Take<float>(perRound * batchFloats, zeroed: false);
        foreach (var round in flips.Batches.Chunk(perRound))
        {
            context.ForEach(Tiles, tile => WithTile(tile, scores =>
            {
                foreach (var (batch, signs) in round.Index())
                {
                    var rows = maps.Row(batch, (nint)batchFloats).From(tile * TileVoxels).As<T>();
                    for (int vector = 0; vector < scores.Vectors; vector++)
                    {
                        scores.Apply(signs, vector);
                        scores.WriteZ(vector, signs.Outputs, rows.From(vector), rowVectors);
                        rows[vector] = done + batch == 0 ? scores.RealZ(vector) : rows[vector];
                    }
                }
            }));
            int patterns = round.Sum(signs => signs.Outputs);
            context.ForEach(patterns, row => work(done + row, maps.Row(row, rowFloats).Slice(0, mask.Count)));
            done += patterns;
            context.Fraction = (double)done / flips.Count;
        }
    }
}
