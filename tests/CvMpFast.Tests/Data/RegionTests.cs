using CvMpFast.Data;

namespace CvMpFast.Tests.Data;

/// <summary>Walks over a mask, against their definitions voxel by voxel.</summary>
public sealed class RegionTests
{
    [Property(MaxTest = 40)]
    public void RegionsAreTheTouchingVoxelsOfOneMark(int seed)
    {
        var random = new Random(seed);
        var mask = AnyMask(random);
        int[] marks = Array.ConvertAll(mask.Voxels, _ => random.Next(3) == 0 ? random.Next(-1, 3) : 0);
        int[] marked = [.. Enumerable.Range(0, mask.Count).Where(maskIndex => marks[maskIndex] != 0)];
        int[] labels = [.. Enumerable.Range(0, mask.Count)];
        foreach (var (one, other) in marked.SelectMany(one => marked.Select(other => (one, other))).Where(Touch))
        {
            labels.AsSpan().Replace(labels[one], labels[other]);
        }

        Assert.Equal(
            marked.GroupBy(maskIndex => labels[maskIndex]).Select(region => region.ToList()),
            Regions.Of(mask, maskIndex => marks[maskIndex]).Select(region => region.Order().ToList()));

        bool Touch((int One, int Other) pair)
        {
            var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[pair.One]);
            var (i, j, k) = mask.Grid.PositionOf(mask.Voxels[pair.Other]);
            return marks[pair.One] == marks[pair.Other] && new[] { x - i, y - j, z - k }.Max(Math.Abs) <= 1;
        }
    }

    [Property(MaxTest = 40)]
    public void AHaloIsTheMaskedVoxelsOfABoxOutsideItsCore(int seed)
    {
        var random = new Random(seed);
        var mask = AnyMask(random);
        var (x, y, z) = mask.Grid.PositionOf(mask.Voxels[random.Next(mask.Count)]);
        var core = new Box(x, y, z, new(1, 1, 1)).Grown(random.Next(2), mask.Bounds);
        var box = core.Grown(random.Next(3), mask.Bounds);
        var maskIndices = new int[mask.Count];
        Assert.Equal(Inside(box), maskIndices[..mask.Within(box, maskIndices)]);
        Assert.Equal(Inside(box).Except(Inside(core)), maskIndices[..mask.Within(box, maskIndices, except: core)]);

        IEnumerable<int> Inside(Box one) => mask.Voxels.Select(mask.Grid.PositionOf).Index()
            .Where(at => one.Contains(at.Item.X, at.Item.Y, at.Item.Z)).Select(at => at.Index);
    }

    private static VoxelMask AnyMask(Random random)
    {
        var grid = new Grid(random.Next(1, 9), random.Next(1, 9), random.Next(1, 7));
        return new(new(grid), [.. Enumerable.Range(0, grid.Voxels).Select(voxel => voxel == 0 || random.Next(5) > 0)]);
    }
}
