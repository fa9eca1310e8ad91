using CvMpFast.Glm;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Tests.Glm;

public sealed class DesignTests
{
    private static readonly Run Base = new()
    {
        Magnitude = ImageSeries.From(new(1, 1), new float[100], ArrayOrder.C),
        RepetitionTime = 2,
        Events = [new("a", 10, 10), new("b", 50, 10), new("a", 90, 10), new("b", 140, 10)],
    };

    [Theory]
    [InlineData(Hrf.Spm, 6, 16, 1, 1.0 / 6)]
    [InlineData(Hrf.Glover, 7, 13, 0.9, 0.491555)]
    public void EventsAreConvolvedAsTheClosedFormSays(Hrf hrf, double peak, double dip, double scale, double ratio)
    {
        TaskEvent[] events = [new("a", -3.3, 7.25, 2), new("a", 60.01, 0), new("a", 100, 60)];
        var run = Base with { Events = events, StartTime = 0.7 };
        double[] column = Design(run, new() { Hrf = hrf }).Magnitude.Task.Single().Values;
        for (int scan = 0; scan < 100; scan++)
        {
            double t = 0.7 + (2 * scan), since = t - 60.01;
            double impulse = since is > 0 and < 32
                ? Gamma.PDF(peak, 1 / scale, since) - (ratio * Gamma.PDF(dip, 1 / scale, since))
                : 0;
            double blocks = (2 * (Rise(t + 3.3) - Rise(t - 3.95))) + Rise(t - 100) - Rise(t - 160);
            Assert.Equal((blocks + impulse) / Rise(32), column[scan], 1e-4);
        }

        double Rise(double t) => Area(peak, t) - (ratio * Area(dip, t));

        double Area(double shape, double t) => Gamma.CDF(shape, 1 / scale, Math.Clamp(t, 0, 32));
    }

    [Fact]
    public void NeuRosimEventsGiveThePapersRegressor()
    {
        var run = Base with { RepetitionTime = 1, Events = [new("a", 0, 20), new("a", 40, 20), new("a", 80, 20)] };
        double[] column = Design(run, new() { Hrf = Hrf.NeuRosim }).Magnitude.Task.Single().Values;
        Assert.All(column.Zip(Synthetic.Blocks(200)), pair => Assert.Equal(pair.Second, pair.First, 0.04));
    }

    [Fact]
    public void DroppingScansAndShiftingThemKeepEventsAligned()
    {
        double[] whole = Design(Base, new()).Magnitude.Task.First().Values;
        Assert.Equal(whole[3..95], Design(Base, new() { DropFirst = 3, DropLast = 5 }).Magnitude.Task.First().Values);
        var shifted = Design(Base with { StartTime = 9 }, new() { SliceTimeReference = 1 });
        Assert.Equal(whole[1..], shifted.Magnitude.Task.First().Values[..^1]);
    }

    [Fact]
    public void TheBasisIsOrthonormalAndGivesBackTheCoefficients()
    {
        var confound = new Confound("c", [.. Enumerable.Range(0, 100).Select(t => 1e4 + Math.Sin(t))]);
        var design = Design(Base with { Confounds = [confound] }, new()).Magnitude;
        Assert.Equal(
            ["constant", "drift_1", "drift_2", "drift_3", "drift_4", "c", "a", "b"],
            design.Columns.Select(column => column.Name));
        double[] series =
            [.. Enumerable.Range(0, 100).Select(t => design.Columns.Select((x, j) => (j + 1) * x.Values[t]).Sum())];
        double[] onBasis = [.. design.Basis.Select(column => Numbers.Dot(column, series))];
        for (int j = 0; j < design.Count; j++)
        {
            Assert.All(design.Basis.Index(), other =>
                Assert.Equal(other.Index == j ? 1 : 0, Numbers.Dot(other.Item, design.Basis[j]), 1e-12));
            double[] unit = [.. Enumerable.Range(0, design.Count).Select(k => k == j ? 1.0 : 0)];
            Assert.Equal(j + 1, Numbers.Dot(design.OnBasis(unit), onBasis), 1e-6);
        }
    }

    [Fact]
    public void ConfoundsArePickedFilledAndReplaceTheDrift()
    {
        Confound[] table =
            [Column("trans_x"), Column("trans_x_derivative1", gap: 0), Column("cosine00"), Column("csf", gap: 40)];
        var settings = new FitSettings { ConfoundColumns = ["TRANS_*", "cosine??"] };
        var design = Design(Base with { Confounds = table }, settings).Magnitude;
        Assert.Equal(
            ["constant", "trans_x", "trans_x_derivative1", "cosine00", "a", "b"],
            design.Columns.Select(column => column.Name));
        Assert.Equal(table[1].Values[1], design.Columns[2].Values[0]);
        Refused(Base with { Confounds = table }, new(), "'csf' has no number for scan 41");
        Refused(Base with { Confounds = table }, new() { ConfoundColumns = ["rot_*"] }, "no column matches 'rot_*'");
    }

    [Fact]
    public void AWideTableGivesItsMotionColumnsOrAsksForAChoice()
    {
        Confound[] others = [.. Enumerable.Range(0, 200).Select(i => Column(Invariant($"a_comp_cor_{i}")))];
        Confound[] motion = [.. "trans_x trans_y trans_z rot_x rot_y rot_z".Split(' ').Select(name => Column(name))];
        Assert.Equal(1 + 4 + 6 + 2, Design(Base with { Confounds = [.. others, .. motion] }, new()).Magnitude.Count);
        Refused(Base with { Confounds = others }, new(), "--confound-columns");
    }

