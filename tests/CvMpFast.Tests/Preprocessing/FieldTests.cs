using CvMpFast.Data;
using CvMpFast.Glm;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Preprocessing;

public sealed class FieldTests
{
    private const double Effect = 0.04;
    private static readonly Grid Volume = new(32, 32, 3);
    private static readonly FitSettings Defaults = new() { Masking = Masking.None };

    [Theory]
    [InlineData(0.0, 0.1, 0.0)]
    [InlineData(12.0, 0.1, 0.0)]
    [InlineData(5.0, 0.1, 0.05)]
    public void DriftAndBreathingGoAndActivationStays(double drift, double breathing, double withTask)
    {
        var fit = Data(drift, breathing, withTask).Fit(Defaults);
        var phase = fit.Contrasts[0].Phase!;
        Assert.Equal(3, fit.Runs[0].Corrections.Field!.Corrected);
        Assert.Equal(1, fit.Runs[0].Checks.NoiseRatio!.Value, 0.05);
        Assert.InRange(phase.Active.ToArray().Where((isActive, v) => isActive != IsActive(v)).Count(), 0, 6);
        Assert.Equal(Effect, phase.Effect.ToArray().Where((_, v) => IsActive(v)).Average(), 0.08 * Effect);
        Assert.Equal(1, phase.Z!.ToArray().Where((_, v) => !IsActive(v)).RootMeanSquare(), 0.08);
    }

    [Theory]
    [InlineData("one edge")]
    [InlineData("both edges")]
    [InlineData("a corner")]
    [InlineData("the middle third")]
    public void StrongActivationDoesNotBendTheField(string where)
    {
        var phase = Data(3, 0.1, 0, v => IsInside(v) ? 0.15 : 0).Fit(Defaults).Contrasts[0].Phase!;
        Assert.InRange(phase.Active.ToArray().Where((isActive, v) => isActive != IsInside(v)).Count(), 0, 6);
        Assert.Equal(0.15, phase.Effect.ToArray().Where((_, v) => IsInside(v)).Average(), 0.005);

        bool IsInside(int voxel) => Volume.PositionOf(voxel) is var (x, y, _) && where switch
        {
            "one edge" => x < 6,
            "both edges" => y is < 3 or > 28,
            "a corner" => x < 16 && y > 15,
            _ => double.Hypot(x - 14, y - 16) < 10.4,
        };
    }

    [Fact]
    public void CleanDataPassUnchangedAndForcingItDoesNoHarm()
    {
        var data = Data(0, 0, 0);
        var (auto, off) = (data.Fit(Defaults), data.Fit(Defaults with { FieldCorrection = FieldCorrection.Off }));
        var on = data.Fit(Defaults with { FieldCorrection = FieldCorrection.On });
        Assert.Equal(off.Contrasts[0].Phase!.Probability.ToArray(), auto.Contrasts[0].Phase!.Probability.ToArray());
        Assert.Equal(3, on.Runs[0].Corrections.Field!.Corrected);
        Assert.Equal(off.Contrasts[0].Phase!.ActiveCount, on.Contrasts[0].Phase!.ActiveCount, 4.0);
    }

    [Fact]
    public void AMaskThatIsAllActiveTakesItsFieldFromTheHeadAroundIt()
    {
        bool[] mask = [.. Enumerable.Range(0, Volume.Voxels).Select(v => IsActive(v) && v % 5 == 0)];
        var fit = Activation.Fit(
            [Data(4, 0.1, 0).ToRun() with { Mask = ImageSeries.From(Volume, mask, ArrayOrder.Fortran) }]);
        Assert.Equal(mask, fit.Mask.ToArray());
        Assert.Equal(Effect, fit.Contrasts[0].Phase!.Effect.Values.Average(), 0.15 * Effect);
    }

    [Fact]
    public void AMaskThatIsJustALargeActiveRegionKeepsItsActivation()
    {
        var grid = new Grid(64, 64);
        bool[] mask = [.. Enumerable.Range(0, grid.Voxels)
            .Select(v => double.Hypot((v % 64) - 25, (v / 64) - 36) <= 12)];
        var data = Of(
            grid, 120, 0.02, 1, (v, t, x) => Polar(1, (0.05 * Math.Sin(1.7 * t)) + (mask[v] ? Effect * x : 0)));
        var fit = Activation.Fit(
            [data.ToRun() with { Mask = ImageSeries.From(grid, mask, ArrayOrder.Fortran) }], Defaults);
        Assert.Equal(Effect, fit.Contrasts[0].Phase!.Effect.Values.Average(), 0.08 * Effect);
    }

    [Fact]
    public void TheNamesOfConditionsChangeNothing()
    {
        TaskEvent[] Events(string first) =>
            [.. Enumerable.Range(0, 10).Select(
                n => new TaskEvent(n % 2 == 0 ? first : "b", 10 + (14 * (n + (n / 2))), 14))];
        double[][] x = [new double[240], new double[240]];
        Array.ForEach(Events("a"), e => Response.Of(Hrf.Spm).Add(e, 0, 1, x[e.Condition == "a" ? 0 : 1]));
        bool IsNear(int v, int centre) => double.Hypot((v % 40) - centre, (v / 40) - 20) <= 10;
        var run = Of(new(40, 40), 240, 0.02, 1, (v, t, _) => Polar(
            1, (0.05 * Math.Sin(1.7 * t)) + (IsNear(v, 10) ? 0.06 * x[0][t] : IsNear(v, 30) ? 0.06 * x[1][t] : 0)))
                .ToRun();
        float[] Z(string name) =>
            Activation.Fit([run with { Regressor = null, Events = Events(name) }], Quick)[name].Phase!.Z!.ToArray();

        var (early, late) = (Z("a"), Z("z"));
        Assert.InRange(early.Zip(late, (a, b) => Math.Abs(a - b)).Max(), 0, 0.001);
        Assert.Equal(1, early.Where((_, v) => !IsNear(v, 10)).RootMeanSquare(), 0.08);
    }

