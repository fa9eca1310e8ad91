using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Preprocessing;
using CvMpFast.Runtime;
using CvMpFast.Simulation;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Heads;

namespace CvMpFast.Tests.Preprocessing;

public sealed class MotionTests
{
    private static readonly Lazy<SimulatedHead> Moving = new(() => HeadSimulator.Simulate(Small with { Motion = 2 }));

    [Fact]
    public void AMovingHeadGivesItsPosesAndCalibratedMaps()
    {
        var head = Moving.Value;
        var fit = Activation.Fit([head.ToRun()], Quick);
        Assert.InRange(Distance(MotionOf(fit).Poses, head.Poses), 0, 0.1);
        Assert.Empty(fit.Warnings);
        Assert.Empty(fit.Runs[0].Corrections.BadScans!);
        Assert.Subset(fit.Runs[0].Design.Phase.Columns.Select(c => c.Name).ToHashSet(), Pose.Names.ToHashSet());
        foreach (var (part, truth) in fit["tap"].Parts.Zip([head.Truth.MagnitudeSlope, head.Truth.PhaseSlope]))
        {
            var (inactive, active) = Split(fit, part, truth);
            Assert.Equal(1, inactive.RootMeanSquare(), 0.1);
            Assert.InRange(active.Mean(), 3, 8);
        }

        var raw = Activation.Fit([head.ToRun()], Quick with { Motion = MotionCorrection.Off });
        Assert.Null(raw.Runs[0].Corrections.Motion);
        Assert.True(raw.Runs[0].Noise.Values.Average() > 1.3 * fit.Runs[0].Noise.Values.Average());
    }

    [Fact]
    public void NeitherThreadsNorVectorWidthChangeABit()
    {
        var settings = Quick with { Iterations = 20, DropLast = 30 };
        float[][] maps = [Z<Lanes128>(1), Z<Lanes256>(3), Z<Lanes512>(2)];
        Assert.All(maps, map => Assert.Equal(maps[0], map));

        float[] Z<T>(int threads)
            where T : unmanaged, ILanes<T>
        {
            var job = new FitJob([Moving.Value.ToRun()], settings with { Threads = threads }, null, new(), default);
            return [.. job.Run<T>()["tap"].Parts.SelectMany(part => part.Z!.Values)];
        }
    }

    [Fact]
    public void AStillHeadIsLeftUntouchedHoweverStrongItsActivation()
    {
        var run = HeadSimulator.Simulate(Small with { Motion = 0, Effect = 4 }).ToRun();
        var auto = Activation.Fit([run], Quick);
        var off = Activation.Fit([run], Quick with { Motion = MotionCorrection.Off });
        Assert.False(MotionOf(auto).IsResampled);
        Assert.Equal(off["tap"].Phase!.Z!.Values, auto["tap"].Phase!.Z!.Values);
    }

    [Theory]
    [InlineData(24, 24, 8)]
    [InlineData(40, 40, 1)]
    public void AnEvenImageOrASingleSliceIsLeftUntouched(int x, int y, int z)
    {
        var data = Synthetic.Of(
            new(x, y, z), 60, 1, 1, (v, _, task) => z == 1 ? 20 + (v % 7) : 20 + (v % x < 6 ? task : 0));
        var fit = data.Fit(Synthetic.Quick);
        Assert.Null(fit.Runs[0].Corrections.Motion);
        Assert.Empty(fit.Warnings);
    }

    /// <summary>
    /// A box has no structure across its slices, except for the activation in the scans that start the run.
    /// </summary>
    [Theory]
    [InlineData(4, 0.1)]
    [InlineData(4, 0.5)]
    [InlineData(10, 0.3)]
    public void ActivationInTheReferenceIsNotFollowedAsStructure(int slices, double effect)
    {
        var grid = new Grid(18, 16, slices);
        var data = Synthetic.Of(grid, 120, 20, 1, (v, _, task) => grid.PositionOf(v) switch
        {
            ( >= 4 and < 8, >= 4 and < 8, 1 or 2) => 1000 * (1 + (effect * task)),
            ( >= 2 and < 16, >= 2 and < 14, _) => 1000,
            _ => 0,
        });
        Assert.All([0, 2, 5, 10, 18], dropped => Assert.NotEqual(
            true, data.Fit(Quick with { DropFirst = dropped }).Runs[0].Corrections.Motion?.IsResampled));
    }

