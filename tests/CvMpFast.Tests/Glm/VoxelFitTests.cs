using System.Numerics;
using CvMpFast.Glm;
using CvMpFast.Runtime;
using CvMpFast.Tests.Runtime;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Glm;

public sealed class VoxelFitTests
{
    /// <summary>One voxel, so the pooled autocorrelation that the fit reports is its own.</summary>
    [Property(MaxTest = 40)]
    public void TheWhitenedPolarFitMatchesADenseDoublePrecisionTwin(int seed)
    {
        var random = new Random(seed);
        int scans = random.Next(60, 160);
        double beta = 0.5 * random.NextDouble(), gamma = random.NextDouble(), drift = 6 * random.NextDouble();
        double Phase(int t, double x) => 3 + (gamma * x) + (drift * Math.Cos(Math.PI * (t + 0.5) / scans));
        double correlation = 0.6 * random.NextDouble();
        var data = Of(new(1, 1), scans, 0.02, seed, (_, t, x) => Polar(1 + (beta * x), Phase(t, x)), correlation);
        var fit = data.Fit(Quick with { HighPass = 0.02, NoiseOrder = 1 });
        AssertTheZOfADenseTwin(fit, data, t => Phase(t, data.Regressor[t]), phaseShare: 0);
    }

    /// <summary>With a faint response, each column is weighted as a whole. With a strong one, each scan is.</summary>
    [Theory]
    [InlineData(0.03, 0.01)]
    [InlineData(0.3, 0)]
    public void ManyConditionsMatchTheTwinToo(double change, double phaseShare)
    {
        const int Scans = 300;
        TaskEvent[] events = [.. Enumerable.Range(0, 60).Select(i => new TaskEvent($"c{(i + 4) % 20:00}", 5 * i, 3))];
        var settings = Quick with { NoiseOrder = 1, Contrasts = ["c19"], BadScans = BadScanHandling.Off };
        double[] x = Fit(Of(new(1, 1), Scans, 1, 0, (_, _, _) => 100)).Runs[0].Design.Magnitude.Columns[^1].Values;
        var data = Of(new(1, 1), Scans, 0.005, 1, (_, t, _) => Polar(1 + (change * x[t]), 0.03 * x[t]), 0.3);
        var fit = Fit(data);
        Assert.True(fit.Contrasts[0].Phase!.Z![0, 0] > 3);
        AssertTheZOfADenseTwin(fit, data, _ => 0, phaseShare);

        FitResult Fit(Synthetic one) =>
            Activation.Fit([one.ToRun() with { Regressor = null, Events = events }], settings);
    }

