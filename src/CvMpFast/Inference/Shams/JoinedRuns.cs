using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>
/// One component at one scale, with the runs that have a contrast laid end to end. A design's rows become orthonormal
/// weights x on those coefficients, and a row's score at a point is
///     u = Σ over the runs of x · y / σ.
/// σ is the noise that the run has there if the contrast is 0: its regressors' share is counted as noise, as each
/// sham's is. So without an effect the real contrast is just one more sham, and no correction is needed.
/// </summary>
internal sealed class JoinedRuns<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// A smaller variance is the rounding of a float, which is all that the filter leaves of equal voxels.
    /// </summary>
    private const float LeastVariance = 1e-10f;

    /// <summary>Reading a run's last group of coefficients may write this many more.</summary>
    private const int Overrun = 3;

    private readonly int _component;
    private readonly SearchScale<T> _scale;
    private readonly Part[] _runs;

    /// <param name="arena">Holds each run's 1/σ.</param>
    /// <param name="runs">The contrast's shams in each run that has it.</param>
    /// <param name="which">The component, and the scale's place among the fit's.</param>
    /// <param name="scale">That scale.</param>
    /// <param name="mostNoise">
    /// The real share counts as noise only up to this Σ t². Beyond, it is surely a response, whose u would level off.
    /// </param>
    public JoinedRuns(
        Arena arena, RunShams<T>[] runs, (int Component, int Scale) which, SearchScale<T> scale, double mostNoise)
    {
        _component = which.Component;
        _scale = scale;
        Rows = runs[0].Regressors[_component].Rows.Length;
        _runs = new Part[runs.Length];
        for (int run = 0; run < runs.Length; run++)
        {
            var series = runs[run].Run.Series[_component][which.Scale];
            var others = Numbers.Orthonormal(runs[run].Regressors[_component].Others.Select(series.Whitened));
            _runs[run] = new(runs[run], series, others, Length, arena.Lanes<T>(scale.Slots));
            Stretches.AddRange(Stretch<T>.Of(series, _runs[run].Precisions, Length));
            Length += series.Band.Count;
            LargestOtherT = Math.Max(LargestOtherT, FindNoise(_runs[run], (float)mostNoise));
        }
    }

    public int Rows { get; }

    /// <summary>The coefficients of all the runs together.</summary>
    public int Length { get; }

    /// <summary>The largest √(Σ t²) that the rest of the task has at any point of any run.</summary>
    public float LargestOtherT { get; }

    /// <summary>The coefficients, in pieces.</summary>
    public List<Stretch<T>> Stretches { get; } = [];

    /// <summary>A point's noise as a share of what one unfiltered voxel has.</summary>
    public double RelativeNoise(int point)
    {
        double sum = 0;
        foreach (var run in _runs)
        {
            sum += 1 / (run.Precisions.Floats[point] * run.VoxelNoise);
        }

        return sum / _runs.Length;
    }

    /// <summary>Each row's u at each point, for one drawn sham or else for the real contrast.</summary>
    [MethodImpl(Kernel.Hot)]
    public float[][] Scores(int? sham)
    {
        using var arena = new Arena();
        var rows = Numbers.Orthonormal(Enumerable.Range(0, Rows)
            .Select(row => _runs.SelectMany(run => Direction(run, row, sham)).ToArray()));
        var weights = new LaneMatrix(arena, Rows, Length, (row, k) => row < rows.Count ? rows[row][k] : 0);
        LaneBuffer<T> values = arena.Take<T>(Length + Overrun), products = arena.Take<T>(LaneMatrix.Pad(Rows));
        float[][] scores = [.. Enumerable.Range(0, Rows).Select(_ => new float[_scale.Slots])];
        for (int vector = 0; vector < _scale.Slots / T.Count; vector++)
        {
            foreach (var run in _runs)
            {
                run.Series.Read(vector, run.Precisions[vector], values.From(run.Start));
            }

            weights.Multiply(values, products);
            for (int row = 0; row < Rows; row++)
            {
                Lane.Vectors<T>(scores[row])[vector] = products[row];
            }
        }

        return scores;
    }

    /// <summary>
    /// The weights x of a vector of shams, as [row][coefficient]. It is <see cref="Direction"/> in lanes.
    /// </summary>
    /// <param name="coefficients">For each run, from <see cref="RunShams{T}.Coefficients"/>.</param>
    /// <param name="vector">Which vector of those.</param>
    /// <param name="weights">Gets the weights.</param>
    [MethodImpl(Kernel.Hot)]
    public void Weigh(LaneBuffer<T>[] coefficients, int vector, LaneBuffer<T> weights)
    {
        for (int row = 0; row < Rows; row++)
        {
            var whole = weights.Row(row, Length);
            foreach (var (index, run) in _runs.Index())
            {
                int count = run.Series.Band.Count;
                var own = whole.Slice(run.Start, count);
                var source = coefficients[index].Row((vector * Rows) + row, count);
                for (int k = 0; k < count; k++)
                {
                    own[k] = source[k] * (float)(run.Series.Whitening[k] * run.Weight);
                }

                run.Others.ForEach(other => Clear(own, other));
            }

            for (int earlier = 0; earlier < row; earlier++)
            {
                var other = weights.Row(earlier, Length);
                LaneSeries.AddScaled(whole, other, -LaneSeries.Dot(whole, other, Length), Length);
            }

            LaneSeries.Scale(whole, 1f / T.Sqrt(T.Max(LaneSeries.Dot(whole, whole, Length), 1e-30f)));
        }
    }

    [MethodImpl(Kernel.Hot)]
    private static void Clear(LaneBuffer<T> values, double[] unit)
    {
        T along = 0f;
        for (int k = 0; k < unit.Length; k++)
        {
            along = T.MulAdd(values[k], (float)-unit[k], along);
        }

        for (int k = 0; k < unit.Length; k++)
        {
            values[k] = T.MulAdd(along, (float)unit[k], values[k]);
        }
    }

    /// <summary>One row in one run: whitened, weighted, and cleared of the rest of the task.</summary>
    private double[] Direction(Part run, int row, int? sham)
    {
        double[] whitened = run.Series.Whitened(run.Series.Band.Of(run.Shams.Series(_component, row, sham)));
        return Array.ConvertAll(Numbers.Residual(whitened, run.Others), value => value * run.Weight);
    }

    /// <summary>σ² = pooled (what the task leaves + what the contrast explains) / their degrees of freedom.</summary>
    /// <returns>The run's <see cref="LargestOtherT"/>.</returns>
    [MethodImpl(Kernel.Hot)]
    private float FindNoise(Part run, float mostNoise)
    {
        using var arena = new Arena();
        var series = run.Series;
        var rows = Numbers.Orthonormal(Enumerable.Range(0, Rows).Select(row => Direction(run, row, sham: null)));
        List<double[]> task = [.. rows, .. run.Others];
        var weights = new LaneMatrix(arena, task.Count, series.Band.Count, (row, k) => task[row][k]);
        var values = arena.Take<T>(series.Band.Count + Overrun);
        var products = arena.Take<T>(LaneMatrix.Pad(task.Count));
        LaneBuffer<T> squares = run.Precisions, byOthers = arena.Take<T>(squares.Length, zeroed: false);
        var others = products.From(rows.Count);
        T most = mostNoise / (float)series.Freedom, freedom = (float)series.Freedom + rows.Count;
        for (int vector = 0; vector < squares.Length; vector++)
        {
            series.Read(vector, 1f, values);
            weights.Multiply(values, products);
            T rest = series.Unexplained[vector];
            squares[vector] = rest + T.Min(LaneSeries.Dot(products, products, rows.Count), most * rest);
            byOthers[vector] = LaneSeries.Dot(others, others, run.Others.Count);
        }

        _scale.Pool.Apply(squares, squares);
        T largest = 0f;
        for (int vector = 0; vector < squares.Length; vector++)
        {
            squares[vector] = 1f / T.Sqrt(T.Max(squares[vector] / freedom, LeastVariance));
            largest = T.Max(largest, T.Sqrt(byOthers[vector]) * squares[vector]);
        }

        return Lane.Floats(ref largest).ToArray().Max();
    }

    /// <summary>One run's share of the coefficients.</summary>
    /// <param name="Shams">Its shams.</param>
    /// <param name="Series">Its data.</param>
    /// <param name="Others">The rest of its task, whitened and orthonormal.</param>
    /// <param name="Start">Its first coefficient.</param>
    /// <param name="Precisions">1/σ at each point.</param>
    private sealed record Part(
        RunShams<T> Shams, BandSeries<T> Series, List<double[]> Others, int Start, LaneBuffer<T> Precisions)
    {
        /// <summary>σ of the median voxel, with no filter.</summary>
        public double VoxelNoise { get; } = Math.Sqrt((Series.TypicalSquares + 1e-12) / Series.Freedom);

        /// <summary>The same response stands out further in a run with less noise.</summary>
        public double Weight => 1 / (Series.TypicalDeviation * VoxelNoise);
    }
}