    [Fact]
    public void FaultyDesignsAreRefusedByName()
    {
        var copies = Base.Events!.Select(e => e with { Condition = "c" });
        Refused(Base with { Events = [.. Base.Events!, .. copies] }, new(), "'c' is collinear with 'a', 'b'");
        Refused(Base with { Events = null, Regressor = [.. Enumerable.Repeat(3.0, 100)] }, new(), "'task' is constant");
        Refused(Base with { Events = null, Regressor = new double[99] }, new(), "99 rows, but the run has 100 scans");
        var stretched = Base.Events!.Select(e => e with { Onset = 1000 * e.Onset });
        Refused(Base with { Events = [.. stretched] }, new(), "milliseconds");
        Refused(Base with { RepetitionTime = null }, new(), "--tr");
        Refused(Base, new() { HighPass = 128 }, "It is in Hz");
        Refused(Base, new() { DropLast = 92, HighPass = 0, NoiseOrder = 2 }, "8 scans are too few");
        Refused(Base, new() { Method = Method.Paper }, "2 conditions");
    }

    [Fact]
    public void OddButUsableDesignsAreWarnedOf()
    {
        var run = Base with
        {
            Events = [.. Base.Events!, Base.Events![0], new("late", 500, 1)],
            Confounds = [Column("c"), Column("c") with { Name = "copy" }],
        };
        var design = Design(run, new());
        Assert.Equal(
            Design(Base, new()).Magnitude.Task.Select(x => x.Values),
            design.Magnitude.Task.Select(x => x.Values));
        Assert.All(["past the run's end", "duplicates", "'late' has no response", "dropped: copy"], text =>
            Assert.Contains(design.Diagnostics, found => found.Text.Contains(text, StringComparison.Ordinal)));
    }

    [Fact]
    public void GloversUndershootIsAQuarterOfItsPeak()
    {
        var run = Base with { RepetitionTime = 0.3, Events = [new("a", 0, 0)] };
        double[] column = Design(run, new() { Hrf = Hrf.Glover }).Conditions[0].Values;
        Assert.Equal(-0.26, column.Min() / column.Max(), 0.01);
    }

    [Theory]
    [InlineData("cosine00", null, 0)]
    [InlineData("cosine00", 0.01, 4)]
    [InlineData("cosine_resp", null, 4)]
    public void OnlyADriftSetReplacesTheDefaultHighPass(string confound, double? highPass, int cosines)
    {
        var design = Design(Base with { Confounds = [Column(confound)] }, new() { HighPass = highPass });
        Assert.Equal(1 + cosines + 1 + 2, design.Magnitude.Count);
    }

    [Fact]
    public void WhereConditionsFillTheRunOnlyTheirDifferencesAreEstimated()
    {
        TaskEvent[] rest = [new("rest", -40, 50), new("rest", 20, 30), new("rest", 60, 30), new("rest", 100, 40)];
        var run = Base with { Events = [.. Base.Events!, .. rest, new("rest", 150, 100)] };
        var columns = Design(run, new()).Conditions;
        float[] series = [.. Enumerable.Range(0, 100).Select(t => (float)(100 + (7 * columns[0].Values[t])
            + (4 * columns[1].Values[t]) + (2 * columns[2].Values[t]) + (0.01 * Math.Sin(t * t))))];
        var settings = Synthetic.Quick with { Contrasts = ["x=a-rest", "y=a-b", "z=rest-(a+b)/2"] };
        var image = ImageSeries.From(new(1, 1), series, ArrayOrder.C);
        var fit = Activation.Fit([run with { Magnitude = image }], settings);
        Assert.Equal([5, 3, -3.5], fit.Contrasts.Select(maps => Math.Round(maps.Magnitude!.Effect[0, 0], 1)));
        Assert.Empty(fit.Warnings);
        Refused(run, new() { Contrasts = ["sum=a+rest"] }, "contrast 'sum' cannot be estimated");
        Refused(run, new(), "contrast 'a' cannot be estimated");
    }

    [Fact]
    public void MoreNuisanceEntersBothPartsAndEverySlice()
    {
        var run = Base with
        {
            Magnitude = ImageSeries.From(new(2, 2, 3), new float[1200], ArrayOrder.C),
            SliceTimes = [1.5, 0.5, 1.5],
        };
        var design = Design(run, new()).With([new("spike", [.. Enumerable.Range(0, 100).Select(t => t / 99.0)])]);
        var later = Design(Base with { StartTime = 1.5 }, new());
        Assert.Same(design.ForSlice(0), design.ForSlice(2));
        Assert.Equal("spike", design.ForSlice(1).Phase.Columns[5].Name);
        Assert.Equal(later.Conditions.Select(c => c.Values), design.ForSlice(0).Magnitude.Task.Select(c => c.Values));
    }

    private static Confound Column(string name, int gap = -1)
    {
        var random = new Random((int)Numbers.Hash(name));
        return new(name, [.. Enumerable.Range(0, 100).Select(t => t == gap ? double.NaN : random.NextDouble())]);
    }

    private static RunDesign Design(Run run, FitSettings settings) =>
        new(run, 100 - settings.DropFirst - settings.DropLast, new(run.First.Grid), new(settings, false, 1));

    private static void Refused(Run run, FitSettings settings, string cause) =>
        Assert.Contains(
            cause, Assert.Throws<InputException>(() => Contrasts(run, settings)).Message, StringComparison.Ordinal);

    private static List<Contrast> Contrasts(Run run, FitSettings settings) =>
        ContrastChecks.Resolve(settings, [Design(run, settings)]).Contrasts;
}
