using CvMpFast.Runtime;
using MathNet.Numerics;
using Normal = MathNet.Numerics.Distributions.Normal;

namespace CvMpFast.Tests.Runtime;

/// <summary>
/// Each kernel against its double-precision twin, at its stated error, at every width and in every lane.
/// </summary>
public sealed class KernelTests
{
    private static readonly Case[] Cases =
    [
        new("sin", Math.Sin, Even(-1000, 1000), Absolute: 2e-7),
        new("sin", Math.Sin, Decades(-20, -1), Relative: 2e-7),
        new("cos", Math.Cos, Even(-1000, 1000), Absolute: 2e-7),
        new("sin2", Math.Sin, Even(-1000, 1000), Absolute: 4e-7),
        new("cos-1", x => Math.Cos(x) - 1, Even(-1000, 1000), Absolute: 4e-7),
        new("cos-1", x => -2 * Math.Pow(Math.Sin(x / 2), 2), Decades(-10, 0.19), Relative: 3e-7),
        new("wrap", x => x, Even(-3, 3)),
        new("exp", Math.Exp, Even(-86, 86), Relative: 3e-7),
        new("exp2", double.Exp2, Even(-124, 124), Relative: 3e-7),
        new("log", Math.Log, Decades(-37, 38), Relative: 3e-7),
        new("log", Math.Log, Even(0.5, 2), Relative: 3e-7),
        new("log1p", x => SpecialFunctions.Log1p(x), Decades(-12, 20), Relative: 5e-7),
        new("density", x => Normal.PDF(0, 1, x), Even(-11.5, 11.5), Relative: 1e-5),
        new("cdf", x => Normal.CDF(0, 1, x), Even(-11.5, 11.5), Relative: 1e-5),
        new("cdf", x => Normal.CDF(0, 1, x), Even(-40, 40), Absolute: 2e-6),
        new("log odds", x => Math.Log(Normal.CDF(0, 1, x) / Normal.CDF(0, 1, -x)), Even(-11.5, 11.5), Absolute: 1e-4),
        new("quantile", p => Normal.InvCDF(0, 1, p), Decades(-37, -0.4), Relative: 2e-6),
        new("quantile", p => Normal.InvCDF(0, 1, p), Even(1e-6, 1 - 1e-6), Relative: 2e-6),
    ];

    [Property(MaxTest = 60)]
    public void EachFunctionKeepsItsStatedError(int seed)
    {
        Check<Lanes128>(new(seed));
        Check<Lanes256>(new(seed));
        Check<Lanes512>(new(seed));
    }

    [Fact]
    public void SumsAndProductsMatchAtEveryLength()
    {
        for (int length = 1; length <= 70; length++)
        {
            float[] dots = [Sums<Lanes128>(length), Sums<Lanes256>(length), Sums<Lanes512>(length)];
            Assert.Single(dots.Distinct());
        }
    }

    [Theory]
    [InlineData(5, 6, 5e-3)]
    [InlineData(20, 10, 3e-4)]
    [InlineData(150, 10, 3e-4)]
    [InlineData(6000, 10, 3e-4)]
    public void StudentToNormalKeepsTheTailArea(double freedom, double largest, double tolerance)
    {
        for (double t = 0.01; t < 1e5; t *= 1.2)
        {
            double z = -Normal.InvCDF(
                0, 1, SpecialFunctions.BetaRegularized(freedom / 2, 0.5, freedom / (freedom + (t * t))) / 2);
            if (z <= largest)
            {
                Assert.Equal(-z, First(Gaussian.FromStudent<Lanes256>((float)-t, (float)freedom)), tolerance);
            }
        }
    }

    [Theory]
    [InlineData(2, 10)]
    [InlineData(2, 200)]
    [InlineData(4, 16)]
    [InlineData(12, 40)]
    public void TheZOfAnFHasItsTail(int tested, int residual)
    {
        for (double ratio = 0.01; ratio < 1000; ratio *= 1.2)
        {
            double tail = SpecialFunctions.BetaRegularized(residual / 2.0, tested / 2.0, 1 / (1 + ratio));
            double z = -Normal.InvCDF(0, 1, tail);
            if (z is >= 1 and <= 5)
            {
                Assert.Equal(z, First(Gaussian.FromSquares<Lanes256>((float)ratio, tested, residual)), tolerance: 0.1);
            }
        }
    }

    [Fact]
    public void ABufferRefusesWhatIsOutsideIt()
    {
        using var arena = new Arena();
        var buffer = arena.Take<Lanes256>(4);
        buffer[3] = 2f;
        Assert.Equal(2, buffer.Floats[31]);
        Assert.Throws<InvalidOperationException>(() => buffer[4]);
        Assert.Throws<InvalidOperationException>(() => buffer.From(1).Floats[-1]);
        Assert.Throws<InvalidOperationException>(() => buffer.Row(1, 3));
        Assert.Throws<InvalidOperationException>(() => LaneSeries.Dot(buffer, buffer.From(1), 4));
    }

    [Fact]
    public void EdgesAreFinite()
    {
        Assert.Equal(0, First(Trigonometry.Atan2<Lanes256>(0f, 0f)));
        Assert.Equal(0, First(Trigonometry.Modulus<Lanes256>(0f, 0f)));
        Assert.Equal(5e37, First(Trigonometry.Modulus<Lanes256>(3e37f, -4e37f)), 1e31);
        Assert.True(
            float.IsNormal(First(Exponential.Exp<Lanes256>(-1e9f)))
                && float.IsNormal(First(Exponential.Exp<Lanes256>(1e9f))));
        Assert.True(First(Gaussian.FromStudent<Lanes256>(1e30f, 200f)) is > 30 and < 1000);
    }

