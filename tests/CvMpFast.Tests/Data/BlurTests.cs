using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Tests.Data;

public sealed class BlurTests
{
    [Theory]
    [InlineData(1, 0.6, 1)]
    [InlineData(2, 1.4, 2)]
    [InlineData(3, 9.0, 3)]
    public void ItEqualsTheDirectSumOverAMask(int seed, double deviation, int stride)
    {
        var (grid, random) = (new Grid(21, 13, 7), new Random(seed));
        int[] sources = [.. Enumerable.Range(0, grid.Voxels).Where(v => v % 21 > 2 && random.NextDouble() < 0.7), -1];
        int[] targets = [.. sources[..^1].Where(v => Place(v)[1] % stride == 0 && Place(v)[2] % stride == 0)];
        AxisBlur[] axes = [new(deviation), new(1.3 * deviation, stride), new(0.5 * deviation, stride)];
        using var arena = new Arena();
        LaneBuffer<float> values = arena.Take<float>(sources.Length), results = arena.Take<float>(targets.Length);
        for (int i = 0; i < sources.Length; i++)
        {
            values[i] = random.NextSingle();
        }

        new Blur<Lanes256>(grid, sources, targets, axes).Apply(values, results);
        int[] lengths = [18, 13, 7];
        foreach (var (index, target) in targets.Index())
        {
            double expected = sources[..^1].Select((source, i) => values[i] * Enumerable.Range(0, 3)
                .Aggregate(1.0, (weight, axis) => weight * Weight(axis, Place(source)[axis] - Place(target)[axis])))
                .Sum();
            Assert.Equal(expected, results[index], 1e-5);
        }

        static int[] Place(int voxel) => [voxel % 21, voxel / 21 % 13, voxel / (21 * 13)];

        double Weight(int axis, int distance)
        {
            double width = axes[axis].Deviation;
            int reach = Math.Min((int)Math.Round(2.5 * width), lengths[axis] - 1);
            double total = Enumerable.Range(-reach, (2 * reach) + 1).Sum(j => Math.Exp(-j * j / (2 * width * width)));
            return Math.Abs(distance) > reach ? 0 : Math.Exp(-distance * distance / (2 * width * width)) / total;
        }
    }
}
