using CvMpFast.Runtime;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Inference;

/// <summary>
/// One part of one contrast at one smoothing width: the real design's statistic in each subsampled voxel, and each
/// sham's peak. The statistic is √(Σ u²) over its terms, which are the contrast's rows in each of the part's
/// components. For a plain contrast that is |u|.
/// </summary>
internal sealed class PeakSearch<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>A peak stands out if Gaussian noise reaches it with at most this chance, by Bonferroni.</summary>
    private const double OutstandingChance = 0.005;

    /// <summary>A real Σ t² counts as noise up to this many times the square of an outstanding statistic.</summary>
    private const double MostNoise = 1.5;

    private readonly Arena _arena = new();
    private readonly int[] _components;
    private readonly ScoreStatistic<T>[] _statistics;

    public PeakSearch(SubsampledGrid<T> grid, RunShams<T>[] runs, int[] components, int width, int[] nearest)
    {
        _components = components;
        Grid = grid;
        Nearest = nearest;
        int terms = components.Length * runs[0].Regressors[0].Rows.Length;
        double outstandingSquare = ChiSquared.InvCDF(terms, 1 - (OutstandingChance / grid.Count));
        _statistics = Array.ConvertAll(components, component =>
            new ScoreStatistic<T>(_arena, new(runs, component, width), grid, MostNoise * outstandingSquare));
        float[][] scores = Scores(sham: null);
        Real = scores is [var only]
            ? only
            : [.. scores[0].Select((_, voxel) => MathF.Sqrt(scores.Sum(term => term[voxel] * term[voxel])))];
        Sets = StepDownSet.Of(grid, Real, Math.Sqrt(outstandingSquare), nearest);
    }

    public SubsampledGrid<T> Grid { get; }

    /// <summary>The subsampled voxel of each mask index.</summary>
    public int[] Nearest { get; }

    public float Penalty => Grid.Width.Penalty(isPhase: _components is [1]);

    /// <summary>The real statistic in each subsampled voxel. It has u's sign if there is only one term.</summary>
    public float[] Real { get; }

    /// <summary>The set that stays is the first.</summary>
    public StepDownSet[] Sets { get; }

    /// <summary>u of one drawn sham, or else of the real design, as [term][subsampled voxel].</summary>
    public float[][] Scores(int? sham) => [.. _statistics.SelectMany(statistic => statistic.Scores(sham))];

    /// <summary>A subsampled voxel's noise as a share of what one unfiltered voxel has.</summary>
    public double RelativeNoise(int voxel) => _statistics.Average(statistic => statistic.RelativeNoise(voxel));

    /// <summary>For so many vectors of shams, whose coefficients are as [component][run].</summary>
    public ShamScorer<T> Scorer(Arena arena, LaneBuffer<T>[][] coefficients, int vectors) =>
        new(arena, _statistics, Array.ConvertAll(_components, component => coefficients[component]), vectors);

    public void Dispose() => _arena.Dispose();
}
