using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Runtime.KernelTests;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Glm;

public sealed class BayesFactorTests
{
    private static readonly (double Spread, double Weight)[] Slab = [(5.5, 0.85), (50, 0.12), (500, 0.03)];

    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 1)]
    [InlineData(1, 8)]
    public void TheClosedFormMatchesQuadratureOfThePrior(int dimensions, float widening)
    {
        foreach (double z in (double[])[0, 0.5, 2, 3.3, 6, 12])
        {
            double[] steps = [.. Enumerable.Range(-200, 401).Select(i => i * 0.05)];
            var nodes = (from a in steps
                         from b in dimensions == 1 ? [0] : steps
                         let square = ((z + a) * (z + a)) + (b * b)
                         let likelihood = Math.Exp(((z * z) - (a * a) - (b * b)) / 2)
                         let prior = Prior(square / widening, dimensions) / Math.Pow(widening, dimensions / 2.0)
                         let mass = prior * likelihood * Math.Pow(0.05, dimensions)
                         select (Along: z + a, Square: square, Mass: mass)).ToList();
            double factor = nodes.Sum(n => n.Mass), mean = nodes.Sum(n => n.Mass * n.Along) / factor;
            var evidence = BayesFactor.Of<Lanes256>((float)(z * z), dimensions, widening);
            Assert.Equal(Math.Log(factor), First(evidence.LogFactor), 1e-4);
            Assert.Equal(mean, z * First(evidence.Shrinkage), 1e-4);
            Assert.Equal((nodes.Sum(n => n.Mass * n.Square) / factor) - (mean * mean), First(evidence.Variance), 1e-3);
        }
    }

    [Fact]
    public void TheSlabWidensOnlyNearAVeryStrongResponse()
    {
        var grid = new Grid(40, 12, 11);
        var mask = new VoxelMask(new(grid), [.. Enumerable.Repeat(true, grid.Voxels)]);
        var t = new float[grid.Voxels];
        (t[grid.IndexOf(0, 0, 0)], t[grid.IndexOf(20, 5, 5)], t[grid.IndexOf(39, 11, 10)]) = (-24, 11.9f, 1000);
        float[] errors = [.. t.Select((_, voxel) => voxel == 1 ? 2f : 1f)];
        float[] found = SlabWidth.Widenings(mask, [new(t, errors, 100)]);
        for (int voxel = 0; voxel < t.Length; voxel++)
        {
            var (x, y, z) = (voxel % 40, voxel / 40 % 12, voxel / 480);
            bool isNearFirst = x <= 8 && y <= 8 && z <= 8, isNearLast = x >= 31 && y >= 3 && z >= 2;
            Assert.Equal(isNearFirst ? 4 / (errors[voxel] * errors[voxel]) : isNearLast ? 8 : 1, found[voxel]);
        }
    }

    [Fact]
    public void TheComplexZHasTheTailOfItsChiSquare() => Assert.All((double[])[0.1, 4, 50, 159, 161, 900], square =>
        Assert.Equal(
            -Normal.InvCDF(0, 1, Math.Exp(-square / 2) / 2),
            First(BayesFactor.EquivalentZ<Lanes256>((float)square)),
            0.002));

    /// <summary>
    /// The exact likelihood is integrated over baseline and slope of the phase on a grid, and over the magnitude's
    /// terms in closed form. It has one σ where the fit has two, so the noise is scaled to be equal along and
    /// across the signal.
    /// </summary>
    [Theory]
    [InlineData(2)]
    [InlineData(10)]
    [InlineData(200)]
    public void ThePolarFactorsMatchQuadratureOfTheExactLikelihood(double signal)
    {
        const int scans = 400;
        double[] x = Blocks(scans), centred = Array.ConvertAll(x, value => value - x.Average());
        double error = 1 / Math.Sqrt(centred.Sum(value => value * value));
        for (int seed = 0; seed < 12; seed++)
        {
            double[] along = Noise(seed), across = Noise(seed + 100);
            Complex[] y = [.. x.Select((value, t) =>
                new Complex(signal + (seed % 3 * 2 * error * value) + along[t], across[t])
                * Polar(1, 2 + (seed % 4 * 1.4 * error / signal * value)))];
            var maps = new Synthetic(new(1, 1), scans, y).Fit(Plain).Contrasts[0];
            double baseline = y.Aggregate(Complex.Add).Magnitude / scans, start = y.Aggregate(Complex.Add).Phase;

            // For each phase slope, in standard errors: the likelihood with a flat magnitude slope, and that slope's z.
            var slices = Enumerable.Range(-60, 121).Select(i => i * 0.2).Select(slope =>
            {
                Complex[] w =
                    [.. y.Select((value, t) => value * Polar(1, -start - (slope * error / baseline * centred[t])))];
                Complex sum = w.Aggregate(Complex.Add) / Math.Sqrt(scans);
                Complex moment = w.Select((value, t) => value * centred[t] * error).Aggregate(Complex.Add);
                var nodes =
                    from i in Enumerable.Range(-30, 61)
                    let turn = Polar(1, i * 0.2 / baseline / Math.Sqrt(scans))
                    let explained = Math.Pow((sum * turn).Real, 2) + Math.Pow((moment * turn).Real, 2)
                    select (Z: (moment * turn).Real, Mass: Math.Exp((explained - (baseline * baseline * scans)) / 2));
                return (Slope: slope, Nodes: nodes.ToList());
            }).ToList();

            double phase = slices.Sum(s => s.Nodes.Sum(n => n.Mass) * Prior(s.Slope * s.Slope, 1) * 0.2)
                / slices[60].Nodes.Sum(n => n.Mass);
            var all = slices.SelectMany(s => s.Nodes).ToList();
            double magnitude = all.Sum(n => n.Mass * Math.Exp(LogFactor(n.Z) - (n.Z * n.Z / 2)))
                / all.Sum(n => n.Mass * Math.Exp(-n.Z * n.Z / 2));
            Assert.Equal(Math.Log(phase), LogFactor(maps.Phase!.Z![0, 0]), 0.15 + (0.06 * Math.Abs(Math.Log(phase))));
            Assert.Equal(
                Math.Log(magnitude), LogFactor(maps.Magnitude!.Z![0, 0]),
                0.15 + (0.06 * Math.Abs(Math.Log(magnitude))));
        }

        static double[] Noise(int seed)
        {
            double[] values = [.. Normal.Samples(new Random(seed), 0, 1).Take(scans)];
            return Array.ConvertAll(values, value => value / values.StandardDeviation());
        }
    }

    internal static double LogFactor(double z) => First(BayesFactor.Of<Lanes128>((float)(z * z), 1, 1f).LogFactor);

    /// <summary>A z score of an active voxel: a draw from the slab, plus noise.</summary>
    internal static double DrawActive(Random random)
    {
        double spread = Slab[Categorical.Sample(random, [.. Slab.Select(part => part.Weight)])].Spread;
        return ((random.Next(2) * 2) - 1) * Math.Sqrt(spread * ChiSquared.Sample(random, 3)) + Gauss(random);
    }

    private static double Prior(double square, int dimensions) =>
        Slab.Sum(part => part.Weight * square / (dimensions * part.Spread) * Math.Exp(-square / (2 * part.Spread))
            / Math.Pow(Math.Tau * part.Spread, dimensions / 2.0));
}
