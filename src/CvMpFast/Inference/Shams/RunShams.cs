using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>One contrast's shams in one run. A sham warps all the contrast's rows and both components alike.</summary>
internal sealed class RunShams<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>A sham must keep this share of the real regressor's variance. It may miss a lone block.</summary>
    private const double LeastShare = 0.25;

    /// <summary>If so many in a row fail, the regressor is all but unique, and the next is taken as it is.</summary>
    private const int MostTries = 50;

    private readonly long _seed;
    private readonly int _runIndex;
    private readonly double _realSumOfSquares;
    private int _tried;

    public RunShams(FilteredRun<T> run, int runIndex, Contrast contrast, long seed)
    {
        Run = run;
        _runIndex = runIndex;
        _seed = seed;
        Regressors = Array.ConvertAll(run.Series, series => new ContrastRegressors(contrast, series[0].Basis));
        _realSumOfSquares = SumOfSquares(TimeWarp.None);
    }

    public FilteredRun<T> Run { get; }

    /// <summary>For each component.</summary>
    public ContrastRegressors[] Regressors { get; }

    public List<TimeWarp> Warps { get; } = [];

    /// <summary>Draws shams until there are so many. Only one thread may call this.</summary>
    public void Draw(int count)
    {
        for (int tries = 1; Warps.Count < count; tries++)
        {
            var warp = TimeWarp.Draw(_seed, _runIndex, _tried++);
            if (tries > MostTries || SumOfSquares(warp) > LeastShare * _realSumOfSquares)
            {
                Warps.Add(warp);
                tries = 0;
            }
        }
    }

    /// <summary>The DCT coefficients of warped regressors, a warp to a lane, as [vector][row][cosine].</summary>
    public LaneBuffer<T> Coefficients(Arena arena, int component, List<TimeWarp> warps)
    {
        using var scratch = new Arena();
        var (basis, rows) = (Regressors[component].Basis, Regressors[component].Rows);
        var projection = new CosineProjection<T>(scratch, basis);
        int vectors = (warps.Count + T.Count - 1) / T.Count;
        var coefficients = arena.Take<T>((long)vectors * rows.Length * basis.Count);
        var series = scratch.Take<T>(basis.Design.Scans);
        var warped = new double[basis.Design.Scans];
        for (int item = 0; item < vectors * rows.Length; item++)
        {
            var (vector, row) = Math.DivRem(item, rows.Length);
            for (int lane = 0; lane < Math.Min(T.Count, warps.Count - (vector * T.Count)); lane++)
            {
                rows[row].Warp(warps[(vector * T.Count) + lane], warped);
                for (int t = 0; t < warped.Length; t++)
                {
                    series.Floats[(t * T.Count) + lane] = (float)warped[t];
                }
            }

            projection.Apply(series, basis.Transform, coefficients.Row(item, basis.Count));
        }

        return coefficients;
    }

    /// <summary>What the nuisance leaves of the first component's warped rows.</summary>
    private double SumOfSquares(TimeWarp warp)
    {
        var basis = Regressors[0].Basis;
        var series = new double[basis.Design.Scans];
        return Regressors[0].Rows.Sum(row =>
        {
            row.Warp(warp, series);
            return Numbers.Dot(series, series) - basis.Nuisance.Sum(column => Math.Pow(Numbers.Dot(column, series), 2));
        });
    }
}
