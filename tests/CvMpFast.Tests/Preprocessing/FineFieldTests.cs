using CvMpFast.Runtime;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Preprocessing;

/// <summary>A field that a second-order polynomial cannot follow, and the rule that no step favours the task.</summary>
public sealed class FineFieldTests
{
    private const int Side = 40, Scans = 120;
    private static readonly FitSettings Saving = Quick with { SaveCorrected = true, BadScans = BadScanHandling.Off };

    [Fact]
    public void AFieldNearTheSinusesThatPartlyFollowsTheTaskIsNotConfirmed()
    {
        var fit = Slice(sinus: 1, response: 0).Fit(new() { Masking = Masking.None });
        Assert.InRange(fit.Runs[0].Corrections.Field!.HighestOrder, 4, 8);
        Assert.Equal(0, fit.Contrasts[0].ConfirmedCount);
        Assert.InRange(fit.Contrasts[0].Phase!.ActiveCount, 0, Side * Side / 100);
        Assert.InRange(fit.Contrasts[0].Phase!.Z!.Values.RootMeanSquare(), 0.9, 1.15);
    }

    [Theory]
    [InlineData(0.03)]
    [InlineData(0.3)]
    public void AWideResponseDoesNotRaiseTheOrder(double response)
    {
        var fit = Slice(sinus: 0, response).Fit(Quick);
        Assert.Equal(2, fit.Runs[0].Corrections.Field!.HighestOrder);
        float[] estimates = fit.Contrasts[0].Phase!.Estimate!.Values;
        Assert.Equal(response, estimates.Where((_, v) => Responds(v)).Average(), 0.002);
        Assert.Equal(0, estimates.Where((_, v) => !Responds(v)).Average(), 0.001);
    }

    [Fact]
    public void AStrongSmallResponseInAFineFieldStaysAndHasNoRing()
    {
        var data = Slice(sinus: 1, response: 0);
        data = data with
        {
            Values = [.. data.Values.Select((y, i) =>
                y * Polar(1, Distance(i / Scans) < 0.2 ? 0.1 * data.Regressor[i % Scans] : 0))],
        };
        var fit = data.Fit(Quick);
        Assert.InRange(fit.Runs[0].Corrections.Field!.HighestOrder, 4, 8);
        float[] estimates = fit.Contrasts[0].Phase!.Estimate!.Values;
        Assert.InRange(estimates.Where((_, v) => Distance(v) < 0.2).Average(), 0.095, 0.105);
        Assert.InRange(estimates.Where((_, v) => Distance(v) is > 0.2 and < 0.4).Average(), -0.003, 0.003);

        static double Distance(int voxel) => double.Hypot(A(voxel), B(voxel) - 0.3);
    }

    /// <summary>Only the voxels' weights know the design, through their residuals.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(0)]
    public void TheCorrectedPhaseDoesNotDependOnWhichDesignIsTested(double sinus)
    {
        var data = Slice(sinus, response: 0);
        double[] other = [.. Enumerable.Range(0, Scans).Select(t => (double)(t / 7 % 2))];
        var change = Corrected(data) - Corrected(data with { Regressor = other });
        Assert.InRange(change.Enumerate().RootMeanSquare(), 0, 0.03 * 0.02);
    }

    /// <summary>
    /// What a least-squares fit leaves has no part along its terms. Here most weights are about equal.
    /// </summary>
    [Fact]
    public void WhatIsLeftIsOrthogonalToEachPowerUpToTheFourth()
    {
        var data = Slice(sinus: 1, response: 0);
        var left = Corrected(data);
        var powers = CreateMatrix.DenseOfColumns(
            from degree in Enumerable.Range(0, 5)
            from down in Enumerable.Range(0, degree + 1)
            select Enumerable.Range(0, Side * Side).Select(v => Math.Pow(A(v), degree - down) * Math.Pow(B(v), down)));
        var along = powers.QR().Q.TransposeThisAndMultiply(left);

        // Noise alone would leave 0.02 along each, and the field far more.
        Assert.InRange(along.Enumerate().RootMeanSquare(), 0, 0.01);
    }

    [Fact]
    public void NeitherThreadsNorVectorWidthChangeABit()
    {
        var run = Slice(sinus: 1, response: 0.03).ToRun();
        Assert.All([Z<Lanes256>(), Z<Lanes512>()], z => Assert.Equal(Z<Lanes128>(), z));

        float[] Z<T>()
            where T : unmanaged, ILanes<T> =>
            new FitJob([run], Quick with { Threads = T.Count / 4 }, null, new(), default)
                .Run<T>()["task"].Phase!.Z!.Values;
    }

    private static double A(int voxel) => (2.0 * (voxel % Side) / Side) - 1;

    private static double B(int voxel) => (2.0 * (voxel / Side) / Side) - 1;

    private static bool Responds(int voxel) => double.Hypot(A(voxel) + 0.3, B(voxel) - 0.2) < 0.5;

    /// <summary>
    /// Breathing, and beside one edge a dipole's field whose strength wanders and partly follows the task.
    /// </summary>
    private static Synthetic Slice(double sinus, double response)
    {
        var random = new Random(3);
        double[] nod = [.. Blocks(Scans).Select(x => 0.1 * ((0.5 * x) + Gauss(random)))];
        return Of(new(Side, Side), Scans, 0.02, 1, (v, t, x) =>
        {
            double nearSinus = Math.Pow(0.3 / double.Hypot(A(v) - 0.2, B(v) + 1.3), 2) * 3;
            double field = (0.1 * Math.Sin(1.7 * t)) + (sinus * nearSinus * nod[t]);
            return Polar(1, field + (Responds(v) ? response * x : 0));
        });
    }

    /// <summary>The corrected phase less each voxel's mean, as voxels × scans.</summary>
    private static Matrix<double> Corrected(Synthetic data)
    {
        var series = data.Fit(Saving).Runs[0].Corrections.Series!;
        var phase = CreateMatrix.Dense<double>(Side * Side, Scans);
        var volume = new float[Side * Side];
        for (int t = 0; t < Scans; t++)
        {
            series.Scatter(part: 1, t, volume);
            phase.SetColumn(t, Array.ConvertAll(volume, value => (double)value));
        }

        var means = phase.RowSums() / Scans;
        return phase.MapIndexed((voxel, _, value) => value - means[voxel]);
    }
}