    [Fact]
    public void ABoundStandsInForNaN()
    {
        Bounds<Lanes128>();
        Bounds<Lanes256>();
        Bounds<Lanes512>();

        static void Bounds<T>()
            where T : unmanaged, ILanes<T>
        {
            float[] values = [float.NaN, float.NegativeInfinity, 1, 3];
            Assert.Equal([2, 2, 2, 3], values.Select(value => First(T.Max(value, 2f))));
            Assert.Equal([2, float.NegativeInfinity, 1, 2], values.Select(value => First(T.Min(value, 2f))));
        }
    }

    internal static float First<T>(T lanes)
        where T : unmanaged => Lane.Floats(ref lanes)[0];

    private static Func<double, double> Even(double low, double high) => share => low + (share * (high - low));

    private static Func<double, double> Decades(double low, double high) =>
        share => Math.Pow(10, Even(low, high)(share));

    private static T Apply<T>(string name, T x)
        where T : unmanaged, ILanes<T>
    {
        Trigonometry.SinCos(x, out T sine, out T cosine);
        Trigonometry.SinCosMinusOne(x, out T otherSine, out T bend);
        return name switch
        {
            "sin" => sine,
            "cos" => cosine,
            "sin2" => otherSine,
            "cos-1" => bend,
            "wrap" => Trigonometry.Wrap(x),
            "exp" => Exponential.Exp(x),
            "exp2" => Exponential.PowerOfTwo(x),
            "log" => Exponential.Log(x),
            "log1p" => Exponential.LogOnePlus(x),
            "density" => Gaussian.Density(x),
            "cdf" => Gaussian.Cdf(x, Gaussian.Density(x)),
            "log odds" => Gaussian.LogOdds(x),
            _ => Gaussian.Quantile(x),
        };
    }

    private static void Check<T>(Random random)
        where T : unmanaged, ILanes<T>
    {
        using var arena = new Arena();
        var lanes = arena.Take<T>(5);
        LaneBuffer<float> x = lanes.Floats, y = lanes.From(1).Floats, found = lanes.From(2).Floats;
        foreach (var c in Cases.SelectMany(c => Enumerable.Repeat(c, 20)))
        {
            Fill(x, c.Domain);
            lanes[2] = Apply(c.Name, lanes[0]);
            for (int i = 0; i < T.Count; i++)
            {
                double expected = c.Twin(x[i]);
                Assert.True(
                    Math.Abs(found[i] - expected) <= c.Absolute + (c.Relative * Math.Abs(expected)),
                    Invariant($"{c.Name}({x[i]}) = {found[i]}, not {expected}"));
            }
        }

        Fill(x, Even(-1000, 1000));
        Fill(y, Even(-1000, 1000));
        lanes[2] = Trigonometry.Atan2(lanes[1], lanes[0]);
        lanes[3] = Trigonometry.Modulus(lanes[0], lanes[1]);
        lanes[4] = Trigonometry.Wrap(lanes[0]);
        for (int i = 0; i < T.Count; i++)
        {
            Assert.Equal(Math.Atan2(y[i], x[i]), found[i], 4e-7);
            Assert.Equal(1, found[T.Count + i] / double.Hypot(x[i], y[i]), 3e-7);
            Assert.Equal(0, Math.IEEERemainder((double)found[(2 * T.Count) + i] - x[i], Math.Tau), 3e-7);
            Assert.InRange(found[(2 * T.Count) + i], -3.142, 3.142);
        }

        void Fill(LaneBuffer<float> target, Func<double, double> domain)
        {
            for (int i = 0; i < T.Count; i++)
            {
                target[i] = (float)domain(random.NextDouble());
            }
        }
    }

    /// <summary>Checks the sums along time and across voxels, and returns the latter.</summary>
    private static float Sums<T>(int length)
        where T : unmanaged, ILanes<T>
    {
        using var arena = new Arena();
        var random = new Random(length);
        float[] values = [.. Enumerable.Range(0, length * Block.Size).Select(_ => (float)Synthetic.Gauss(random))];
        LaneBuffer<T> series = arena.Lanes<T>(values.Length), product = arena.Take<T>(LaneMatrix.Pad(length + 3));
        var voxels = arena.Lanes<T>(length);
        values.CopyTo(series.Floats.Span);
        values.AsSpan(0, length).CopyTo(voxels.Floats.Span);

        new LaneMatrix(arena, length + 3, length, (row, t) => Math.Sin((row * 7) + t)).Multiply(series, product);
        T squares = LaneSeries.Dot(series, series, length);
        for (int lane = 0; lane < T.Count; lane++)
        {
            double[] own = [.. Enumerable.Range(0, length).Select(t => (double)values[(t * T.Count) + lane])];
            Assert.Equal(own.Sum(value => value * value), Lane.Floats(ref squares)[lane], 1e-4);
            for (int row = 0; row < length + 3; row++)
            {
                Assert.Equal(
                    own.Select((value, t) => value * Math.Sin((row * 7) + t)).Sum(),
                    product.From(row).Floats[lane],
                    2e-5);
            }
        }

        float dot = Block.Dot(voxels, voxels, Block.Pad(length) / T.Count);
        Assert.Equal(values.Take(length).Sum(value => (double)value * value), dot, 1e-4);
        return dot;
    }

    private sealed record Case(
        string Name, Func<double, double> Twin, Func<double, double> Domain, double Absolute = 0, double Relative = 0);
}