    private static void AssertTheZOfADenseTwin(
        FitResult fit, Synthetic data, Func<int, double> start, double phaseShare)
    {
        var design = CreateMatrix.DenseOfColumnArrays(fit.Runs[0].Design.Magnitude.Columns.Select(x => x.Values));
        var theta = CreateVector.Dense(data.Scans, start);
        Complex[] w = [];
        for (int step = 0; step < 30; step++)
        {
            w = [.. data.Values.Select((y, t) => y * Polar(1, -theta[t]))];
            theta += design * design.Solve(CreateVector.DenseOfEnumerable(w.Select(value => value.Imaginary)));
        }

        var along = CreateVector.DenseOfEnumerable(w.Select(value => value.Real));
        var rho = design * design.Solve(along);
        var across = CreateVector.DenseOfEnumerable(w.Select((value, t) => value.Imaginary + (rho[t] * theta[t])));
        double[] found = fit.Runs[0].Checks.Autocorrelation;
        double magnitudeZ = Z(design, along, found[0]);
        double phaseZ = Z(CreateMatrix.DenseOfDiagonalVector(rho) * design, across, found[1]);
        Assert.Equal(magnitudeZ, fit.Contrasts[0].Magnitude!.Z![0, 0], 0.06);
        Assert.Equal(phaseZ, fit.Contrasts[0].Phase!.Z![0, 0], 0.02 + (phaseShare * Math.Abs(phaseZ)));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void TheNoisePrecisionIsTheInverseOfItsCovariance(int order)
    {
        using var arena = new Arena();
        var design = new DesignMatrix([], [new("x", Blocks(50))], "");
        var products = new LaggedProducts(design, order);
        var filter = new NoiseFilter<Lanes128>(arena, new(arena, ResidualBias.Distortion(products), order), 50);
        for (int lag = 0; lag < order; lag++)
        {
            filter.Correlations[lag] = 0.4f / (lag + 1);
        }

        filter.Estimate();
        LaneBuffer<Lanes128> unit = arena.Take<Lanes128>(50), row = arena.Take<Lanes128>(50);
        var gram = arena.Take<Lanes128>(8);
        var precision = Matrix<double>.Build.Dense(50, 50);
        for (int t = 0; t < 50; t++)
        {
            unit[t] = 1f;
            filter.ApplyPrecision(unit, row);
            unit[t] = 0f;
            precision.SetRow(t, [.. Enumerable.Range(0, 50).Select(s => (double)KernelTests.First(row[s]))]);
        }

        // Only the exact precision of a stationary process has a covariance that is the same all along the run.
        var covariance = precision.Inverse();
        Assert.All(Enumerable.Range(0, 45), t => Assert.All(Enumerable.Range(0, 5), lag =>
            Assert.Equal(covariance[20, 20 + lag], covariance[t, t + lag], 1e-4)));
        products.WhitenedGram(arena, order).Multiply(filter.FilterProducts, gram);
        var basis = Matrix<double>.Build.DenseOfColumnArrays(design.Basis);
        var expected = basis.TransposeThisAndMultiply(precision * basis);
        Assert.All([(0, 0, 0), (1, 1, 0), (2, 1, 1)], ((int Entry, int Row, int Column) at) =>
            Assert.Equal(expected[at.Row, at.Column], KernelTests.First(gram[at.Entry]), 1e-5));
    }

    [Theory]
    [InlineData(1, 0.0, 0.0)]
    [InlineData(1, 0.5, 0.0)]
    [InlineData(1, -0.3, 0.0)]
    [InlineData(2, 0.3, 0.35)]
    [InlineData(5, 0.3, 0.35)]
    public void ZIsStandardNormalUnderColouredNoise(int order, double first, double second)
    {
        var fit = Of(new(24, 24, 8), 160, 1, 4, (_, _, _) => Polar(50, 2), first, second)
            .Fit(Quick with { NoiseOrder = order, HighPass = 0.02, FieldCorrection = FieldCorrection.Off });
        Assert.All(fit.Runs[0].Checks.Autocorrelation, found => Assert.Equal(first / (1 - second), found, 0.025));
        Assert.All(fit.Contrasts[0].Parts, part => Assert.Equal(1, part.Z!.ToArray().StandardDeviation(), 0.05));
    }

    [Theory]
    [InlineData(0, 200)]
    [InlineData(0, 60)]
    [InlineData(0, 1000)]
    [InlineData(0.3, 200)]
    [InlineData(0.6, 200)]
    [InlineData(1, 200)]
    [InlineData(2, 60)]
    public void NoiseWithLittleOrNoSignalShowsNoActivation(double signal, int scans)
    {
        var fit = Of(new(50, 50), scans, 1, 5, (_, _, _) => signal).Fit(new() { Masking = Masking.None });
        Assert.All(fit.Contrasts[0].Parts, part => Assert.InRange(part.Z!.ToArray().RootMeanSquare(), 0, 1.1));
        Assert.All(fit.Contrasts[0].Parts, part => Assert.InRange(part.ActiveCount, 0, 2));
    }

    [Theory]
    [InlineData(10, 3.0, 0.0)]
    [InlineData(10, 0.0, 2.5)]
    [InlineData(200, -0.6, 0.0)]
    [InlineData(200, 0.0, 1.0)]
    [InlineData(3, 0.0, 1.5)]
    public void ALargeEffectInOnePartDoesNotShowInTheOther(double signal, double beta, double gamma)
    {
        Complex Clean(int voxel, int scan, double x) =>
            voxel < 300 ? Polar(1 + (beta * x), 1 + (gamma * x)) : Polar(1, 1);
        var maps = Of(new(30, 30), 200, 1 / signal, 6, Clean).Fit(new() { Masking = Masking.None }).Contrasts[0];
        var (moved, still) = beta == 0 ? (maps.Phase!, maps.Magnitude!) : (maps.Magnitude!, maps.Phase!);
        Assert.Equal(beta + gamma, moved.Effect.ToArray()[..300].Average(), 0.02 * Math.Abs(beta + gamma));
        Assert.InRange(moved.ActiveCount, 300, 303);
        Assert.InRange(still.ActiveCount, 0, 1);
        Assert.Equal(0, still.Z!.ToArray()[..300].Average(), 0.25);
        Assert.Equal(1, still.Z!.ToArray()[..300].StandardDeviation(), 0.15);
    }

    [Fact]
    public void AMagnitudeThatDriftsSeveralfoldLeavesThePhaseCalibrated()
    {
        Assert.InRange(PhaseZ(swing: 0.8), 0.9, 1.05);

        // The first fit does not weigh the dim scans down, so its residuals make the noise seem a little slow. A
        // magnitude that swings 19-fold thus leaves z 9% smaller than a steady one does with the same noise.
        Assert.Equal(0.91, PhaseZ(swing: 0.9) / PhaseZ(swing: 0), 0.02);

        static double PhaseZ(double swing) => Of(new(30, 30), 200, 0.02, 9, (v, t, _) =>
            Polar(1 + (swing * Math.Cos(Math.PI * (1 + (v % 4)) * (t + 0.5) / 200)), 2))
            .Fit(Quick).Contrasts[0].Phase!.Z!.ToArray().RootMeanSquare();
    }

    [Fact]
    public void AnUnsteadyPhaseDoesNotHarmTheMagnitude()
    {
        var jitter = new Random(1);
        var data = Of(new(12, 12), 200, 0.01, 7, (_, _, x) => Polar(1 + (0.01 * x), 0.4 * Gauss(jitter)));
        var complex = data.Fit(Quick);
        var alone = data.Fit(Quick with { Model = Model.MagnitudeOnly });
        Assert.Equal(alone.Contrasts[0].Magnitude!.Z!.ToArray(), complex.Contrasts[0].Magnitude!.Z!.ToArray());
        Assert.Contains("times as noisy", Assert.Single(complex.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void ThePhaseFollowsItsOwnRegressor()
    {
        double[] u = [.. Enumerable.Range(0, 200).Select(t => t % 14 < 7 ? 1.0 : 0)];
        var data = Of(new(8, 8), 200, 0.02, 8, (_, t, x) => Polar(2 + (0.1 * x), -1 + (0.2 * u[t])));
        var run = data.ToRun() with { PhaseRegressor = u };
        var fit = Activation.Fit([run], Plain);
        Assert.Equal(0.1, fit["task"].Magnitude!.Effect.ToArray().Average(), 0.002);
        Assert.Equal(0.2, fit["task"].Phase!.Effect.ToArray().Average(), 0.002);
        var maps = fit.Runs[0];
        Assert.All(
            [(2, maps.Baseline), (-1, maps.BaselinePhase!), (0.02, maps.Noise), (0.01, maps.PhaseNoise!)],
            ((double Value, VoxelMap<float> Map) pair) =>
                Assert.Equal(pair.Value, pair.Map.ToArray().Average(), 0.001));
    }

    /// <summary>The last column's z under AR(1) noise, by dense algebra.</summary>
    private static double Z(
        Matrix<double> design, MathNet.Numerics.LinearAlgebra.Vector<double> series, double correlation)
    {
        var precision = CreateMatrix.Dense(series.Count, series.Count, (s, t) => Math.Pow(correlation, Math.Abs(s - t)))
            .Inverse();
        var covariance = design.TransposeThisAndMultiply(precision * design).Inverse();
        var beta = covariance * design.TransposeThisAndMultiply(precision * series);
        var residual = series - (design * beta);
        int last = design.ColumnCount - 1;
        double degreesOfFreedom = series.Count - design.ColumnCount;
        double variance = residual * (precision * residual) / degreesOfFreedom;
        double score = beta[last] / Math.Sqrt(covariance[last, last] * variance);
        double bothTails = SpecialFunctions.BetaRegularized(
            degreesOfFreedom / 2, 0.5, degreesOfFreedom / (degreesOfFreedom + (score * score)));
        return -Math.Sign(score) * Normal.InvCDF(0, 1, bothTails / 2);
    }
}
