using CvMpFast.Runtime;

namespace CvMpFast.Tests.Runtime;

/// <summary>The scores in bytes against sums in double precision.</summary>
public sealed class ByteScoreTests
{
    [Property(MaxTest = 60)]
    public void ScoresAreExactForTheRoundedWeightsEvenAtTheLargestSums(int seed)
    {
        Check<Lanes128>(new(seed));
        Check<Lanes256>(new(seed));
        Check<Lanes512>(new(seed));
    }

    private static void Check<T>(Random random)
        where T : unmanaged, ILanes<T>
    {
        int count = random.Next(1, (LaneBytes.PerWord * ByteScores.MostWords) + 1), words = LaneBytes.Words(count);
        double[][] exact = [.. Enumerable.Range(0, T.Count).Select(lane => Weights(random, count, lane))];
        using var arena = new Arena();
        LaneBuffer<T> missed = arena.Take<T>(count), packed = arena.Take<T>(ByteScores.Header + words);
        for (int i = 0; i < count * T.Count; i++)
        {
            missed.Floats[i] = (float)exact[i % T.Count][i / T.Count];
        }

        ByteScores.Pack(missed, packed);
        double[][] rounded = [.. exact.Select((values, lane) =>
            values.Select((weight, k) => weight - missed.Floats[(k * T.Count) + lane]).ToArray())];
        Assert.All(exact.Zip(rounded), pair => Assert.InRange(Cosine(pair.First, pair.Second), 0.997, 1.000001));

        // The first voxels have the largest bytes with one lane's signs, or with the opposite ones.
        double[][] voxels = [.. Enumerable.Range(0, ByteScores.TileVoxels).Select(voxel => voxel < 2 * T.Count
            ? Array.ConvertAll(exact[voxel / 2], weight => (voxel % 2 == 0 ? 127.0 : -127) * Math.Sign(weight))
            : [.. Enumerable.Range(0, count).Select(_ => random.Next(-127, 128))])];
        var tile = TileOf<T>(arena, voxels, words);
        var factors = arena.Take<float>(ByteScores.TileVoxels);
        for (int voxel = 0; voxel < voxels.Length; voxel++)
        {
            factors[voxel] = 0.5f + random.NextSingle();
        }

        var scores = arena.Take<T>(ByteScores.TileVoxels);
        scores.Floats.Span.Fill(1);
        ByteScores.Add(tile, factors, packed, scores);
        T largest = ByteScores.LargestSquare(tile, factors, packed);
        for (int lane = 0; lane < T.Count; lane++)
        {
            double[] expected = [.. voxels.Select((values, v) => factors[v] * Numbers.Dot(values, rounded[lane]))];
            double highest = expected.Max(Math.Abs);
            Assert.Equal(highest, Math.Sqrt(Lane.Floats(ref largest)[lane]), 1e-5 * highest);
            Assert.All(expected, (score, voxel) =>
                Assert.Equal(1 + score, scores.Floats[(voxel * T.Count) + lane], 1e-5 * highest));
        }
    }

    /// <summary>All alike, or all in one half of the lane, or Gaussian, or with a few that are far larger.</summary>
    private static double[] Weights(Random random, int count, int lane) =>
    [
        .. Enumerable.Range(0, count).Select(k => (lane % 4) switch
        {
            0 => 0.1,
            1 => k % LaneBytes.PerWord < 2 ? Synthetic.Gauss(random) : 0,
            2 => Synthetic.Gauss(random),
            _ => Math.Pow(Synthetic.Gauss(random), 3) + (k < 2 ? 5 : 0),
        }),
    ];

    private static LaneBuffer<float> TileOf<T>(Arena arena, double[][] voxels, int words)
        where T : unmanaged, ILanes<T>
    {
        var tile = ByteScores.NewTile(arena, words);
        var bytes = arena.Take<T>(words).As<sbyte>();
        for (int first = 0; first < voxels.Length; first += T.Count)
        {
            for (int i = 0; i < voxels[0].Length * T.Count; i++)
            {
                var (k, lane) = Math.DivRem(i, T.Count);
                var (word, within) = Math.DivRem(k, LaneBytes.PerWord);
                bytes[(((word * T.Count) + lane) * LaneBytes.PerWord) + within] = (sbyte)voxels[first + lane][k];
            }

            ByteScores.SetVoxels<T>(tile, first, bytes.As<float>());
        }

        return tile;
    }

    private static double Cosine(double[] one, double[] other) =>
        Numbers.Dot(one, other) / Math.Sqrt(Numbers.Dot(one, one) * Numbers.Dot(other, other));
}
