using System.Numerics;
using CvMpFast.Posterior;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace CvMpFast.Tests.Posterior;

/// <summary>
/// The paper's samplers on one parcel, straight from their formulas: scalar, double precision, and through every scan
/// at every step.
/// </summary>
internal sealed class ScalarTwin(
    Synthetic data, double[] u, double[] priorProbabilities, double kappaShape, double kappaScale)
{
    private readonly Random _random = new(1);
    private readonly double[] _x = data.Regressor, _leverage = Leverage(data.Grid, 5, Neighbourhood.Corners);
    private readonly double[] _kappa = [kappaShape * kappaScale, kappaShape * kappaScale];
    private readonly double[,] _eta = new double[2, data.Grid.Voxels];

    public static Matrix<double> Adjacency(Grid box, Neighbourhood neighbourhood) =>
        Matrix<double>.Build.Dense(box.Voxels, box.Voxels, (a, b) =>
        {
            var (p, q) = (box.PositionOf(a), box.PositionOf(b));
            int[] steps = [Math.Abs(p.X - q.X), Math.Abs(p.Y - q.Y), Math.Abs(p.Z - q.Z)];
            return steps.Max() == 1 && steps.Sum() <= (int)neighbourhood + 1 ? 1 : 0;
        });

    public static double[] Leverage(Grid box, int size, Neighbourhood neighbourhood)
    {
        var adjacency = Adjacency(box, neighbourhood);
        var vectors = adjacency.Evd(Symmetricity.Symmetric).EigenVectors;
        var basis = vectors.SubMatrix(0, box.Voxels, box.Voxels - size, size);
        var laplacian = CreateMatrix.DenseOfDiagonalVector(adjacency.RowSums()) - adjacency;
        var precision = basis.TransposeThisAndMultiply(laplacian * basis);
        return [.. (basis * precision.Inverse() * basis.Transpose()).Diagonal().Select(value => value + 1)];
    }

    /// <summary>Posterior means of λ, ω, β0, β1, γ0, γ1 and σ² for each voxel. A state has the same order.</summary>
    public double[][] Polar(int sweeps, int burnIn, double step)
    {
        var means = Enumerable.Range(0, data.Grid.Voxels).Select(_ => new double[7]).ToArray();
        var states = means.Select((_, v) => data.Series(v).Aggregate(Complex.Add) / data.Scans)
            .Select(mean => new double[] { 1, 1, mean.Magnitude, 0, mean.Phase, 0, 0 }).ToArray();
        double tau = 1, xi = 1;
        for (int sweep = 0; sweep < sweeps; sweep++)
        {
            foreach (var (v, s) in states.Index())
            {
                var y = data.Series(v);
                s[6] = sweep == 0 ? Rss(y, s[2], 0, s[4], 0) / (2 * y.Length) : s[6];
                DrawMagnitude(v, y, s, tau);
                s[6] = DrawPhase(v, y, s, xi, step) / 2 / UnitGamma(y.Length);
                Numbers.AddScaled(means[v], s, sweep < burnIn ? 0 : 1.0 / (sweeps - burnIn));
            }

            tau = states.Sum(s => (s[2] * s[2]) + (s[3] * s[3])) / 2 / UnitGamma(states.Sum(s => 1 + s[0]) / 2);
            xi = states.Sum(s => (s[4] * s[4]) + (s[1] * s[5] * s[5])) / 2 / UnitGamma(states.Sum(s => 1 + s[1]) / 2);
            Latent(0, Array.ConvertAll(states, s => s[0]));
            Latent(1, Array.ConvertAll(states, s => s[1]));
        }

        return means;
    }

    /// <summary>Posterior means of λ, the slope's real and imaginary parts, and σ².</summary>
    public double[][] Linear(int sweeps, int burnIn, bool isComplex)
    {
        double[] x = Array.ConvertAll(_x, value => value - _x.Average());
        double sxx = Numbers.Dot(x, x), tau = 1, dimensions = isComplex ? 2 : 1;
        var series = Enumerable.Range(0, data.Grid.Voxels)
            .Select(v => Array.ConvertAll(data.Series(v), y => isComplex ? y : y.Magnitude))
            .Select(y => Array.ConvertAll(y, value => value - (y.Aggregate(Complex.Add) / y.Length))).ToArray();
        double[][] means = Array.ConvertAll(series, _ => new double[4]);
        double[][] states = Array.ConvertAll(series, y => new[] { 1, 0, 0, y.Average(Squared) / dimensions });
        for (int sweep = 0; sweep < sweeps; sweep++)
        {
            foreach (var (v, s) in states.Index())
            {
                var score = series[v].Select((y, t) => y * x[t]).Aggregate(Complex.Add) / s[3];
                double precision = (sxx / s[3]) + (1 / tau);
                s[0] = Indicator(0, v, ((dimensions * Math.Log(tau * precision)) - (Squared(score) / precision)) / 2);
                var draw = new Complex(Gauss(), isComplex ? Gauss() : 0);
                var slope = s[0] * ((score / precision) + (draw / Math.Sqrt(precision)));
                double squares = series[v].Select((y, t) => Squared(y - (slope * x[t]))).Sum();
                (s[1], s[2], s[3]) = (slope.Real, slope.Imaginary, squares / 2 / UnitGamma(dimensions * x.Length / 2));
                Numbers.AddScaled(means[v], s, sweep < burnIn ? 0 : 1.0 / (sweeps - burnIn));
            }

            double active = states.Sum(s => s[0]), slopes = states.Sum(s => (s[1] * s[1]) + (s[2] * s[2]));
            tau = active == 0 ? tau : slopes / 2 / UnitGamma(dimensions * active / 2);
            Latent(0, Array.ConvertAll(states, s => s[0]));
        }

        return means;
    }

    /// <summary>The residual sum of squares.</summary>
    public static double Rss(Complex[] y, double[] x, double[] u, double b0, double b1, double g0, double g1)
    {
        double sum = 0;
        for (int t = 0; t < y.Length; t++)
        {
            var residual = y[t] - Synthetic.Polar(b0 + (b1 * x[t]), g0 + (g1 * u[t]));
            sum += Squared(residual);
        }

        return sum;
    }

    private static double Squared(Complex value) => (value.Real * value.Real) + (value.Imaginary * value.Imaginary);

    /// <summary>The part of the log odds against an indicator that comes from its slope's prior.</summary>
    private static double SlabOdds(double slope, double variance) =>
        (0.5 * Math.Log(Math.Tau * variance)) + (slope * slope / (2 * variance));

    /// <summary>Draws λ, β1 and β0.</summary>
    private void DrawMagnitude(int voxel, Complex[] y, double[] s, double tau)
    {
        double noise = s[6], rise = Rss(y, s[2], s[3], s[4], s[5]) - Rss(y, s[2], 0, s[4], s[5]);
        s[0] = Indicator(0, voxel, SlabOdds(s[3], tau) + (rise / (2 * noise)));

        double[] along = [.. y.Select((value, t) => (value * Synthetic.Polar(1, -s[4] - (u[t] * s[5]))).Real)];
        double sumX = _x.Sum(), a = y.Length + (noise / tau), d = Numbers.Dot(_x, _x) + (noise / tau);
        double determinant = (a * d) - (sumX * sumX);
        double mean = ((a * Numbers.Dot(along, _x)) - (sumX * along.Sum())) / determinant;
        s[3] = s[0] * (mean + (Gauss() * Math.Sqrt(noise * a / determinant)));
        s[2] = ((along.Sum() - (sumX * s[3])) / a) + (Gauss() * Math.Sqrt(noise / a));
    }

    /// <summary>Draws ω, γ0 and γ1, and returns the residual sum of squares.</summary>
    private double DrawPhase(int voxel, Complex[] y, double[] s, double xi, double step)
    {
        double noise = s[6], on = Rss(y, s[2], s[3], s[4], s[5]), off = Rss(y, s[2], s[3], s[4], 0);
        s[1] = Indicator(1, voxel, SlabOdds(s[5], xi) + ((on - off) / (2 * noise)));
        double phase = s[4] + (step * Gauss()), slope = s[1] * (s[5] + (step * Gauss()));
        double squares = s[1] == 1 ? on : off, proposed = Rss(y, s[2], s[3], phase, slope);
        double growth = (phase * phase) + (slope * slope) - (s[4] * s[4]) - (s[1] * s[5] * s[5]);
        if (Math.Log(_random.NextDouble()) < ((squares - proposed) / (2 * noise)) - (growth / (2 * xi)))
        {
            (s[4], s[5], squares) = (phase, slope, proposed);
        }

        return squares;
    }

    private double Rss(Complex[] y, double b0, double b1, double g0, double g1) =>
        Rss(y, _x, u, b0, b1, g0, g1);

    private double UnitGamma(double shape) => Gamma.Sample(_random, shape, 1);

    private double Gauss() => Synthetic.Gauss(_random);

    private double Indicator(int part, int voxel, double logOddsAgainst)
    {
        double prior = Normal.CDF(0, 1, Normal.InvCDF(0, 1, priorProbabilities[part]) + _eta[part, voxel]);
        return _random.NextDouble() < prior / (prior + (Math.Exp(Math.Min(logOddsAgainst, 700)) * (1 - prior))) ? 1 : 0;
    }

    private void Latent(int part, double[] indicators)
    {
        double squares = 0;
        for (int v = 0; v < indicators.Length; v++)
        {
            _eta[part, v] = ((2 * indicators[v]) - 1) * Math.Abs(Gauss()) * Math.Sqrt(_leverage[v] / _kappa[part]);
            squares += _eta[part, v] * _eta[part, v] / _leverage[v];
        }

        _kappa[part] = Gamma.Sample(_random, kappaShape + (indicators.Length / 2.0), (squares / 2) + (1 / kappaScale));
    }
}
