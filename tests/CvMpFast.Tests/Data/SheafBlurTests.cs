using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Tests.Data;

public sealed class SheafBlurTests
{
    [Property(MaxTest = 60)]
    public void ItEqualsTheDirectSumAtTheLastStrideBeforeEachTarget(int seed)
    {
        var random = new Random(seed);
        var grid = new Grid(random.Next(1, 20), random.Next(1, 12), random.Next(1, 8));
        int[] sources = SomeVoxels(grid, random), targets = SomeVoxels(grid, random);
        AxisBlur[] axes = [AnyBlur(), AnyBlur(), AnyBlur()];
        float[] values = Array.ConvertAll(sources, voxel => voxel < 0 ? float.NaN : random.NextSingle());
        using var arena = new Arena();
        var sheaf = arena.Take<Lanes128>(sources.Length);
        var results = arena.Take<Lanes128>(targets.Length);
        for (int slot = 0; slot < sources.Length; slot++)
        {
            Lane.Floats(ref sheaf[slot])[2] = values[slot];
        }

        var blur = new SheafBlur<Lanes128>(new(grid, sources), new(grid, targets), axes);
        for (int slab = 0; slab < blur.Slabs; slab++)
        {
            blur.Apply(slab, Sheaf<Lanes128>.OfFloats(sheaf), Sheaf<Lanes128>.OfFloats(results));
        }

        int[] all = [.. sources.Concat(targets).Where(voxel => voxel >= 0)];
        float[][] weights = [.. axes.Select((own, axis) =>
            own.Weights(all.Max(voxel => Place(voxel, axis)) - all.Min(voxel => Centre(voxel, axis)) + 1))];
        foreach (var (slot, target) in targets.Index().Where(own => own.Item >= 0))
        {
            double expected = sources.Zip(values, (source, value) => source < 0
                ? 0
                : value * Weight(0, source, target) * Weight(1, source, target) * Weight(2, source, target)).Sum();
            Assert.Equal(expected, Lane.Floats(ref results[slot])[2], 1e-5);
        }

        AxisBlur AnyBlur() => new(Math.Max((3 * random.NextDouble()) - 0.5, 0), random.Next(1, 4));

        int Place(int voxel, int axis) => voxel / grid.Stride(axis) % grid[axis];

        int Centre(int voxel, int axis) => Place(voxel, axis) / axes[axis].Stride * axes[axis].Stride;

        double Weight(int axis, int source, int target) =>
            weights[axis].ElementAtOrDefault(Place(source, axis) - Centre(target, axis) + (weights[axis].Length / 2));
    }

    [Theory]
    [InlineData(0, 4)]
    [InlineData(1, 5)]
    [InlineData(2, 4)]
    [InlineData(2, 5)]
    public void AMaskOfOneSliceReachesThePointsThatLieBesideIt(int axis, int slice)
    {
        const int Stride = 3;
        const double Deviation = 1.7;
        var grid = new Grid(7, 7, 7);
        AxisBlur[] axes = [new(0), new(0), new(0)];
        axes[axis] = new(Deviation, Stride);
        using var arena = new Arena();
        LaneBuffer<Lanes128> value = arena.Take<Lanes128>(1), result = arena.Take<Lanes128>(1);
        value[0] = 1f;

        var voxels = new VoxelRows(grid, [slice * grid.Stride(axis)]);
        var blur = new SheafBlur<Lanes128>(voxels, voxels, axes);
        for (int slab = 0; slab < blur.Slabs; slab++)
        {
            blur.Apply(slab, Sheaf<Lanes128>.OfFloats(value), Sheaf<Lanes128>.OfFloats(result));
        }

        int distance = slice % Stride;
        double total = Enumerable.Sequence(-distance, distance, 1).Sum(Height);
        Assert.Equal(Height(distance) / total, result.Floats[0], 1e-6);

        static double Height(int place) => Math.Exp(-0.5 * place * place / (Deviation * Deviation));
    }

    [Property(MaxTest = 20)]
    public void AStackKeepsEachValueToOnePartIn256AndEachSheafToItself(int seed)
    {
        const int Lanes = 8, Slots = 16;
        var random = new Random(seed);
        int images = ImageStack<Lanes256>.Pad(random.Next(1, 50)), changed = random.Next(images / Lanes);
        using var arena = new Arena();
        var stack = new ImageStack<Lanes256>(arena, images, Slots);
        var byImage = arena.Take<Lanes256>(images);
        float[] values = [.. Enumerable.Range(0, images * Lanes)
            .Select(_ => (random.NextSingle() - 0.5f) * MathF.Pow(10, random.Next(-9, 9)))];
        values.CopyTo(byImage.Floats.Span);

        stack.Write(vector: 1, byImage);
        var sheaf = stack.Sheaf(changed);
        sheaf[Lanes + 3] *= -3f;
        stack.Read(vector: 1, byImage);

        foreach (var (at, value) in values.Index())
        {
            bool isChanged = at / Lanes / Lanes == changed && at % Lanes == 3;
            float expected = isChanged ? -3 * value : value;
            Assert.Equal(expected, byImage.Floats[at], Math.Abs(expected) * (isChanged ? 2.01 : 1) / 256);
        }
    }

    /// <summary>In any order, from one voxel to nearly all, and with an empty slot.</summary>
    private static int[] SomeVoxels(Grid grid, Random random)
    {
        double share = Math.Pow(random.NextDouble(), 3);
        var chosen = Enumerable.Range(0, grid.Voxels).Where(_ => random.NextDouble() < share);
        int[] voxels = [.. chosen.DefaultIfEmpty(random.Next(grid.Voxels)), -1];
        random.Shuffle(voxels);
        return voxels;
    }
}
