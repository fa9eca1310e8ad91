using CvMpFast.Inference;
using CvMpFast.Runtime;

namespace CvMpFast.Tests.Inference;

/// <summary>The cosine coefficients against their definition in double precision.</summary>
public sealed class CosineTransformTests
{
    [Property(MaxTest = 30)]
    public void TheFilterGivesTheDefinitionAtAnyLengthAndInAnyUnit(int seed)
    {
        var random = new Random(seed);
        int scans = random.Next(2, 300), count = random.Next(1, scans);
        double unit = Math.Pow(10, random.Next(-60, 60));
        double[] series = [.. Enumerable.Range(0, scans).Select(_ => random.NextDouble() - 0.3)];

        double[] found = new CosineTransform(scans, count).Of(Array.ConvertAll(series, value => unit * value));

        Assert.Equal(count, found.Length);
        Assert.All(found.Index(), c => Assert.Equal(Coefficient(series, c.Index + 1, 0), c.Item / unit, 1e-5));
    }

    [Theory]
    [InlineData(93, 92, 0)]
    [InlineData(600, 48, -0.4)]
    [InlineData(509, 500, 0.3)]
    [InlineData(2000, 1999, -0.45)]
    public void EveryWidthGivesTheSameBitsOfADelayedTransform(int scans, int count, double delay)
    {
        var random = new Random(scans);
        double[] series = [.. Enumerable.Range(0, scans).Select(_ => (double)(random.NextSingle() - 0.3f))];

        float[] found = InLastLane<Lanes128>(series, count, delay);

        Assert.All(found.Index(), c => Assert.Equal(Coefficient(series, c.Index + 1, delay), c.Item, 1e-5));
        Assert.Equal(found, InLastLane<Lanes256>(series, count, delay));
        Assert.Equal(found, InLastLane<Lanes512>(series, count, delay));
    }

    private static double Coefficient(double[] series, int k, double delay) => Math.Sqrt(2.0 / series.Length)
        * series.Select((value, t) => value * Math.Cos(Math.PI * k * (t + 0.5 + delay) / series.Length)).Sum();

    private static float[] InLastLane<T>(double[] series, int count, double delay)
        where T : unmanaged, ILanes<T>
    {
        using var arena = new Arena();
        var transform = new CosineTransform(series.Length, count).Delayed(delay);
        LaneBuffer<T> values = arena.Take<T>(series.Length), coefficients = arena.Take<T>(count);
        for (int t = 0; t < series.Length; t++)
        {
            Lane.Floats(ref values[t])[^1] = (float)series[t];
        }

        transform.Apply(values, coefficients, transform.Scratch<T>(arena));
        return [.. Enumerable.Range(0, count).Select(k => Lane.Floats(ref coefficients[k])[^1])];
    }
}
