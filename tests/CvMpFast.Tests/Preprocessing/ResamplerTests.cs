using CvMpFast.Data;
using CvMpFast.Preprocessing;
using CvMpFast.Runtime;

namespace CvMpFast.Tests.Preprocessing;

public sealed class ResamplerTests
{
    /// <summary>
    /// Against the closed form of a wave, on unequal voxels, along any slice axis and at every width.
    /// </summary>
    [Property(MaxTest = 12)]
    public void AWaveLandsWhereThePosePutsIt(int seed)
    {
        var random = new Random(seed);
        var frame = new VolumeFrame(new(new(41, 37, 39), new(2, 2.5, 3.5), random.Next(3)));
        var pose = Pose.Of(k => (random.NextDouble() - 0.5) * (k < 3 ? 6 : 0.16));
        var kernel = random.Next(2) == 0 ? AxisKernel.FullBand : AxisKernel.NarrowedBand;
        float[] moved = Resample<Lanes256>(frame, pose, kernel);
        Assert.Equal(moved, Resample<Lanes128>(frame, pose, kernel));
        Assert.Equal(moved, Resample<Lanes512>(frame, pose, kernel));

        var map = pose.ToMap() * frame.ToMillimetres;
        foreach (int voxel in Enumerable.Range(0, moved.Length))
        {
            var (x, y, z) = frame.PositionOf(voxel);
            if (Math.Abs(x - 19) + Math.Abs(y - 19) + Math.Abs(z - 19) < 8)
            {
                // Each pass may be 0.004 voxels off, and the wave turns by 1.5 rad in a voxel.
                Assert.Equal(Wave(map, x, y, z), moved[voxel], 3 * 0.004 * 1.5);
            }
        }
    }

    /// <summary>So a voxel's values do not depend on the mask.</summary>
    [Property(MaxTest = 20)]
    public void APartOfAPlaneHasTheBitsThatTheWholeHas(int seed)
    {
        var random = new Random(seed);
        var frame = new VolumeFrame(new(new(41, 37, 5), new(2, 2.5, 3.5)));
        var pose = Pose.Of(k => (random.NextDouble() - 0.5) * (k < 3 ? 30 : 0.4));
        float[] whole = Resample<Lanes256>(frame, pose, AxisKernel.FullBand);
        int left = random.Next(41), front = random.Next(37);
        var wanted = new Box(left, front, random.Next(5), new(random.Next(1, 42 - left), random.Next(1, 38 - front)));

        using var arena = new Arena();
        var workspace = new ScanWorkspace<Lanes256>(arena, frame);
        var positions = Enumerable.Range(0, whole.Length).Select(frame.PositionOf).ToList();
        positions.ForEach(at =>
            workspace.First.Row(at.Y, at.Z)[at.X] = (float)Wave(frame.ToMillimetres, at.X, at.Y, at.Z));
        workspace.StartResampling(workspace.First, pose, AxisKernel.FullBand);
        var plane = workspace.ResampledPlane(workspace.First, wanted);

        Assert.All(positions.Where(at => wanted.Contains(at.X, at.Y, at.Z)), at =>
            Assert.Equal(whole[frame.VoxelAt(at.X, at.Y, at.Z)], plane[workspace.ResampledIndexOf(at.X, at.Y)]));
    }

    [Fact]
    public void NoMotionChangesNothing()
    {
        var frame = new VolumeFrame(new(new(19, 3, 1), new(3, 3, 3)));
        float[] same = Resample<Lanes256>(frame, default, AxisKernel.FullBand);
        Assert.All(same.Index(), entry =>
            Assert.Equal(Wave(frame.ToMillimetres, entry.Index % 19, entry.Index / 19, 0), entry.Item, 1e-6));
    }

    [Property]
    public void APoseSurvivesItsMatrixAndItsInverse(int seed)
    {
        var random = new Random(seed);
        var pose = Pose.Of(k => (random.NextDouble() - 0.5) * (k < 3 ? 30 : 1));
        Assert.Equal(0, Heads.Distance([Pose.Of(pose.ToMap())], [pose]), 1e-9);
        Assert.Equal(0, Heads.Distance([Pose.Of(pose.ToMap() * pose.ToMap().Inverse())], [default]), 1e-9);
    }

    [Fact]
    public void APositiveTurnAboutTheThirdAxisTakesTheFirstTowardsTheSecond()
    {
        var map = new Pose(1, 2, 3, 0, 0, Math.PI / 2).ToMap();
        Assert.Equal([1, 12, 3], Enumerable.Range(0, 3).Select(axis => Math.Round(map.Apply(axis, 10, 0, 0), 9)));
    }

    /// <summary>About half of the highest frequency that the grid holds, along each axis.</summary>
    private static double Wave(AffineMap toMillimetres, int x, int y, int z) => Math.Sin(
        (0.7 * toMillimetres.Apply(0, x, y, z)) - (0.6 * toMillimetres.Apply(1, x, y, z))
        + (0.4 * toMillimetres.Apply(2, x, y, z)));

    private static float[] Resample<T>(VolumeFrame frame, Pose pose, AxisKernel kernel)
        where T : unmanaged, ILanes<T>
    {
        using var arena = new Arena();
        float[] image = [.. Enumerable.Range(0, frame.Grid.Voxels).Select(frame.PositionOf)
            .Select(at => (float)Wave(frame.ToMillimetres, at.X, at.Y, at.Z))];
        return new ScanWorkspace<T>(arena, frame).Resample(image, pose, kernel);
    }
}