    [Theory]
    [InlineData(32, 0, true)]
    [InlineData(32, 1, true)]
    [InlineData(12, 0, false)]
    public void AFieldThatFollowsTheTaskIsAWarningAndIsRemovedFromLargeSlices(int side, double slope, bool isRemoved)
    {
        var data = Of(new(side, side, 2), 120, 0.02, 1, (v, _, x) =>
            Polar(1, 1 + (0.03 * x * (slope == 0 ? 1 : ((2.0 * (v % side)) - side) / side))));
        var fit = data.Fit(Defaults);
        Assert.Contains("follows the task", Assert.Single(fit.Warnings), StringComparison.Ordinal);
        Assert.Equal(isRemoved, fit.Contrasts[0].Phase!.ActiveCount < 5);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void StrongActivationOverMuchOfAQuietSliceIsNotTakenForAField(int seed)
    {
        static bool IsActive(int v) => double.Hypot((v % 24) - 13, (v / 24) - 9) < 8;
        var fit = Of(new(24, 20), 200, 0.05, seed, (v, _, x) => Polar(1, IsActive(v) ? 0.08 * x : 0)).Fit(Defaults);
        Assert.Empty(fit.Warnings);
        Assert.Equal(0, fit.Runs[0].Corrections.Field!.Corrected);
    }

    [Fact]
    public void AScanWithABadPhaseChangesNeitherWhichSlicesAreCorrectedNorTheFieldReported()
    {
        // Both small slices follow the task, and only the second breathes.
        FitResult Fit(bool isBad) => Of(new(14, 14, 2), 120, 0.02, 1, (v, t, x) => Polar(
            1, 1 + (0.08 * x) + (v < 196 ? 0 : isBad && t == 91 ? v * v : 0.02 * Math.Sin(1.7 * t)))).Fit(Defaults);

        var (sound, bad) = (Fit(false), Fit(true));
        Assert.Equal(91, Assert.Single(bad.Runs[0].Corrections.BadScans!).Scan);
        var (expected, found) = (sound.Runs[0].Corrections.Field!, bad.Runs[0].Corrections.Field!);
        Assert.Equal((1, 1), (expected.Corrected, found.Corrected));

        // The sum of both fits is the sound field, except in the bad scan itself.
        var errors = found.TimeCourse.Zip(expected.TimeCourse, (a, b) => a - b).Where((_, t) => t != 91);
        Assert.InRange(errors.StandardDeviation(), 0, 0.003);
        Assert.Equal(196, bad.Contrasts[0].Phase!.ActiveCount, 5.0);
        Assert.Contains(bad.Warnings, text => text.Contains("stays in the maps", StringComparison.Ordinal));
        Assert.Contains(bad.Warnings, text => text.Contains("It is removed", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(5, 2)]
    [InlineData(4, 4)]
    [InlineData(45, 2)]
    [InlineData(8, 6)]
    public void SlicesWithFewVoxelsStayCalibrated(int x, int y)
    {
        double[] breath = [.. Enumerable.Range(0, 40 * 200)
            .Select(i => 0.05 * Math.Sin((i * 1.7) + (3 * Math.Sin(i / 9.0))))];
        var data = Of(
            new(x, y, 40),
            200,
            0.02,
            2,
            (v, t, _) => Polar(1, (3 * Math.Cos(Math.PI * (t + 0.5) / 200)) + breath[(v / (x * y) * 200) + t]));
        var phase = data.Fit(Defaults).Contrasts[0].Phase!;
        Assert.InRange(phase.ActiveCount, 0, 1);

        // The root mean square of n standard normals is 1, with a standard error of 1 / √(2n).
        float[] z = phase.Z!.ToArray();
        Assert.Equal(1, z.RootMeanSquare(), Math.Min(3 / Math.Sqrt(2 * z.Length), 0.15));
    }

    /// <summary>A fifth of each slice, off centre.</summary>
    private static bool IsActive(int voxel) =>
        Volume.PositionOf(voxel) is var (x, y, _) && double.Hypot(x - 11, y - 19) <= 8;

    private static Synthetic Data(double drift, double breathing, double withTask, Func<int, double>? effect = null) =>
        Of(Volume, 200, 0.02, 1, (v, t, task) =>
        {
            var (x, y, z) = Volume.PositionOf(v);
            double a = (x / 16.0) - 1, b = (y / 16.0) - 1;
            double breath = (breathing * Math.Sin((1.7 * t) + z + (3 * Math.Sin(t / 9.0)))) + (withTask * task);
            double drifted = (2.5 * z) + (9 * a * b) + (drift * (1 + (0.3 * a)) * (1 - Math.Exp(-t / 90.0)));
            double change = task * (effect?.Invoke(v) ?? (IsActive(v) ? Effect : 0));
            return Polar(1, drifted + (breath * (1 + (0.4 * b) - (0.3 * a * a))) + change);
        });
}
