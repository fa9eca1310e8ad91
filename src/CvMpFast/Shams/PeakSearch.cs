using System.Runtime.CompilerServices;
using CvMpFast.Simd;
using CvMpFast.Space;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Shams;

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

    /// <summary>The label of each point's set.</summary>
    private readonly LaneBuffer<T> _labels;

    /// <param name="bands">The runs' series.</param>
    /// <param name="runs">The contrast's shams in each run that has it.</param>
    /// <param name="components">One, or both for a complex slope.</param>
    /// <param name="scale">The scale's place among the fit's.</param>
    /// <param name="mask">The voxels that all runs have.</param>
    public PeakSearch(BandStage<T> bands, RunShams<T>[] runs, int[] components, int scale, VoxelMask mask)
    {
        _components = components;
        Scale = bands.Scales[scale];
        int terms = components.Length * runs[0].Regressors[0].Rows.Length;
        double square = ChiSquared.InvCDF(terms, 1 - (OutstandingChance / Scale.Count));
        _joined = Array.ConvertAll(components, c =>
            new JoinedRuns<T>(_arena, runs, (c, scale), Scale, MostNoise * square));
        Real = Heights(sham: null);
        _labels = _arena.Lanes<T>(Scale.Slots);
        Sets = PointSet.Of(Scale, Real, Math.Sqrt(square), mask, _labels);
    }

    public SearchScale<T> Scale { get; }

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

    /// <summary>The weights of some shams, as [vector][component][row][coefficient]. Each row is packed.</summary>
    /// <param name="arena">Holds them.</param>
    /// <param name="coefficients">By component and run, from <see cref="RunShams{T}.Coefficients"/>.</param>
    /// <param name="vectors">How many vectors of shams those are.</param>
    public LaneBuffer<T> Weigh(Arena arena, LaneBuffer<T>[][] coefficients, int vectors)
    {
        var weights = arena.Take<T>((long)vectors * _joined.Sum(joined => joined.Rows * joined.Length), zeroed: false);
        var next = weights;
        for (int vector = 0; vector < vectors; vector++)
        {
            foreach (var (component, joined) in _components.Zip(_joined))
            {
                joined.Weigh(coefficients[component], vector, next);
                for (int row = 0; row < joined.Rows; row++)
                {
                    BlockScores.Pack(next.Row(row, joined.Length), 1, BlockScores.WeightUnit);
                }

                next = next.From(joined.Rows * joined.Length);
            }
        }

        return weights;
    }

    /// <summary>
    /// Each sham's largest squared height among a set's points in some blocks. A block of points is unpacked once, and
    /// meets every vector of shams with a sham in each lane, so no sham's map is ever stored.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public float[] LargestSquares(LaneBuffer<T> weights, int shamVectors, PointSet set, int[] blocks)
    {
        using var arena = new Arena();
        var tiles = Array.ConvertAll(_joined, joined => arena.Lanes<T>(joined.Room * Block.Size));
        LaneBuffer<T> largest = arena.Take<T>(shamVectors), squares = arena.Take<T>(Block.Size);
        foreach (int block in blocks)
        {
            for (int i = 0; i < _joined.Length * Block.Vectors<T>(); i++)
            {
                var (component, within) = Math.DivRem(i, Block.Vectors<T>());
                int vector = (block * Block.Vectors<T>()) + within;
                T isInSet = T.Max(1f - T.Abs(_labels[vector] - set.Label), 0f);
                _joined[component].Read(vector, isInSet, tiles[component].From(within), Block.Vectors<T>());
            }

            for (int i = 0; i < _joined.Length; i++)
            {
                var rows = tiles[i].Slice(0, _joined[i].Length * Block.Vectors<T>());
                BlockScores.Pack(rows, Block.Vectors<T>(), BlockScores.PointUnit);
            }

            var next = weights;
            for (int vector = 0; vector < shamVectors; vector++)
            {
                T best = largest[vector];
                for (int component = 0, term = 0; component < _joined.Length; component++)
                {
                    for (int row = 0, length = _joined[component].Length; row < _joined[component].Rows; row++, term++)
                    {
                        var own = next.Slice(0, (length + 1) / 2);
                        best = BlockScores.AddSquares(tiles[component].Floats, own, squares, term == 0, best);
                        next = next.From(length);
                    }
                }

                largest[vector] = best;
            }
        }

        const float Unit = BlockScores.PointUnit * BlockScores.WeightUnit;
        LaneSeries.Scale(largest, 1 / (Unit * Unit));
        return largest.Floats.Span.ToArray();
    }

    public void Dispose() => _arena.Dispose();

    private float[] Heights(int? sham)
    {
        float[][] scores = Scores(sham);
        return scores is [var only]
            ? only
            : [.. scores[0].Select((_, point) => MathF.Sqrt(scores.Sum(term => term[point] * term[point])))];
    }
}
