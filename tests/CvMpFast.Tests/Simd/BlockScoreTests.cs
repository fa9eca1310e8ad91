using CvMpFast.Simd;

namespace CvMpFast.Tests.Simd;

/// <summary>The 16-bit scores against sums in double precision.</summary>
public sealed class BlockScoreTests
{
    [Property(MaxTest = 30)]
    public void RoundingMovesAScoreByLittle(int seed)
    {
        Check<Lanes128>(new(seed));
        Check<Lanes256>(new(seed));
        Check<Lanes512>(new(seed));
    }

    private static void Check<T>(Random random)
        where T : unmanaged, ILanes<T>
    {
        // An odd count leaves the last lanes half empty.
        int count = random.Next(1, 60);
        using var arena = new Arena();
        var tile = arena.Take<float>(count * Block.Size);
        var weights = arena.Take<float>(count * T.Count);
        var squares = arena.Take<float>(Block.Size * T.Count);
        float[] points = Uniform(random, count * Block.Size, 8);
        float[] regressors = Uniform(random, count * T.Count, 1.0 / count);
        points.CopyTo(tile.Span);
        regressors.CopyTo(weights.Span);

        BlockScores.Pack(tile.As<T>(), Block.Size / T.Count, BlockScores.PointUnit);
        var packed = BlockScores.Pack(weights.As<T>(), 1, BlockScores.WeightUnit);
        BlockScores.AddSquares<T>(tile, packed, squares.As<T>(), isFirst: true, 0f);

        for (int index = 0; index < Block.Size * T.Count; index++)
        {
            var (point, lane) = Math.DivRem(index, T.Count);
            double expected = Enumerable.Range(0, count)
                .Sum(k => (double)points[(k * Block.Size) + point] * regressors[(k * T.Count) + lane]);
            double score = Math.Sqrt(squares[index]) / BlockScores.PointUnit / BlockScores.WeightUnit;
            Assert.Equal(Math.Abs(expected), score, tolerance: 0.005);
        }
    }

    private static float[] Uniform(Random random, int count, double limit) =>
        [.. Enumerable.Range(0, count).Select(_ => (float)(limit * ((2 * random.NextDouble()) - 1)))];
}
