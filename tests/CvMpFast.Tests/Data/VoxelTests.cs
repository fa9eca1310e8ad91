using CvMpFast.Data;
using CvMpFast.Preprocessing;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Data;

public sealed class VoxelTests
{
    [Property(MaxTest = 300)]
    public void ParcelsTileTheBoxInTheNumberAskedFor(int seed)
    {
        var random = new Random(seed);
        var bounds = new Box(
            3, 0, 1, new(random.Next(1, 40), random.Next(1, 40), random.Next(2) == 0 ? 1 : random.Next(1, 12)));
        int count = random.Next(1, Math.Min(bounds.Size.Voxels, 60) + 1);
        var boxes = Parcellation.Split(bounds, count);
        Assert.Equal(count, boxes.Count);
        Assert.Equal(bounds.Size.Voxels, boxes.Sum(box => box.Size.Voxels));
        Assert.All(
            Enumerable.Range(0, bounds.Size.Voxels).Select(bounds.Size.PositionOf),
            p => Assert.Single(boxes, box => box.Contains(p.X + 3, p.Y, p.Z + 1)));
    }

    [Theory]
    [InlineData(50, 50, 1, 16)]
    [InlineData(50, 50, 1, 7)]
    [InlineData(96, 96, 6, 25)]
    [InlineData(60, 70, 35, 101)]
    public void ParcelsAreOfAboutEqualSizeAndNotThin(int x, int y, int z, int count)
    {
        var sizes = Parcellation.Split(new(0, 0, 0, new(x, y, z)), count).ConvertAll(box => box.Size);
        Assert.True(sizes.Max(size => size.Voxels) < 1.35 * sizes.Min(size => size.Voxels));
        Assert.All(sizes, size => Assert.InRange((double)size.X / size.Y, 1 / 3.0, 3));
    }

    [Theory]
    [InlineData(-3.14, 3.1416, false, null, 1, 0)]
    [InlineData(0.2, 6.28, false, null, 1, 0)]
    [InlineData(0.5, 1.1, false, null, 1, 0)]
    [InlineData(-40, 95, false, "rad", 1, 0)]
    [InlineData(-4096, 4094, true, "arbitrary", Math.PI / 4096, 0)]
    [InlineData(-4096, 4094, true, "rad", Math.PI / 4096, 0)]
    [InlineData(-3900, 200, true, null, Math.PI / 4096, 0)]
    [InlineData(0, 4095, true, null, Math.PI / 2048, 2048)]
    [InlineData(-3142, 3141, true, null, 0.001, 0)]
    [InlineData(-179.5, 180, false, null, Math.PI / 180, 0)]
    [InlineData(0, 359, true, null, Math.PI / 180, 0)]
    public void PhaseCodingsAreRecognised(
        double low, double high, bool isWhole, string? units, double step, double zero)
    {
        var log = new FitLog();
        var coding = PhaseCoding.Recognise(Image(units), new(low, high, 0, 1, 0, isWhole), null, log);
        Assert.Equal((step, zero), (coding.Step, coding.Zero));
        Assert.Equal(isWhole && units == "rad", log.Warnings.Count > 0);
    }

    [Theory]
    [InlineData(300, 1700)]
    [InlineData(-2048, 2047)]
    [InlineData(-40, 95)]
    [InlineData(0, 65535)]
    public void AmbiguousPhaseNeedsItsRange(double low, double high)
    {
        var values = new ValueRange(low, high, 0, 1, 0, true);
        Assert.Contains(
            "--phase-range",
            Assert.Throws<InputException>(() => PhaseCoding.Recognise(Image(null), values, null, new())).Message,
            StringComparison.Ordinal);
        Assert.Equal(Math.PI / 1000, PhaseCoding.Recognise(Image(null), values, new(-1000, 1000), new()).Step, 1e-15);
    }

