using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// The test's statistic for one component at one smoothing width. With a design's <see cref="RegressorWeights{T}"/> x
/// and a subsampled voxel's filtered coefficients y, a row's score there is
///     u = Σ over the runs of x · y / σ.
/// σ is the run's noise if the contrast is 0: what the real regressors explain is counted as noise, as what a sham
/// explains is. So without an effect the real design is just one more sham, and no correction is needed.
/// </summary>
internal sealed class ScoreStatistic<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// A smaller variance is a float's rounding, which is all that the filter leaves of equal voxels.
    /// </summary>
    private const float LeastVariance = 1e-10f;

    private readonly SubsampledGrid<T> _grid;

    /// <summary>
    /// What the real regressors explain counts as noise only up to a Σ t² of <paramref name="mostNoise"/>. Beyond, it
    /// is surely a response, whose u would level off.
    /// </summary>
    public ScoreStatistic(Arena arena, RegressorWeights<T> weights, SubsampledGrid<T> grid, double mostNoise)
    {
        _grid = grid;
        Weights = weights;
        InverseNoise = [.. weights.Segments.Select(_ => arena.Lanes<T>(grid.PaddedCount))];
        double[][] real = weights.Of(sham: null);
        foreach (var (segment, inverseNoise) in weights.Segments.Zip(InverseNoise))
        {
            var tested = Numbers.Orthonormal(real.Select(row => row[segment.Start..(segment.Start + segment.Count)]));
            LargestUntestedT = Math.Max(LargestUntestedT, FindNoise(segment, tested, (float)mostNoise, inverseNoise));
        }
    }

    public RegressorWeights<T> Weights { get; }

    /// <summary>1/σ, as [run][subsampled voxel].</summary>
    public LaneBuffer<T>[] InverseNoise { get; }

    /// <summary>The largest √(Σ t²) that the untested part of the task has in any voxel of any run.</summary>
    public float LargestUntestedT { get; }

    /// <summary>A subsampled voxel's noise as a share of what one unfiltered voxel has.</summary>
    public double RelativeNoise(int voxel)
    {
        double sum = 0;
        for (int run = 0; run < InverseNoise.Length; run++)
        {
            sum += 1 / (InverseNoise[run].Floats[voxel] * Weights.Segments[run].VoxelNoise);
        }

        return sum / InverseNoise.Length;
    }

    /// <summary>u of one drawn sham, or else of the real design, as [row][subsampled voxel].</summary>
    [MethodImpl(Kernel.Hot)]
    public float[][] Scores(int? sham)
    {
        using var arena = new Arena();
        var x = Array.ConvertAll(Weights.Of(sham), row => InEveryLane(arena, row));
        var y = arena.Take<T>(Weights.Length + LaneBytes.PerWord);
        float[][] scores = Array.ConvertAll(x, _ => new float[_grid.PaddedCount]);
        for (int vector = 0; vector < _grid.PaddedCount / T.Count; vector++)
        {
            for (int run = 0; run < InverseNoise.Length; run++)
            {
                var segment = Weights.Segments[run];
                segment.Series.Read(vector, InverseNoise[run][vector], y.From(segment.Start));
            }

            for (int row = 0; row < scores.Length; row++)
            {
                Lane.Vectors<T>(scores[row])[vector] = LaneSeries.Dot(x[row], y, Weights.Length);
            }
        }

        return scores;
    }

    private static LaneBuffer<T> InEveryLane(Arena arena, double[] values)
    {
        var lanes = arena.Take<T>(values.Length, zeroed: false);
        for (int k = 0; k < values.Length; k++)
        {
            lanes[k] = (float)values[k];
        }

        return lanes;
    }

    /// <summary>
    /// Writes one run's 1/σ, and returns its <see cref="LargestUntestedT"/>. With sums of squares SS,
    ///     σ² = pooled (residual SS + the tested columns' SS) / their degrees of freedom.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private float FindNoise(RunSegment<T> segment, List<double[]> tested, float mostNoise, LaneBuffer<T> inverseNoise)
    {
        using var arena = new Arena();
        var series = segment.Series;
        var columns = tested.ConvertAll(column => InEveryLane(arena, column));
        var y = arena.Take<T>(segment.Count + LaneBytes.PerWord);
        var noiseSums = arena.Take<T>(inverseNoise.Length, zeroed: false);
        var untestedSums = arena.Take<T>(inverseNoise.Length, zeroed: false);
        T mostShare = mostNoise / (float)series.DegreesOfFreedom;
        for (int vector = 0; vector < inverseNoise.Length; vector++)
        {
            series.Read(vector, 1f, y);
            T residual = series.ResidualSumOfSquares[vector], testedSum = 0f;
            foreach (var column in columns)
            {
                T slope = LaneSeries.Dot(column, y, segment.Count);
                testedSum = T.MulAdd(slope, slope, testedSum);
            }

            noiseSums[vector] = residual + T.Min(testedSum, mostShare * residual);
            untestedSums[vector] = T.Max(series.TaskSumOfSquares[vector] - testedSum, 0f);
        }

        _grid.Pool.Apply(noiseSums, noiseSums);
        T degreesOfFreedom = (float)series.DegreesOfFreedom + tested.Count, largest = 0f;
        for (int vector = 0; vector < inverseNoise.Length; vector++)
        {
            inverseNoise[vector] = 1f / T.Sqrt(T.Max(noiseSums[vector] / degreesOfFreedom, LeastVariance));
            largest = T.Max(largest, T.Sqrt(untestedSums[vector]) * inverseNoise[vector]);
        }

        return Lane.Floats(ref largest).ToArray().Max();
    }
}