    [Fact]
    public void TheMagnitudeAloneIsRealignedAsWell()
    {
        var fit = Activation.Fit([Moving.Value.ToRun() with { Phase = null }], Quick);
        var (inactive, active) = Split(fit, fit["tap"].Magnitude!, Moving.Value.Truth.MagnitudeSlope);
        Assert.Equal(1, inactive.RootMeanSquare(), 0.1);
        Assert.InRange(active.Mean(), 3, 8);
    }

    [Fact]
    public void AThinSlabLosesTheSliceThatLeavesIt()
    {
        var slab = Small with { Grid = new(32, 38, 6), Start = default, Motion = 1 };
        var (first, second) = (Simulate(slab), Simulate(slab with { Seed = 2, Start = new(0, 0, 4, 0, 0, 0) }));
        var fit = Activation.Fit([first.ToRun(), second.ToRun()], Quick);
        Assert.InRange(Distance(MotionOf(fit).Poses, first.Poses), 0, 0.2);
        Assert.InRange(Distance(MotionOf(fit, 1).Poses, second.Poses), 0, 0.3);
        Assert.True(fit.Mask[16, 19, 4]);
        Assert.False(fit.Mask[16, 19, 5]);
    }

    [Fact]
    public void ThePhaseShowsTheRotationsThatThePosesMiss()
    {
        // A field like that of a nod, which follows the pose and also a small nod with the task that the magnitude
        // lacks.
        var (head, grid) = (Moving.Value, Small.Grid);
        var nod = new double[Small.Scans];
        Array.ForEach(Small.Events, block => Response.Of(Hrf.Spm).Add(block, 1, HeadScenario.RepetitionTime, nod));
        float[] phase = [.. head.Phases[0].Select((value, i) =>
        {
            var ((x, y, _), scan) = (grid.PositionOf(i % grid.Voxels), i / grid.Voxels);
            double pattern = 25 * Math.Sin(0.4 * x) * Math.Sin(0.3 * y);
            return (float)Math.IEEERemainder(
                value + (pattern * (head.Poses[scan].AboutY + (6e-4 * nod[scan]))), Math.Tau);
        })];
        var fit = Activation.Fit([(head with { Phases = [phase] }).ToRun()], Quick);
        Assert.Contains(fit.Runs[0].Design.Phase.Columns, column => column.Name == "field_of_rot_y");
        Assert.Equal(1, Split(fit, fit["tap"].Phase!, head.Truth.PhaseSlope).Inactive.RootMeanSquare(), 0.1);
    }

    [Fact]
    public void AMovingHeadInFourSlicesIsAWarningForThePhaseAlone()
    {
        var run = Simulate(Small with { Grid = new(32, 38, 4), Motion = 2 }).ToRun();
        Assert.Contains(
            Activation.Fit([run], Quick).Warnings, line => line.Contains("too few", StringComparison.Ordinal));
        Assert.Empty(Activation.Fit([run with { Phase = null }], Quick).Warnings);
    }

    [Fact]
    public void ALaterRunIsAlignedToTheFirstWhateverItsScale()
    {
        var first = Simulate(Small with { Motion = 0 });
        var second = Simulate(Small with { Motion = 0, Seed = 2, Start = new(5, -7, 2, 0.05, -0.03, 0.06) });
        second = second with { Magnitudes = [Array.ConvertAll(second.Magnitudes[0], value => value / 40)] };
        var fit = Activation.Fit([first.ToRun(), second.ToRun()], Quick);
        Assert.InRange(Distance(MotionOf(fit, 1).Poses, second.Poses), 0, 0.15);
        Assert.False(MotionOf(fit).IsResampled);
        Assert.True(MotionOf(fit, 1) is { IsResampled: true, IsInDesign: false });
        var alone = Activation.Fit([first.ToRun()], Quick);
        double gain = Split(fit, fit["tap"].Phase!, first.Truth.PhaseSlope).Active.Mean()
            / Split(alone, alone["tap"].Phase!, first.Truth.PhaseSlope).Active.Mean();
        Assert.Equal(Math.Sqrt(2), gain, 0.12);
    }

