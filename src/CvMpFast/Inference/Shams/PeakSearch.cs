using CvMpFast.Runtime;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Inference;

/// <summary>
/// One part of one contrast at one scale: the real map's height at each point, and each sham's highest. A height is
/// √(Σ u²) over the contrast's rows and the part's components, which is |u| for a plain contrast.
/// </summary>
internal sealed class PeakSearch<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// A peak stands out if Gaussian noise reaches it with at most this chance, by Bonferroni's bound.
    /// </summary>
    private const double OutstandingChance = 0.005;

    /// <summary>A real Σ t² counts as noise up to this many times that height's square.</summary>
    private const double MostNoise = 1.5;

    private readonly Arena _arena = new();
    private readonly int[] _components;
    private readonly JoinedRuns<T>[] _joined;

    /// <param name="bands">The runs' series.</param>
    /// <param name="runs">The contrast's shams in each run that has it.</param>
    /// <param name="components">One, or both for a complex slope.</param>
    /// <param name="scale">The scale's place among the fit's.</param>
    /// <param name="points">That scale's point for each voxel that all runs have.</param>
    public PeakSearch(FilteredSeriesStage<T> bands, RunShams<T>[] runs, int[] components, int scale, int[] points)
    {
        _components = components;
        Scale = bands.Scales[scale];
        Points = points;
        int terms = components.Length * runs[0].Regressors[0].Rows.Length;
        double square = ChiSquared.InvCDF(terms, 1 - (OutstandingChance / Scale.Count));
        _joined = Array.ConvertAll(components, c =>
            new JoinedRuns<T>(_arena, runs, (c, scale), Scale, MostNoise * square));
        Real = Heights(sham: null);
        Sets = PointSet.Of(Scale, Real, Math.Sqrt(square), points);
    }

    public SearchScale<T> Scale { get; }

    /// <summary>The point of each mask index.</summary>
    public int[] Points { get; }

    /// <summary>See <see cref="SearchWidth.Handicap"/>.</summary>
    public float Handicap => Scale.Width.Handicap(isPhase: _components is [1]);

    /// <summary>The real height at each point. It has u's sign if there is only one term.</summary>
    public float[] Real { get; }

    /// <summary>The set that stays is the first.</summary>
    public PointSet[] Sets { get; }

    /// <summary>Each term's u at each point, for one drawn sham or else for the real contrast.</summary>
    public float[][] Scores(int? sham) => [.. _joined.SelectMany(component => component.Scores(sham))];

    /// <summary>A point's noise as a share of what one unfiltered voxel has.</summary>
    public double RelativeNoise(int point) => _joined.Average(component => component.RelativeNoise(point));

    /// <summary>Makes some shams ready to be searched.</summary>
    /// <param name="arena">Holds their weights.</param>
    /// <param name="coefficients">By component and run, from <see cref="RunShams{T}.Coefficients"/>.</param>
    /// <param name="vectors">How many vectors of shams those are.</param>
    public ShamScorer<T> Scorer(Arena arena, LaneBuffer<T>[][] coefficients, int vectors) =>
        new(arena, _joined, Array.ConvertAll(_components, component => coefficients[component]), vectors);

    public void Dispose() => _arena.Dispose();

    private float[] Heights(int? sham)
    {
        float[][] scores = Scores(sham);
        return scores is [var only]
            ? only
            : [.. scores[0].Select((_, point) => MathF.Sqrt(scores.Sum(term => term[point] * term[point])))];
    }
}
