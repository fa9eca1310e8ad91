using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Simulation;
using static CvMpFast.Tests.Heads;

namespace CvMpFast.Tests.Preprocessing;

/// <summary>What must not be taken for motion, and what must not hide it.</summary>
public sealed class ResponseAndMotionTests
{
    private static readonly FitSettings Magnitude = Quick with { Shams = 0, Iterations = 20 };

    [Fact]
    public void AResponseThatGrowsAcrossAStillHeadIsNotMotion()
    {
        var run = Responding(motion: 0, (_, y, _) => 0.02 * y / Small.Grid.Y);
        var fit = Activation.Fit([run], Magnitude);
        Assert.False(fit.Runs[0].Corrections.Motion!.IsResampled);
        Assert.Empty(fit.Warnings);
    }

    [Theory]
    [InlineData(0.1, MotionCorrection.On)]
    [InlineData(0.3, MotionCorrection.Auto)]
    public void AWideResponseAtTheEdgeKeepsItsZ(double motion, MotionCorrection correction)
    {
        double still = MeanZ(Responding(0, InLobe), MotionCorrection.Off);
        Assert.InRange(MeanZ(Responding(motion, InLobe), correction) / still, 0.85, 1.15);

        static double InLobe(int x, int y, int z) => y < 11 ? 0.03 : 0;

        static double MeanZ(Run run, MotionCorrection correction)
        {
            var z = Activation.Fit([run], Magnitude with { Motion = correction })["tap"].Magnitude!.Z!;
            return z.Values.Where((_, maskIndex) => Small.Grid.PositionOf(z.Mask.Voxels[maskIndex]).Y < 10).Average();
        }
    }

    [Fact]
    public void ASmallRotationEntersThePhaseAloneWhichLeavesTheMagnitudeItsOwnDesign()
    {
        var run = HeadSimulator.Simulate(Small with { Motion = 0.5 }).ToRun();
        var settings = Magnitude with { Motion = MotionCorrection.On };
        var design = Activation.Fit([run], settings).Runs[0].Design;
        var alone = Activation.Fit([run with { Phase = null }], settings).Runs[0].Design;
        Assert.Equal(alone.Magnitude.Columns.Select(c => c.Name), design.Magnitude.Columns.Select(c => c.Name));
        Assert.Contains(
            design.Phase.Columns.Except(design.Magnitude.Columns), c => Pose.Names.Skip(3).Contains(c.Name));
    }

    [Theory]
    [InlineData(0f)]
    [InlineData(float.NaN)]
    public void PosesKeepTheirSizeBehindAFixedMask(float outside)
    {
        var head = HeadSimulator.Simulate(Small with { Motion = 2 });
        var grid = Small.Grid;
        float[] masked = [.. head.Magnitudes[0].Select((value, i) => IsInside(i % grid.Voxels) ? value : outside)];
        var fit = Activation.Fit([(head with { Magnitudes = [masked] }).ToRun() with { Phase = null }], Magnitude);
        var poses = fit.Runs[0].Corrections.Motion!.Poses;
        Assert.Equal(1, Shifts(poses, head.Poses) / Shifts(head.Poses, head.Poses), 0.1);
        Assert.True(fit.HasWarning(WarningCodes.MaskedBeforeRealignment));

        bool IsInside(int voxel)
        {
            var (x, y, z) = grid.PositionOf(voxel);
            return Math.Pow((x - 15.5) / 11, 2) + Math.Pow((y - 18.5) / 14, 2) + Math.Pow((z - 10.5) / 9, 2) < 1;
        }

        static double Shifts(IEnumerable<Pose> left, IEnumerable<Pose> right) =>
            left.Zip(right).Sum(pair => Enumerable.Range(0, 3).Sum(k => pair.First[k] * pair.Second[k]));
    }

    /// <summary>The magnitude of a head with no response of its own, times a gain that follows the task.</summary>
    private static Run Responding(double motion, Func<int, int, int, double> size)
    {
        var head = HeadSimulator.Simulate(Small with { Motion = motion, Effect = 0 });
        var task = new double[Small.Scans];
        Array.ForEach(Small.Events, block => Response.Of(Hrf.Spm).Add(block, 1, HeadScenario.RepetitionTime, task));
        float[] magnitude = [.. head.Magnitudes[0].Select((value, i) =>
        {
            var (x, y, z) = Small.Grid.PositionOf(i % Small.Grid.Voxels);
            return (float)(value * (1 + (size(x, y, z) * task[i / Small.Grid.Voxels])));
        })];
        return (head with { Magnitudes = [magnitude] }).ToRun() with { Phase = null };
    }
}
