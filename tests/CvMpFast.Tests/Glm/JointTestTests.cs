using CvMpFast.Glm;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Glm;

public sealed class JointTestTests
{
    private const int Scans = 120;

    private static readonly FitSettings Magnitude = Quick with { Model = Model.MagnitudeOnly };
    private static readonly TaskEvent[] Events =
        [.. Enumerable.Range(0, 18).Select(i => new TaskEvent("abc"[i % 3].ToString(), (12 * i) + (i * i % 5), 4))];

    [Theory]
    [InlineData(1, 30)]
    [InlineData(2, 30)]
    [InlineData(6, 40)]
    [InlineData(20, 140)]
    public void ZHasTheTailOfF(int terms, int df) => Assert.All([1, 1.5, 3, 6, 12], (double f) =>
    {
        double exact = ExactZ(f, terms, df);
        Assert.Equal(exact, JointTest.Z(f * terms, terms, df), Math.Max(0.03, 0.005 * exact));
    });

    [Fact]
    public void TheFContrastAndTheEstimatesMatchDenseGeneralisedLeastSquares()
    {
        var data = Of(new(1, 1), Scans, 1, 1, (_, _, _) => 100, 0.4);
        var run = WithResponse(data, _ => 3, delay: 0);
        string[] tests = ["f=a,b", "g=a-b,2*a+b,3*a"];
        var fit = Activation.Fit([run], Magnitude with { Contrasts = ["t=a-b"], FContrasts = tests, NoiseOrder = 1 });

        var x = CreateMatrix.DenseOfColumnArrays(fit.Runs[0].Design.Magnitude.Columns.Select(column => column.Values));
        var y = CreateVector.Dense(Scans, t => (data.Values[t] + (3 * Response(0)[t])).Magnitude);
        double correlation = fit.Runs[0].Checks.Autocorrelation[0];
        var precision = CreateMatrix.Dense(Scans, Scans, (s, t) => Math.Pow(correlation, Math.Abs(s - t))).Inverse();
        var covariance = x.TransposeThisAndMultiply(precision * x).Inverse();
        var beta = covariance * x.TransposeThisAndMultiply(precision * y);
        int a = x.ColumnCount - 3, df = Scans - x.ColumnCount;
        var both = covariance.SubMatrix(a, 2, a, 2) * ((y - (x * beta)) * (precision * (y - (x * beta))) / df);
        double z = ExactZ(beta.SubVector(a, 2) * both.Solve(beta.SubVector(a, 2)) / 2, 2, df);

        Assert.Equal(z, fit["f"].Magnitude!.Z![0, 0], 0.03);
        Assert.Equal(z, fit["g"].Magnitude!.Z![0, 0], 0.03);
        Assert.Null(fit["f"].Magnitude!.Estimate);
        Assert.Equal(beta[a] - beta[a + 1], fit["t"].Magnitude!.Estimate![0, 0], 0.002);
        Assert.Equal(Math.Sqrt(both[0, 0] + both[1, 1] - (2 * both[0, 1])), fit["t"].Magnitude!.Error![0, 0], 0.002);
    }

    [Theory]
    [InlineData(Model.MagnitudePhase, 1)]
    [InlineData(Model.MagnitudePhase, 2)]
    [InlineData(Model.RealImaginary, 2)]
    public void ZIsStandardNormalInNoise(Model model, int runs)
    {
        Run[] data = [.. Enumerable.Range(0, runs).Select(seed =>
            WithResponse(Of(new(20, 20, 4), Scans, 1, seed, (_, _, _) => 50, 0.3), _ => 0, delay: 0))];
        var fit = Activation.Fit(data, Quick with { Model = model, FContrasts = ["f=a,b,c"], Shams = 0 });
        Assert.All(fit["f"].Parts, part => Assert.Equal(0, part.Z!.Values.Average(), 0.12));
        Assert.All(fit["f"].Parts, part => Assert.Equal(1, part.Z!.Values.StandardDeviation(), 0.06));
    }

    [Theory]
    [InlineData(Hrf.SpmDerivative)]
    [InlineData(Hrf.GloverDerivative)]
    public void WithItsDerivativeALateResponseIsFoundMoreOften(Hrf hrf)
    {
        var grid = new Grid(40, 40);
        var run = WithResponse(Of(grid, Scans, 1, 3, (_, _, _) => 100), v => IsActive(v) ? 2.2 : 0, delay: 2);
        var settings = new FitSettings { Model = Model.MagnitudeOnly, Masking = Masking.None, Shams = 0 };
        var plain = Calls(settings with { Hrf = hrf == Hrf.SpmDerivative ? Hrf.Spm : Hrf.Glover, Contrasts = ["a"] });
        var joint = Calls(settings with { Hrf = hrf, FContrasts = ["a=a,a_derivative"] });
        Assert.True(joint.Found > plain.Found && joint.False <= plain.False + 1, Invariant($"{plain}, {joint}"));
        Assert.Equal(["a", "b", "c"], Activation.Fit([run], Quick with { Hrf = hrf }).Contrasts.Select(c => c.Name));

        static bool IsActive(int voxel) => voxel % 40 is >= 10 and < 25 && voxel / 40 is >= 10 and < 25;

        (int Found, int False) Calls(FitSettings chosen)
        {
            var called = Activation.Fit([run], chosen)["a"].Magnitude!.Active.ToArray().Index().Where(v => v.Item);
            return (called.Count(v => IsActive(v.Index)), called.Count(v => !IsActive(v.Index)));
        }
    }

    [Fact]
    public void ADerivativesEffectOverTheConditionsIsHowEarlyTheResponseComes()
    {
        var run = WithResponse(Of(new(1, 1), Scans, 0.001, 4, (_, _, _) => 100), _ => 1, delay: -0.3);
        var fit = Activation.Fit([run], Magnitude with { Hrf = Hrf.SpmDerivative, Contrasts = ["a", "a_derivative"] });
        Assert.Equal(1, fit["a"].Magnitude!.Estimate![0, 0], 0.02);
        Assert.Equal(0.3, fit["a_derivative"].Magnitude!.Estimate![0, 0], 0.02);
    }

    private static double ExactZ(double f, int terms, double df) =>
        -Normal.InvCDF(
            0, 1, SpecialFunctions.BetaRegularized(df / 2, terms / 2.0, df / (df + (terms * f))));

    /// <summary>SPM's response to condition a, in closed form.</summary>
    private static double[] Response(double delay)
    {
        return [.. Enumerable.Range(0, Scans).Select(scan => Events.Where(e => e.Condition == "a")
            .Sum(e => Rise((2 * scan) - delay - e.Onset) - Rise((2 * scan) - delay - e.Onset - e.Duration)))];

        static double Rise(double t) => t <= 0 ? 0 : 1.2 * (Gamma.CDF(6, 1, t) - (Gamma.CDF(16, 1, t) / 6));
    }

    private static Run WithResponse(Synthetic noise, Func<int, double> effect, double delay)
    {
        double[] response = Response(delay);
        var values = noise.Values.Select((y, i) => y + (effect(i / Scans) * response[i % Scans]));
        var data = noise with { Values = [.. values] };
        return data.ToRun() with { Regressor = null, RepetitionTime = 2, Events = Events };
    }
}
