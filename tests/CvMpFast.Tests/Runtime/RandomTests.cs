using System.Numerics;
using CvMpFast.Runtime;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Tests.Runtime;

public sealed class RandomTests
{
    private const int Draws = 1 << 17;

    [Fact]
    public void GivesTheKnownAnswersOfXoshiro128Plus()
    {
        using var arena = new Arena();
        var random = new LaneRandom<Lanes256>(arena, 0);
        for (int word = 0; word < 4; word++)
        {
            random.State.Slice(word * Block.Size, Block.Size).Fill((uint)word + 1);
        }

        var bits = arena.Take<uint>(10 * Block.Size);
        random.FillBits(bits.As<Lanes256>(), 20);
        uint[] known = [5, 12295, 25178119, 27286542, 39879690, 1140358681, 3276312097, 4110231701, 399823256,
            2144435200];
        Assert.Equal(known.SelectMany(value => Enumerable.Repeat(value, Block.Size)), bits.Span.ToArray());
    }

    [Property]
    public void EachLaneIsTheScalarGenerator(ulong seed, ulong parcel)
    {
        using var arena = new Arena();
        var random = new LaneRandom<Lanes512>(arena, seed, parcel);
        uint[] s = random.State.ToArray();
        var bits = arena.Take<uint>(9 * Block.Size);
        random.FillBits(bits.As<Lanes512>(), 4);
        random.FillBits(bits.As<Lanes512>().From(4), 5);
        for (int lane = 0; lane < Block.Size; lane++)
        {
            var (a, b, c, d) = (s[lane], s[16 + lane], s[32 + lane], s[48 + lane]);
            for (int i = 0; i < 9; i++)
            {
                Assert.Equal(a + d, bits[(i * Block.Size) + lane]);
                (a, b, c, d) = (a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 9), BitOperations.RotateLeft(d ^ b, 11));
            }
        }
    }

    [Theory]
    [InlineData("uniform", 0)]
    [InlineData("normal", 0)]
    [InlineData("scalar normal", 0)]
    [InlineData("gamma", 1)]
    [InlineData("gamma", 10)]
    [InlineData("gamma", 1000)]
    [InlineData("scalar gamma", 0.5)]
    [InlineData("scalar gamma", 3)]
    public void DrawsFollowTheirDistributionAtEveryWidth(string kind, double shape)
    {
        double[] draws = Draw<Lanes256>(kind, (float)shape, 5);
        Assert.Equal(draws, Draw<Lanes128>(kind, (float)shape, 5));
        Assert.Equal(draws, Draw<Lanes512>(kind, (float)shape, 5));

        // Kolmogorov and Smirnov's distance at the 0.1% level, and no link between lanes, steps or a Box-Muller pair.
        double[] levels = Array.ConvertAll(
            draws, x => kind == "uniform" ? x : shape == 0 ? Normal.CDF(0, 1, x) : Gamma.CDF(shape, 1, x));
        Assert.True(
            levels.Order().Select((level, i) => Math.Abs(level - ((i + 0.5) / Draws))).Max() < 1.95 / Math.Sqrt(Draws));
        Assert.All(draws, x => Assert.True(double.IsFinite(x) && (shape == 0 || x > 0)));
        foreach (int lag in (int[])[1, 16, Draws / 2])
        {
            Assert.Equal(0, Correlation.Pearson(levels[..^lag], levels[lag..]), 4 / Math.Sqrt(Draws - lag));
            Assert.Equal(
                0,
                Correlation.Pearson(
                    levels[..^lag].Select(u => Math.Abs(u - 0.5)), levels[lag..].Select(u => Math.Abs(u - 0.5))),
                4 / Math.Sqrt(Draws - lag));
        }
    }

    [Fact]
    public void KeysThatDifferGiveUnrelatedStreams()
    {
        ulong[][] keys = [[1, 0, 0], [1, 1, 0], [1, 0, 1], [2, 0, 0], [0, 1, 0], [1, 0]];
        double[][] streams = Array.ConvertAll(keys, key => Draw<Lanes256>("uniform", 0, key));
        var pairs = streams.SelectMany(
            (first, i) => streams.Skip(i + 1).Select(second => Correlation.Pearson(first, second)));
        Assert.All(pairs, correlation => Assert.Equal(0, correlation, 4 / Math.Sqrt(Draws)));
    }

    private static double[] Draw<T>(string kind, float shape, params ulong[] key)
        where T : unmanaged, ILanes<T>
    {
        using var arena = new Arena();
        var random = new LaneRandom<T>(arena, key);
        LaneBuffer<T> normals = arena.Lanes<T>(Draws), uniforms = arena.Lanes<T>(Draws);
        var gammas = arena.Lanes<T>(Draws);
        random.FillNormal(normals, Draws / T.Count);
        random.FillUniform(uniforms, Draws / T.Count);
        random.ToGamma(Math.Max(shape, 1), normals, uniforms, gammas, Draws / T.Count);
        var filled = (kind == "uniform" ? uniforms : kind == "normal" ? normals : gammas).Floats;
        return [.. Enumerable.Range(0, Draws).Select(i => kind switch
        {
            "scalar normal" => random.NextNormal(),
            "scalar gamma" => random.NextGamma(shape),
            _ => filled[i],
        })];
    }
}