    [Fact]
    public void ARunThatNoPoseMakesLikeTheFirstIsAWarning()
    {
        var (first, second) = (Simulate(Small with { Motion = 0 }), Simulate(Small with { Motion = 0, Seed = 2 }));
        float[] inBands = [.. second.Magnitudes[0].Select((y, i) => i % Small.Grid.X / 6 % 2 == 0 ? y : y / 3)];
        var fit = Activation.Fit([first.ToRun(), (second with { Magnitudes = [inBands] }).ToRun()], Quick);
        Assert.True(fit.HasWarning("unlike-runs"));
    }

    [Theory]
    [InlineData(6, 0, "too much motion")]
    [InlineData(0.3, 0.01, "follows the task")]
    public void WhatCannotBeMendedIsAWarning(double motion, double nod, string warning)
    {
        var run = Simulate(Small with { Motion = motion, NodWithTask = nod }).ToRun() with { Phase = null };
        Assert.Contains(
            Activation.Fit([run], Quick).Warnings, line => line.Contains(warning, StringComparison.Ordinal));
    }

    [Fact]
    public void TheUsersOwnMotionColumnsReplaceOurs()
    {
        var head = Moving.Value;
        Confound[] confounds = [.. Pose.Names.Select(
            (name, k) => new Confound(name, [.. head.Poses.Select(p => p[k])]))];
        var fit = Activation.Fit([head.ToRun() with { Phase = null, Confounds = confounds }], Quick);
        Assert.True(MotionOf(fit).IsResampled);
        Assert.Single(fit.Runs[0].Design.Magnitude.Columns, column => column.Name == "rot_x");
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4)]
    [InlineData(41)]
    public void ALostSliceLeadsNoPoseAstray(int scan)
    {
        var (head, grid) = (Moving.Value, Small.Grid);
        float[] magnitude = [.. head.Magnitudes[0]];
        magnitude.AsSpan((scan * grid.Voxels) + grid.IndexOf(0, 0, 11), grid.X * grid.Y)
            .Fill(scan == 4 ? float.NaN : 0);
        var fit = Activation.Fit([(head with { Magnitudes = [magnitude] }).ToRun()], Quick);
        Assert.Equal(scan, Assert.Single(fit.Runs[0].Corrections.BadScans!).Scan);
        Assert.True(fit.Mask[16, 19, 11]);
        Assert.InRange(Distance(MotionOf(fit).Poses[5..40], head.Poses[5..40]), 0, scan == 0 ? 0.3 : 0.1);
    }

    /// <summary>
    /// The debug build's bounds checks make this a test of every kernel at odd sizes and wild poses too.
    /// </summary>
    [Property(MaxTest = 40)]
    public void AnyShapeAndScaleGivesFiniteMaps(int seed)
    {
        var random = new Random(seed * 7919);
        int[] sides = [1, 2, 3, 5, 16, 17, 21];
        var grid = new Grid(random.GetItems(sides, 1)[0], random.GetItems(sides, 1)[0], random.GetItems(sides, 1)[0]);
        double scale = Math.Pow(10, random.Next(-20, 20)), jump = random.Next(4) * random.Next(3);
        var data = Synthetic.Of(grid, random.Next(24, 40), 0.01 * scale, seed, (v, t, _) =>
        {
            var (x, y, z) = grid.PositionOf(v);
            double shift = jump * Math.Sin(t * t), turn = 0.1 * shift;
            return scale * (2 + Math.Sin((0.6 * x) + shift + (turn * y))
                + Math.Sin((0.5 * y) + (0.7 * z) - (turn * x)));
        });
        var run = data.ToRun() with
        {
            Regressor = [.. Enumerable.Range(0, data.Scans).Select(t => (double)(t / 4 % 2))],
            VoxelSize = new(1, Math.Pow(3, random.Next(-2, 3)), Math.Pow(3, random.Next(-2, 3))),
        };
        var settings = Synthetic.Quick with { Motion = MotionCorrection.On, Model = (Model)random.Next(3), Shams = 0 };
        var fit = Activation.Fit([run, run], settings);
        Assert.All(fit.Contrasts[0].Parts, part => Assert.All(part.Z!.Values, z => Assert.True(float.IsFinite(z))));
    }

    private static SimulatedHead Simulate(HeadScenario scenario) => HeadSimulator.Simulate(scenario);

    private static HeadMotion MotionOf(FitResult fit, int run = 0) => fit.Runs[run].Corrections.Motion!;
}
