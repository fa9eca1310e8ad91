using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Glm;

/// <summary>A trial's or a condition's estimate in each component of a run, by store index.</summary>
internal sealed record StoredEstimate(EstimatePlan Plan, bool IsEstimable, float[][] Components);

/// <summary>What the voxels of one slice time share in the fits of their trials.</summary>
internal sealed class TrialDesign
{
    public TrialDesign(Arena arena, DesignMatrix design, IEnumerable<(EstimatePlan Plan, double[] X)> trials, int order)
    {
        var all = trials.ToList();
        Weights = [.. all.Select(trial => design.OfTask(trial.Plan.OnBasis(design)))];
        Responses = [.. all.Select(trial => Scanned(trial.X))];
        double[][][] lagged = [.. all.Select(trial => LaggedProducts.Terms(trial.X, order))];
        Products = new(arena, (design.Count + 1) * all.Count, lagged[0].Length, (output, pair) =>
        {
            var (column, trial) = Math.DivRem(output, all.Count);
            int first = Math.Max(Responses[trial].First - order, 0);
            int end = Math.Min(Responses[trial].First + Responses[trial].Values.Length + order, design.Scans);
            double[] other = column < design.Count ? design.Basis[column] : all[trial].X;
            return Numbers.Dot(lagged[trial][pair].AsSpan(first..end), other.AsSpan(first));
        });

        static (int, float[]) Scanned(double[] x) => (
            Math.Max(x.AsSpan().IndexOfAnyExcept(0.0), 0),
            Array.ConvertAll(x.AsSpan().Trim(0.0).ToArray(), value => (float)value));
    }

    /// <summary>Each trial's weights c on the task's coefficients.</summary>
    public float[][] Weights { get; }

    /// <summary>Each trial's regressor x, from the first scan where it is not 0 to the last.</summary>
    public (int First, float[] Values)[] Responses { get; }

    /// <summary>From a whitening filter's products to Q'Wx, a row for each column of Q, and then a row of x'Wx.</summary>
    public LaneMatrix Products { get; }
}

/// <summary>
/// Least squares separate (Mumford et al., 2012). A trial beside the rest of its condition spans the same as its
/// regressor x beside the whole design, so each trial only extends the fit that a <see cref="WhitenedFit{T}"/> has
/// made. With u = L⁻¹Q'Wx, v = L⁻¹c and the score s,
///     δ = (x'Wr − u's) / (x'Wx − u'u),  estimate = c'b + v's + δ·(1 − v'u).
/// Where the design spans x, as for a condition's only trial, δ is 0.
/// </summary>
internal sealed class TrialFit<T>(Arena arena, WhitenedFit<T> fit, TrialDesign design, float[][] estimates)
    where T : unmanaged, ILanes<T>
{
    /// <summary>A smaller share of x'Wx is rounding.</summary>
    private const float LeastShare = 1e-4f;

    private readonly int _trials = estimates.Length, _columns = fit.Design.Columns;
    private readonly int _firstTask = fit.Design.Matrix.FirstTask, _tasks = fit.Design.Matrix.TaskCount;
    private readonly LaneBuffer<T> _u = arena.Take<T>(LaneMatrix.Pad(design.Products.Outputs));
    private readonly LaneBuffer<T> _v = arena.Take<T>(fit.Design.Matrix.TaskCount);

    /// <summary>The units are from the residuals' to b's, and from that to the map's.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Write(int vector, T ofResiduals, T unit)
    {
        LaneBuffer<T> u = _u, v = _v, score = fit.Score;
        design.Products.Multiply(fit.Noise.FilterProducts, u);
        fit.SolveRows(u, _trials);
        for (int trial = 0; trial < _trials; trial++)
        {
            var (first, x) = design.Responses[trial];
            var whitened = fit.Whitened.From(first);
            T whole = u[(_columns * _trials) + trial], rest = whole, along = 0f, own = 1f;
            for (int t = 0; t < x.Length; t++)
            {
                along = T.MulAdd(whitened[t], x[t], along);
            }

            for (int j = 0; j < _columns; j++)
            {
                T entry = u[(j * _trials) + trial];
                along = T.MulAdd(-entry, score[j], along);
                rest = T.MulAdd(-entry, entry, rest);
            }

            var (ordinary, change) = fit.Estimate(design.Weights[trial], v);
            for (int j = 0; j < _tasks; j++)
            {
                own = T.MulAdd(-v[j], u[((_firstTask + j) * _trials) + trial], own);
            }

            change += T.IfLess(LeastShare * whole, rest, own * along / rest, 0f);
            Lane.Vectors<T>(estimates[trial])[vector] = T.MulAdd(change, ofResiduals, ordinary) * unit;
        }
    }
}
