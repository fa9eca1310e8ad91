using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Inference;

/// <summary>One run's part of the coefficients of all runs, at one component and smoothing width.</summary>
/// <param name="Series">Its data.</param>
/// <param name="Untested">The part of its task that the contrast does not test, whitened and orthonormal.</param>
/// <param name="Start">Its first coefficient among those of all runs.</param>
internal sealed record RunSegment<T>(FilteredSeries<T> Series, List<double[]> Untested, int Start)
    where T : unmanaged, ILanes<T>
{
    public int Count => Series.Basis.Count;

    /// <summary>σ of the median standardised voxel, with no spatial filter.</summary>
    public double VoxelNoise { get; } = Math.Sqrt((Series.TypicalNoise.SumOfSquares + 1e-12) / Series.DegreesOfFreedom);

    /// <summary>The same response stands out further in a run with less noise.</summary>
    public double Weight => 1 / (Series.TypicalNoise.Deviation * VoxelNoise);
}

/// <summary>
/// Turns a design's regressors into weights x on the DCT coefficients of all the contrast's runs, laid end to end:
///   1. in each run, whiten a row's coefficients, and multiply them by the run's weight;
///   2. project out the run's untested columns;
///   3. make the rows orthonormal over all runs, by Gram-Schmidt.
/// The real design and its shams take this one path, a design to a lane.
/// </summary>
internal sealed class RegressorWeights<T>
    where T : unmanaged, ILanes<T>
{
    private readonly RunShams<T>[] _runs;
    private readonly int _component;

    public RegressorWeights(RunShams<T>[] runs, int component, int width)
    {
        _runs = runs;
        _component = component;
        Rows = runs[0].Regressors[component].Rows.Length;
        foreach (var run in runs)
        {
            var series = run.Run.Series[component][width];
            var untested = Numbers.Orthonormal(run.Regressors[component].Untested.Select(series.Whitened));
            Segments.Add(new(series, untested, Start: Length));
            Length += series.Basis.Count;
        }
    }

    public int Rows { get; }

    /// <summary>The coefficients of all runs together.</summary>
    public int Length { get; }

    public List<RunSegment<T>> Segments { get; } = [];

    /// <summary>The weights of one drawn sham, or else of the real design, as [row][coefficient].</summary>
    public double[][] Of(int? sham)
    {
        using var arena = new Arena();
        var coefficients = Array.ConvertAll(_runs, run =>
            run.Coefficients(arena, _component, [sham is { } number ? run.Warps[number] : TimeWarp.None]));
        var weights = arena.Take<T>(Rows * Length);
        Write(coefficients, vector: 0, weights);
        var firstLanes = Enumerable.Range(0, Rows * Length).Select(i => (double)weights.Floats[i * T.Count]);
        return [.. firstLanes.Chunk(Length)];
    }

    /// <summary>
    /// The weights of one vector of designs, as [row][coefficient], from each run's
    /// <see cref="RunShams{T}.Coefficients"/>.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Write(LaneBuffer<T>[] coefficients, int vector, LaneBuffer<T> weights)
    {
        for (int row = 0; row < Rows; row++)
        {
            var x = weights.Row(row, Length);
            foreach (var (segment, ofRun) in Segments.Zip(coefficients))
            {
                var source = ofRun.Row((vector * Rows) + row, segment.Count);
                var target = x.Slice(segment.Start, segment.Count);
                double weight = segment.Weight;
                for (int k = 0; k < target.Length; k++)
                {
                    target[k] = source[k] * (float)(segment.Series.Whitening[k] * weight);
                }

                segment.Untested.ForEach(column => ProjectOut(target, column));
            }

            for (int earlier = 0; earlier < row; earlier++)
            {
                var other = weights.Row(earlier, Length);
                LaneSeries.AddScaled(x, other, -LaneSeries.Dot(x, other, Length), Length);
            }

            LaneSeries.Scale(x, 1f / T.Sqrt(T.Max(LaneSeries.Dot(x, x, Length), 1e-30f)));
        }
    }

    /// <summary>values −= (values · unit) unit.</summary>
    [MethodImpl(Kernel.Hot)]
    private static void ProjectOut(LaneBuffer<T> values, double[] unit)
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
}
