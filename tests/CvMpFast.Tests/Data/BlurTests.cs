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
        int[] targets = [.. sources[..^1].Where(v => Position(v)[1] % stride == 0 && Position(v)[2] % stride == 0)];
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
                .Aggregate(1.0, (weight, axis) =>
                    weight * Weight(axis, Position(source)[axis] - Position(target)[axis])))
                .Sum();
            Assert.Equal(expected, results[index], 1e-5);
        }

        static int[] Position(int voxel) => [voxel % 21, voxel / 21 % 13, voxel / (21 * 13)];

        double Weight(int axis, int distance)
        {
            double width = axes[axis].Deviation;
            int reach = Math.Min((int)Math.Round(2.5 * width), lengths[axis] - 1);
            double total = Enumerable.Range(-reach, (2 * reach) + 1).Sum(j => Math.Exp(-j * j / (2 * width * width)));
            return Math.Abs(distance) > reach ? 0 : Math.Exp(-distance * distance / (2 * width * width)) / total;
        }
    }

    [Property(MaxTest = 60)]
    public void ItEqualsTheDirectSumAtTheLastStrideBeforeEachTarget(int seed)
    {
        var random = new Random(seed);
        var grid = new Grid(random.Next(1, 20), random.Next(1, 12), random.Next(1, 8));
        int[] sources = SomeVoxels(grid, random), targets = SomeVoxels(grid, random);
        AxisBlur[] axes = [AnyBlur() with { Stride = 1 }, AnyBlur(), AnyBlur()];
        float[] values = Array.ConvertAll(sources, voxel => voxel < 0 ? float.NaN : random.NextSingle());
        using var arena = new Arena();
        LaneBuffer<float> inputs = arena.Take<float>(sources.Length), results = arena.Take<float>(targets.Length);
        values.CopyTo(inputs.Span);
        new Blur<Lanes128>(grid, sources, targets, axes).Apply(inputs, results);

        int[] all = [.. sources.Concat(targets).Where(voxel => voxel >= 0)];
        float[][] weights = [.. axes.Select((blur, axis) =>
            blur.Weights(all.Max(voxel => Coordinate(voxel, axis)) - all.Min(voxel => Centre(voxel, axis)) + 1))];
        foreach (var (index, target) in targets.Index().Where(entry => entry.Item >= 0))
        {
            double expected = sources.Zip(values, (source, value) => source < 0
                ? 0
                : value * Weight(0, source, target) * Weight(1, source, target) * Weight(2, source, target)).Sum();
            Assert.Equal(expected, results[index], 1e-5);
        }

        AxisBlur AnyBlur() => new(Math.Max((3 * random.NextDouble()) - 0.5, 0), random.Next(1, 4));

        int Coordinate(int voxel, int axis) => voxel / grid.Stride(axis) % grid[axis];

        int Centre(int voxel, int axis) => Coordinate(voxel, axis) / axes[axis].Stride * axes[axis].Stride;

        double Weight(int axis, int source, int target) => weights[axis]
            .ElementAtOrDefault(Coordinate(source, axis) - Centre(target, axis) + (weights[axis].Length / 2));
    }

    [Theory]
    [InlineData(1, 4)]
    [InlineData(1, 5)]
    [InlineData(2, 4)]
    [InlineData(2, 5)]
    public void AMaskOfOneSliceReachesTheVoxelsThatLieBesideIt(int axis, int slice)
    {
        const int Stride = 3;
        const double Deviation = 1.7;
        var grid = new Grid(7, 7, 7);
        AxisBlur[] axes = [new(0), new(0), new(0)];
        axes[axis] = new(Deviation, Stride);
        using var arena = new Arena();
        LaneBuffer<float> value = arena.Take<float>(1), result = arena.Take<float>(1);
        value[0] = 1;
        int[] voxels = [slice * grid.Stride(axis)];
        new Blur<Lanes128>(grid, voxels, voxels, axes).Apply(value, result);

        int distance = slice % Stride;
        double total = Enumerable.Sequence(-distance, distance, 1).Sum(Density);
        Assert.Equal(Density(distance) / total, result[0], 1e-6);

        static double Density(int x) => Math.Exp(-0.5 * x * x / (Deviation * Deviation));
    }

    /// <summary>In any order, from one voxel to nearly all, and with padding.</summary>
    private static int[] SomeVoxels(Grid grid, Random random)
    {
        double share = Math.Pow(random.NextDouble(), 3);
        var chosen = Enumerable.Range(0, grid.Voxels).Where(_ => random.NextDouble() < share);
        int[] voxels = [.. chosen.DefaultIfEmpty(random.Next(grid.Voxels)), -1];
        random.Shuffle(voxels);
        return voxels;
    }
}
