using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Inference;
using CvMpFast.Runtime;

namespace CvMpFast.Tests.Inference;

/// <summary>The shams' peaks against the peaks of their whole maps, which are made with no rounding.</summary>
public sealed class ShamScorerTests
{
    private const int Shams = 40;

    private static readonly Grid Grid = new(13, 11, 5);

    /// <summary>Brief events in 400 scans need several blocks of coefficients.</summary>
    [Theory]
    [InlineData(Model.MagnitudeOnly, 1, 120, false)]
    [InlineData(Model.MagnitudeOnly, 1, 400, false)]
    [InlineData(Model.MagnitudePhase, 3, 61, false)]
    [InlineData(Model.RealImaginary, 2, 120, false)]
    [InlineData(Model.MagnitudePhase, 2, 400, true)]
    public void RoundingMovesAPeakLittleAndToNeitherSide(Model model, int runs, int scans, bool isF)
    {
        var settings = Synthetic.Quick with { Model = model, Contrasts = isF ? [] : ["a"] };
        settings = isF ? settings with { FContrasts = ["f=a,b"] } : settings;
        double[] errors = Errors<Lanes256>(settings, runs, scans);
        Assert.InRange(errors.Max(Math.Abs), 0, isF ? 0.001 : 0.2);
        Assert.InRange(errors.Average(), -0.01, 0.01);
        Assert.Equal(errors, Errors<Lanes128>(settings, runs, scans));
        Assert.Equal(errors, Errors<Lanes512>(settings, runs, scans));
    }

    /// <summary>With a single rounding, some of the shams' peaks would be off by 0.5.</summary>
    [Theory]
    [InlineData(40)]
    [InlineData(2000)]
    public void AVeryStrongResponseToAnotherConditionRaisesNoPeak(double otherResponse)
    {
        var settings = Synthetic.Quick with { Model = Model.MagnitudeOnly, Contrasts = ["a"] };
        Assert.InRange(Errors<Lanes256>(settings, runs: 1, scans: 120, otherResponse).Max(Math.Abs), 0, 0.2);
    }

    /// <summary>For each search, set of voxels and sham.</summary>
    private static double[] Errors<T>(FitSettings given, int runs, int scans, double otherResponse = 0)
        where T : unmanaged, ILanes<T>
    {
        var settings = new ResolvedSettings(given, hasPhase: true, Grid.ThinnestSide);
        var geometry = new FitGeometry(Grid);
        using var context = new FitContext(given.Threads, given.Pin, default);
        using var filtered = new FilteredSeriesStage<T>(geometry, settings, context);
        var events = Enumerable.Range(0, scans / 5).Select(i => new TaskEvent(i * i % 7 < 2 ? "a" : "b", 9 * i, 1));
        var run = Synthetic.Of(new(1, 1), scans, 1, 1, (_, _, _) => 100).ToRun() with
        {
            Regressor = null,
            RepetitionTime = 2,
            Events = [.. events],
        };
        RunDesign[] designs = [.. Enumerable.Range(0, runs).Select(_ => new RunDesign(run, scans, geometry, settings))];
        foreach (var (seed, design) in designs.Index())
        {
            using var store = Noise(geometry, design, new(seed), otherResponse);
            filtered.Add(store, design);
        }

        // The holes break up the runs of neighbouring voxels.
        var mask = new VoxelMask(geometry, [.. Enumerable.Range(0, Grid.Voxels).Select(v => v * v % 11 != 3)]);
        int[][] nearest = Array.ConvertAll(filtered.Grids, grid => grid.NearestTo(mask));
        var contrast = ContrastChecks.Resolve(given, designs).Contrasts[^1];
        using var search = new ContrastSearch<T>(filtered, contrast, nearest, settings, context);
        search.Extend(Shams / 3);
        search.Extend(Shams);
        AssertTheWeightsOfAScalarTwin(filtered, contrast);
        Assert.Contains(search.Searches, one => one.Sets.Length > 1);
        Assert.All(search.Searches, one =>
            Assert.Equal(one.Nearest.Distinct().Order(), one.Sets.SelectMany(set => set.Voxels).Order()));
        return
        [
            .. from one in search.Searches
               from sham in Enumerable.Range(0, Shams)
               let terms = one.Scores(sham)
               from set in one.Sets
               select set.ShamPeaks[sham] - Math.Sqrt(set.Voxels.Select(voxel =>
                   terms.Sum(term => (double)term[voxel] * term[voxel])).DefaultIfEmpty().Max()),
        ];
    }

    /// <summary>The weights in lanes against the same three steps in doubles, for the real design and a sham.</summary>
    private static void AssertTheWeightsOfAScalarTwin<T>(FilteredSeriesStage<T> filtered, Contrast contrast)
        where T : unmanaged, ILanes<T>
    {
        RunShams<T>[] runs = [.. filtered.Runs.Select((run, index) => new RunShams<T>(run, index, contrast, seed: 1))];
        Array.ForEach(runs, run => run.Draw(1));
        var weights = new RegressorWeights<T>(runs, component: 0, width: 1);
        foreach (int? sham in (int?[])[null, 0])
        {
            var expected = Numbers.Orthonormal(Enumerable.Range(0, weights.Rows).Select(row =>
                runs.Zip(weights.Segments).SelectMany(pair => InRun(pair.First, pair.Second, row, sham)).ToArray()));
            Assert.All(
                expected.SelectMany(row => row).Zip(weights.Of(sham).SelectMany(row => row)),
                pair => Assert.Equal(pair.First, pair.Second, 1e-5));
        }

        static IEnumerable<double> InRun(RunShams<T> run, RunSegment<T> segment, int row, int? sham)
        {
            var series = new double[run.Run.Design.Times.Count];
            run.Regressors[0].Rows[row].Warp(sham is null ? TimeWarp.None : run.Warps[0], series);
            double[] whitened = segment.Series.Whitened(segment.Series.Basis.Of(series));
            return Numbers.Residual(whitened, segment.Untested).Select(value => value * segment.Weight);
        }
    }

    /// <summary>White noise, with the magnitude's response to a in the first voxels, and to b in the last.</summary>
    private static VoxelStore Noise(FitGeometry geometry, RunDesign design, Random random, double otherResponse)
    {
        var layout = new VoxelLayout(geometry, [.. Enumerable.Repeat(true, Grid.Voxels)]);
        double[] task = design.Magnitude.Task.First().Values, other = design.Magnitude.Task.Last().Values;
        var store = new VoxelStore(layout, task.Length, hasPhase: true);
        for (int index = 0; index < layout.StoreSize; index++)
        {
            var (block, lane) = Math.DivRem(index, Block.Size);
            store.IsAnalysed[index] = layout.Voxels[index] >= 0;
            for (int t = 0; t < task.Length; t++)
            {
                double change = Synthetic.Gauss(random) + (index < 5 ? 10 * task[t] / task.Max() : 0);
                change += index > layout.StoreSize / 2 ? otherResponse * other[t] / other.Max() : 0;
                store.MagnitudeBlock(block)[(t * Block.Size) + lane] = (float)(1 + (0.01 * change));
                store.PhaseBlock(block)[(t * Block.Size) + lane] = (float)(0.01 * Synthetic.Gauss(random));
            }
        }

        return store;
    }
}
