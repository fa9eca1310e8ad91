using System.Collections.Concurrent;
using CvMpFast.Glm;
using MathNet.Numerics.Interpolation;

namespace CvMpFast.Inference;

/// <summary>A region's response to a condition at 0, 1, 2… steps of seconds after its onsets.</summary>
internal sealed record ResponseShape(string Condition, double Step, double[] Estimates, double[] Errors);

/// <summary>
/// A finite impulse response of all runs together. Z has a column for each condition and bin of time since an onset,
/// less what each run's nuisance explains. Where responses cover every scan, nothing tells their level from the
/// baseline's. So a penalty β'Pβ holds each at 0 at its onset, and weakly to small changes from bin to bin:
///     A = (Z'Z + P)⁻¹,  β = AZ'y,  cov β = σ²(AZ'RZA + APA),
/// where R has the powers of the residuals' autocorrelation at lag 1.
/// </summary>
internal sealed class ResponseShapes
{
    /// <summary>P counts for as much as so many trials that show no change, and no response at the onset.</summary>
    private const double OfChanges = 0.1, OfOnset = 4;

    /// <summary>The seconds after an onset within which the blood has barely responded.</summary>
    private const double Latency = 2;

    /// <summary>In seconds: how long a response outlasts its event, and the narrowest and the widest bin.</summary>
    private const double Tail = 20, LeastStep = 1, MostStep = 6;

    /// <summary>The columns' cube is the cost.</summary>
    private const int MostColumns = 400;

    private readonly List<DesignMatrix> _designs;
    private readonly List<Window> _windows;
    private readonly double _step, _degreesOfFreedom;

    /// <summary>Z and ZA column by column, and the diagonal of APA.</summary>
    private readonly double[][] _columns, _estimators;
    private readonly double[] _priorVariances;
    private readonly ConcurrentDictionary<double, double[]> _errorsByCorrelation = new();

    private ResponseShapes(List<RunDesign> runs, int component, List<Window> windows, double step)
    {
        _designs = runs.ConvertAll(run => run.Whole[component]);
        _windows = windows;
        _step = step;
        _columns = [.. windows.SelectMany(window => Columns(runs, window)).Select(WithoutNuisance)];
        double delay = runs.Average(run => run.SliceTimes?.Average() ?? 0);
        int count = _columns.Length;
        var matrix = new double[count * count];
        foreach (var (window, bin) in windows.SelectMany(one => one.Lags.Select((_, bin) => (one, bin))))
        {
            int j = window.First + bin;
            for (int k = 0; k <= j; k++)
            {
                double penalty = k == j ? (2 * OfChanges) + (bin == 0 && window.Lags[0] + delay < Latency ? OfOnset : 0)
                    : k == j - 1 && bin > 0 ? -OfChanges
                    : 0;
                matrix[(j * count) + k] = matrix[(k * count) + j] =
                    Numbers.Dot(_columns[j], _columns[k]) + (window.TrialWeight * penalty);
            }
        }

        Numbers.Invert(matrix, count);
        double[][] inverse = [.. matrix.Chunk(count)];
        _estimators = Array.ConvertAll(inverse, column => Numbers.Combination(_columns, column));

        // APA = A − AZ'ZA.
        _priorVariances = [.. _estimators.Select((one, j) => Math.Max(inverse[j][j] - Numbers.Dot(one, one), 0))];
        double fitted = _estimators.Zip(_columns).Sum(pair => Numbers.Dot(pair.First, pair.Second));
        _degreesOfFreedom = Math.Max(_designs.Sum(design => design.Scans - design.FirstTask) - fitted, 1);
    }