    [Theory]
    [InlineData(0, 10, 900)]
    [InlineData(0, 2, 900)]
    [InlineData(10, 10, 317)]
    [InlineData(10, 200, 317)]
    public void TheAutomaticMaskKeepsTheObjectOrEverything(int radius, double signal, int kept)
    {
        var data = Of(
            new(30, 30),
            60,
            1,
            1,
            (v, _, _) => radius == 0 || double.Hypot((v % 30) - 15, (v / 30) - 15) <= radius ? signal : 0);
        Assert.Equal(kept, data.Fit(Quick with { Masking = Masking.Auto }).Mask.ToArray().Count(inside => inside));
    }

    [Theory]
    [InlineData("rim")]
    [InlineData("side")]
    public void TheAutomaticMaskKeepsWhatACoilSeesWeakly(string brightest)
    {
        double Radius(int v) => double.Hypot((v % 48) - 24, (v / 48) - 24) / 19;
        double Gain(int v) => brightest == "rim" ? 1 + (7 * Math.Pow(Radius(v), 4)) : Math.Pow(12, v % 48 / 38.0);
        var data = Of(
            new(48, 48), 40, 1, 1, (v, _, _) => Radius(v) <= 1 ? 40 * Gain(v) * (1 + (0.1 * Math.Sin(v))) : 0);
        bool[] mask = data.Fit(Quick with { Masking = Masking.Auto }).Mask.ToArray();
        Assert.Equal(mask.Select((_, v) => Radius(v) <= 1), mask);
    }

    [Theory]
    [InlineData(Model.MagnitudePhase, Method.Collapsed)]
    [InlineData(Model.MagnitudeOnly, Method.Collapsed)]
    [InlineData(Model.RealImaginary, Method.Collapsed)]
    [InlineData(Model.MagnitudePhase, Method.Paper)]
    public void BrokenVoxelsAreCountedAndActAsIfMaskedOut(Model model, Method method)
    {
        var data = Of(new(9, 9), 80, 0.05, 2, (v, _, x) => Polar(0.5 + (v > 40 ? 0.1 * x : 0), 0.8));
        var settings = Quick with { Model = model, Method = method };
        bool[] good = [.. Enumerable.Range(0, 81).Select(v => v is not (10 or 11 or 12 or 50))];
        var masked = Activation.Fit(
            [data.ToRun() with { Mask = ImageSeries.From(data.Grid, good, ArrayOrder.Fortran) }], settings);

        (data.Values[(10 * 80) + 70], data.Values[11 * 80]) = (new(0.3, double.NaN), double.PositiveInfinity);
        data.Values.AsSpan(12 * 80, 80).Clear();
        data.Values.AsSpan(50 * 80, 80).Fill(new(3, 4));
        var broken = data.Fit(settings);
        Assert.Equal(good, broken.Mask.ToArray());
        Assert.Contains("4 voxels are NaN", Assert.Single(broken.Warnings), StringComparison.Ordinal);
        Assert.Equal(
            masked.Contrasts[0].Parts[0].Probability.ToArray(), broken.Contrasts[0].Parts[0].Probability.ToArray());
    }

    [Fact]
    public void ScansThatDoNotBelongAreNamedWithTheirFlags()
    {
        var data = Of(new(6, 6), 100, 1, 3, (_, t, _) => t >= 97 ? 0 : t < 2 ? 130 : 100);
        string warnings = string.Join(' ', data.Fit(Quick).Warnings);
        Assert.Contains("--drop-last 3", warnings, StringComparison.Ordinal);
        Assert.Contains("--drop-first 2", warnings, StringComparison.Ordinal);
        Assert.Empty(data.Fit(Quick with { DropFirst = 2, DropLast = 3 }).Warnings);
    }

    [Property]
    public void SelectionAgreesWithSorting(int[] values, uint rank)
    {
        int[] all = [.. values, 0];
        Assert.Equal(
            all.Order().ElementAt((int)(rank % all.Length)), Numbers.Select<int>([.. all], (int)(rank % all.Length)));
    }

    private static ImageSeries Image(string? units)
    {
        var image = ImageSeries.From(new(1, 1), new float[1], ArrayOrder.C);
        image.Units = units;
        return image;
    }
}
