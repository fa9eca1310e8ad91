using System.Numerics;
using MathNet.Numerics.Statistics;
using static CvMpFast.Tests.Synthetic;

namespace CvMpFast.Tests.Preprocessing;

public sealed class BadScanTests
{
    private const int Scans = 120, Slice = 2;
    private static readonly Grid Slab = new(20, 20, 4);

    [Theory]
    [InlineData("lost", 60)]
    [InlineData("lost", 0)]
    [InlineData("lost", 33, 34, 35, 119)]
    [InlineData("NaN", 17)]
    [InlineData("spike", 25, 70)]
    [InlineData("jerk", 44)]
    [InlineData("phase", 91)]
    public void BadScansAreNamedAndTheMapsAreThoseOfSoundData(string fault, params int[] scans)
    {
        var (sound, data) = (Data(), Data());
        foreach (int voxel in Enumerable.Range(Slab.IndexOf(0, 0, Slice), Slab.X * Slab.Y))
        {
            foreach (int scan in scans)
            {
                ref var value = ref data.Values[(voxel * Scans) + scan];
                value = fault switch
                {
                    "lost" => 0,
                    "NaN" => double.NaN,
                    "spike" => value + Polar(8, 1.1 * voxel),
                    "jerk" => sound.Values[((voxel + 1) * Scans) + scan],
                    _ => Polar(value.Magnitude, voxel * voxel),
                };
            }
        }

        var (fit, clean) = (data.Fit(Quick), sound.Fit(Quick));
        Assert.Equal(scans, fit.Runs[0].Corrections.BadScans!.Select(bad => bad.Scan));
        Assert.Contains(
            fit.Notes, note => note.Contains($"{scans[0] + 1} (slice {Slice + 1})", StringComparison.Ordinal));
        Assert.Equal(Slab.Voxels, fit.Mask.Values.Length);
        foreach (var (found, expected) in fit.Contrasts[0].Parts.Zip(clean.Contrasts[0].Parts))
        {
            Assert.InRange(found.Z!.Values.Zip(expected.Z!.Values, (a, b) => (double)a - b).RootMeanSquare(), 0, 0.3);
        }

        Assert.Null(data.Fit(Quick with { BadScans = BadScanHandling.Off }).Runs[0].Corrections.BadScans);
    }

    /// <summary>The polynomial can bend towards an edge, so the field takes a little of the response there.</summary>
    [Fact]
    public void TheSoundDataKeepMostOfTheirWeakPhaseResponseAlongTheEdge()
    {
        float[] estimates = Data().Fit(Quick).Contrasts[0].Phase!.Estimate!.Values;
        Assert.InRange(estimates.Where((_, v) => v % 20 > 16).Average() / 0.015, 0.9, 1.02);
    }

    [Fact]
    public void NeitherBriefStrongActivationNorSharedNoiseIsAFault()
    {
        double[] x = [.. Enumerable.Range(0, Scans).Select(t => t % 17 == 5 ? 1.0 : 0)];
        var random = new Random(3);
        double[] shared = Array.ConvertAll(x, _ => Gauss(random));
        var data = Of(
            Slab, Scans, 1, 2, (v, t, _) => 100 + (v % 2 * 30 * x[t]) + (6 * shared[t])) with
        { Regressor = x };
        Assert.Empty(data.Fit(Quick).Runs[0].Corrections.BadScans!);
    }

    [Fact]
    public void ARunWithTooManyIsAWarning()
    {
        var data = Of(Slab, Scans, 1, 2, (v, t, _) => t % 10 == v / 400 ? 0 : 100);
        Assert.Contains(
            data.Fit(Quick).Warnings, line => line.Contains("too many scans are bad", StringComparison.Ordinal));
    }

    private static Synthetic Data() => Of(Slab, Scans, 1, 1, (v, t, task) => Complex.FromPolarCoordinates(
        100 + (10 * Math.Sin(v * 0.9)) + (v % 20 < 4 ? 1.5 * task : 0),
        1 + (0.3 * (v % 20)) + (0.05 * Math.Sin(1.7 * t)) + (v % 20 > 16 ? 0.015 * task : 0)));
}
