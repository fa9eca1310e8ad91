using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>One contrast's shams in one run. All its rows and both components are played alike.</summary>
internal sealed class RunShams<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// A sham must keep this share of the real regressor's variance. It may miss a lone block, or be drift.
    /// </summary>
    private const double LeastShare = 0.25;

    /// <summary>If so many in a row fail, the regressor is all but unique, and the next is taken as it is.</summary>
    private const int MostTries = 50;

    private readonly long _seed;
    private readonly int _number;
    private readonly double _realSquares;
    private readonly List<Playback> _playbacks = [];
    private int _tried;

    /// <param name="run">The run.</param>
    /// <param name="number">Its place among the fit's runs.</param>
    /// <param name="contrast">A contrast that it has.</param>
    /// <param name="seed">The fit's seed.</param>
    public RunShams(BandRun<T> run, int number, Contrast contrast, long seed)
    {
        Run = run;
        _number = number;
        _seed = seed;
        Regressors = Array.ConvertAll(run.Series, series => new ContrastRegressors(contrast, series[0].Band));
        _realSquares = Regressors[0].Rows.Sum(row => Squares(row.Regressor));
    }

    public BandRun<T> Run { get; }

    /// <summary>For each component.</summary>
    public ContrastRegressors[] Regressors { get; }

    /// <summary>Settles the first so many shams. Only one thread may call this.</summary>
    public void Draw(int count)
    {
        var series = new double[Regressors[0].Band.Design.Scans];
        for (int tries = 1; _playbacks.Count < count; tries++)
        {
            var playback = Playbacks.At(_seed, _number, _tried++);
            double squares = 0;
            foreach (var row in Regressors[0].Rows)
            {
                row.Play(playback, series);
                squares += Squares(series);
            }

            if (tries > MostTries || squares > LeastShare * _realSquares)
            {
                _playbacks.Add(playback);
                tries = 0;
            }
        }
    }

    /// <summary>
    /// One row of a sham that has been drawn, or of the real contrast if <paramref name="sham"/> is null.
    /// </summary>
    public double[] Series(int component, int row, int? sham) => sham is null
        ? Regressors[component].Rows[row].Regressor
        : Regressors[component].Rows[row].Play(_playbacks[sham.Value]);

    /// <summary>The coefficients of some drawn shams, one to a lane, as [vector][row][cosine].</summary>
    public LaneBuffer<T> Coefficients(Arena arena, int component, Range shams)
    {
        using var scratch = new Arena();
        var band = Regressors[component].Band;
        var projection = new BandProjection<T>(scratch, band);
        int first = shams.Start.Value, count = shams.End.Value - first, rows = Regressors[component].Rows.Length;
        int vectors = (count + T.Count - 1) / T.Count;
        var all = arena.Take<T>((long)vectors * rows * band.Count);
        var series = scratch.Take<T>(band.Design.Scans);
        var one = new double[band.Design.Scans];
        for (int item = 0; item < vectors * rows; item++)
        {
            var (vector, row) = Math.DivRem(item, rows);
            for (int lane = 0; lane < Math.Min(T.Count, count - (vector * T.Count)); lane++)
            {
                Regressors[component].Rows[row].Play(_playbacks[first + (vector * T.Count) + lane], one);
                for (int t = 0; t < one.Length; t++)
                {
                    series.Floats[(t * T.Count) + lane] = (float)one[t];
                }
            }

            projection.Apply(series, band.Transform, all.Row(item, band.Count));
        }

        return all;
    }

    /// <summary>The sum of squares that the nuisance leaves.</summary>
    private double Squares(double[] series) => Numbers.Dot(series, series)
        - Regressors[0].Band.Nuisance.Sum(column => Math.Pow(Numbers.Dot(column, series), 2));
}
