using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Posterior;
using CvMpFast.Runtime;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Tests.Posterior;

/// <summary>Parcels that follow the evidence, and the maps that come of them.</summary>
public sealed class PlacementTests
{
    /// <summary>Fixed parcels of 8×8×8 voxels find only a third of the solid patches at their corners.</summary>
    [Theory]
    [InlineData(32, 32, 16, 2.6)]
    [InlineData(96, 1, 24, 3.6)]
    public void AWeakPatchIsFoundWhereverItLies(int side, int slices, int period, double radius)
    {
        var (grid, random) = (new Grid(side, side, slices), new Random(1));
        var mask = new VoxelMask(new(grid), [.. Enumerable.Repeat(true, grid.Voxels)]);
        for (double centre = 3.5; centre < period - 3; centre += period / 12)
        {
            double[] distances = [.. mask.Voxels.Select(grid.PositionOf).Select(p => Math.Sqrt(
                Squared(p.X, centre) + Squared(p.Y, centre) + (slices > 1 ? Squared(p.Z, centre) : 0)))];
            float[] z = Array.ConvertAll(distances, d => (float)(Synthetic.Gauss(random) + (d <= radius ? 2.7 : 0)));
            var calls = Sample(mask, new(), z)[0].Probability.Select(p => p > 0.925 ? 1.0 : 0).ToArray();
            Assert.InRange(calls.Where((_, v) => distances[v] <= radius).Average(), 0.55, 1);
            Assert.InRange(calls.Where((_, v) => distances[v] > radius + 2).Average(), 0, 0.0005);
        }

        double Squared(int position, double centre) => Math.Pow(Math.IEEERemainder(position - centre, period), 2);
    }

    [Property(MaxTest = 40)]
    public void EachVoxelIsReportedByOneParcelWhoseBoxHoldsIt(int seed)
    {
        var random = new Random(seed);
        var grid = new Grid(random.Next(1, 40), random.Next(1, 40), random.Next(1, 20));
        double share = 1.5 * random.NextDouble(), strength = 4 * random.NextDouble();
        bool[] isInside = [.. Enumerable.Range(0, grid.Voxels).Select(v => v == 0 || random.NextDouble() < share)];
        var mask = new VoxelMask(new(grid, new(1, 1, Math.Exp(2 * Synthetic.Gauss(random)))), isInside);
        float[] logFactors = [.. mask.Voxels.Select(_ => (float)((strength * Synthetic.Gauss(random)) - 1))];
        var settings = new ResolvedSettings(new() { Threads = 1 }, hasPhase: false, grid.ThinnestSide);
        using var context = new FitContext(threads: null, Pinning.Auto, default);
        var lattice = context.Run(() => Parcel.Lattice(mask, settings, context), null);

        float[] local = LocalEvidence<Lanes256>.Of(mask, logFactors);
        Assert.Equal(local, LocalEvidence<Lanes128>.Of(mask, logFactors));
        var parcels = ParcelPlacement.Of(mask, local, lattice);
        Assert.Equal(Enumerable.Range(0, mask.Count), parcels.SelectMany(p => p.MaskIndices[..p.CoreCount]).Order());
        Assert.Distinct(parcels.Select(parcel => parcel.Number));
        Assert.Distinct(parcels.Select(parcel => parcel.Stream));
        Assert.All(parcels, parcel => Assert.True(Array.TrueForAll(
            parcel.Positions(mask), p => (parcel.Box with { X = 0, Y = 0, Z = 0 }).Contains(p.X, p.Y, p.Z))));
    }

    [Fact]
    public void RoundPatchesInThickSlicesAreFoundBetterWithTheVoxelsSize()
    {
        var (grid, random) = (new Grid(64, 64, 24), new Random(4));
        var mask = new VoxelMask(new(grid), [.. Enumerable.Repeat(true, grid.Voxels)]);
        bool[] isActive = [.. mask.Voxels.Select(grid.PositionOf).Select(p =>
            Math.Pow((p.X % 16) - 8, 2) + Math.Pow((p.Y % 16) - 8, 2) + Math.Pow(3 * ((p.Z % 8) - 4), 2) <= 13)];
        float[] z = Array.ConvertAll(isActive, active => (float)(Synthetic.Gauss(random) + (active ? 2.6 : 0)));
        double asCubes = Recall(null);
        Assert.Equal(asCubes, Recall(new(3, 3, 3.3)));
        Assert.InRange(Recall(new(2, 2, 6)), asCubes + 0.03, 1);

        double Recall(VoxelSize? size)
        {
            var sized = new VoxelMask(new(grid, size), [.. Enumerable.Repeat(true, grid.Voxels)]);
            float[] found = Sample(sized, new() { Iterations = 400, MaxMcse = 0 }, z)[0].Probability;
            return found.Where((_, v) => isActive[v]).Average(p => p > 0.925 ? 1.0 : 0);
        }
    }

    [Fact]
    public void AMapDoesNotDependOnTheOtherMaps()
    {
        var (grid, random) = (new Grid(20, 20, 10), new Random(2));
        var mask = new VoxelMask(new(grid), [.. Enumerable.Repeat(true, grid.Voxels)]);
        float[] first = [.. mask.Voxels.Select(v => (float)Synthetic.Gauss(random) + (v % 20 < 4 ? 3 : 0))];
        float[] second = [.. first.Reverse()];
        FitSettings settings = new() { Iterations = 200, MaxMcse = 0.1 };
        float[] alone = Sample(mask, settings, first)[0].Probability;
        Assert.Equal(alone, Sample(mask, settings, second, first)[1].Probability);
    }

    /// <summary>Noise across the slope hardly moves its modulus, and noise along it does.</summary>
    [Theory]
    [InlineData(1, 1)]
    [InlineData(1, 5)]
    [InlineData(1, 20)]
    [InlineData(2, 0.2)]
    public void TheVarianceOfAComplexSlopesModulusMatchesItsSpread(double noiseAlong, double noiseAcross)
    {
        var random = new Random(3);
        var data = Synthetic.Of(new(30, 30), 200, 0, 1, (_, _, x) => new Complex(
            1000 + (4 * x) + (noiseAlong * Synthetic.Gauss(random)), noiseAcross * Synthetic.Gauss(random)));
        var maps = data.Fit(Synthetic.Plain with { Model = Model.RealImaginary }).Contrasts[0].Parts[0];
        Assert.InRange(maps.Variance.ToArray().Average() / maps.Effect.ToArray().Variance(), 0.7, 1.6);
    }

    private static PartBuffers[] Sample(VoxelMask mask, FitSettings given, params float[][] scores)
    {
        var settings = new ResolvedSettings(given with { Threads = 1 }, hasPhase: false, mask.Grid.ThinnestSide);
        using var context = new FitContext(threads: null, Pinning.Auto, default);
        float[] ones = Array.ConvertAll(scores[0], _ => 1f);
        var jobs = Array.ConvertAll(
            scores, z => new MapJob(VoxelEvidence.Of<Lanes256>([new(z, ones, 1e5)], ones), 0, 0));
        return context.Run(() => SpatialStage<Lanes256>.Sample(mask, jobs, settings, context), null);
    }
}