    /// <summary>
    /// The bins are a TR wide, or more where the scans are too few for that. It is null where they would be too wide.
    /// </summary>
    public static ResponseShapes? Of(List<RunDesign> runs, int component)
    {
        var conditions = runs.SelectMany(run => run.Events!.Where(e => run.Conditions.Any(c => c.Name == e.Condition)))
            .GroupBy(e => e.Condition).OrderBy(events => events.Key, StringComparer.Ordinal)
            .Select(events => (
                Name: events.Key,
                Seconds: Numbers.Median([.. events.Select(e => e.Duration)]) + Tail,
                Weight: events.Average(e => e.Modulation * e.Modulation)))
            .ToList();
        double interval = runs.Max(run => run.Times.Interval!.Value);
        double room = Math.Min(0.9 * runs.Sum(run => run.Times.Count - run.Phase.FirstTask), MostColumns);
        for (int scans = (int)Math.Ceiling(LeastStep / interval); scans == 1 || scans * interval <= MostStep; scans++)
        {
            double step = scans * interval;
            if (conditions.Sum(condition => Math.Ceiling(condition.Seconds / step) + 1) <= room)
            {
                var windows = new List<Window>();
                foreach (var (name, seconds, weight) in conditions)
                {
                    var lags = new double[(int)Math.Ceiling(seconds / step) + 1];
                    windows.Add(new(name, windows.Sum(one => one.Lags.Length), lags, weight));
                }

                return new(runs, component, windows, step);
            }
        }

        return null;
    }

    /// <summary>
    /// From a region's series in all runs, one after the other. Its slices are taken so many seconds after each scan's
    /// start, so a bin shows the response that much later, and the steps are interpolated between the bins.
    /// </summary>
    public ResponseShape[] Fit(double[] series, double delay)
    {
        double[] beta = Array.ConvertAll(_estimators, estimator => Numbers.Dot(estimator, series));
        double[] residuals = WithoutNuisance(series);
        Numbers.AddScaled(residuals, Numbers.Combination(_columns, beta), -1);
        double sumOfSquares = Numbers.Dot(residuals, residuals) + double.Epsilon;
        double rho = Math.Round(Math.Max(Numbers.Dot(residuals.AsSpan(1), residuals) / sumOfSquares, 0), 1);
        double[] errors = _errorsByCorrelation.GetOrAdd(rho, _ => [.. _estimators.Zip(
            _priorVariances, (estimator, prior) => Math.Sqrt(SeriesFit.Variance(estimator, rho) + prior))]);
        double sigma = Math.Sqrt(sumOfSquares / _degreesOfFreedom);
        return [.. _windows.Select(window =>
            new ResponseShape(window.Condition, _step, AtSteps(window, beta, 1), AtSteps(window, errors, sigma)))];

        double[] AtSteps(Window window, double[] ofColumns, double factor)
        {
            // Well before the onset there is no response.
            double[] lags = [-2 * _step, .. window.Lags.Select(lag => lag + delay)];
            var line = LinearSpline.InterpolateSorted(lags, [0, .. ofColumns.AsSpan(window.First, window.Lags.Length)]);
            return [.. window.Lags.Skip(1).Select((_, steps) => factor * line.Interpolate(steps * _step))];
        }
    }

    /// <summary>A condition's columns. This also finds the mean time since the onset of each bin's scans.</summary>
    private double[][] Columns(List<RunDesign> runs, Window window)
    {
        double[][] columns = [.. window.Lags.Select(_ => new double[runs.Sum(run => run.Times.Count)])];
        var (offsets, counts) = (new double[columns.Length], new int[columns.Length]);
        int first = 0;
        foreach (var run in runs)
        {
            foreach (var e in run.Events!.Where(e => e.Condition == window.Condition).Distinct())
            {
                for (int t = 0; t < run.Times.Count; t++)
                {
                    double steps = (run.Times.Start + (t * run.Times.Interval!.Value) - e.Onset) / _step;
                    if (Math.Floor(steps + 0.5001) is >= 0 and var bin && bin < columns.Length)
                    {
                        columns[(int)bin][first + t] += e.Modulation;
                        offsets[(int)bin] += steps - bin;
                        counts[(int)bin]++;
                    }
                }
            }

            first += run.Times.Count;
        }

        for (int bin = 0; bin < columns.Length; bin++)
        {
            window.Lags[bin] = _step * (bin + (offsets[bin] / Math.Max(counts[bin], 1)));
        }

        return columns;
    }

    private double[] WithoutNuisance(double[] series)
    {
        var rest = new List<double>(series.Length);
        _designs.ForEach(design => rest.AddRange(
            Numbers.Residual(series[rest.Count..(rest.Count + design.Scans)], design.Basis[..design.FirstTask])));
        return [.. rest];
    }

    /// <summary>
    /// A condition's bins: their first column, each one's seconds since the onset, and a trial's mean square in them,
    /// which for a modulator depends on its unit.
    /// </summary>
    private sealed record Window(string Condition, int First, double[] Lags, double TrialWeight);
}
