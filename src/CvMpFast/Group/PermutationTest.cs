using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;
using MathNet.Numerics.Distributions;

namespace CvMpFast.Group;

/// <summary>One contrast's maps of one part, by mask index, and the largest statistic under each relabelling.</summary>
internal sealed class TermMaps(int voxels, int designs)
{
    public float[] Estimate { get; } = new float[voxels];

    public float[] Error { get; } = new float[voxels];

    public float[] Z { get; } = new float[voxels];

    /// <summary>The statistic of the test: |z| where the voxel passes the screen, and else 0.</summary>
    public float[] Tested { get; } = new float[voxels];

    public float[] Largest { get; } = new float[designs];
}

/// <summary>
/// Fits one contrast under every relabelling. Only each one's largest |z| is needed, so a screen of one product with
/// each column comes first, and the whole model is fitted only where that passes. With b the weighted residuals of the
/// other columns at unit length, x the tested column and z the others, a voxel passes if
///     (x'b)² / c + Σ (z'b)² > the share of subjects that it has,
/// where c is the squared partial correlation that has a p of 0.001. For least squares with no gaps, that is just the
/// t test. With errors, it also stops a large z that rests on two or three precise subjects. The real design passes
/// the same screen, so the test keeps its error rate.
/// </summary>
internal sealed class PermutationTest<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    /// <summary>A small mask has a lower threshold, so its screen must let this many voxels pass by chance.</summary>
    private const double ScreenP = 0.001, LeastPassing = 100;

    /// <summary>Voxels for one piece of work, and designs that are screened together. Both stay in the cache.</summary>
    private const int TileVoxels = 128, Batch = 64;

    private readonly Arena _arena = new();
    private readonly GroupTerm _term;
    private readonly VoxelMask _mask;
    private readonly int _subjects, _columns, _designs;

    /// <summary>[design][column][subject], and the same as a matrix for each batch and screened column.</summary>
    private readonly LaneBuffer<float> _entries;
    private readonly LaneMatrix[][] _screens;

    /// <summary>c for each number of degrees of freedom.</summary>
    private readonly float[] _critical;

    public PermutationTest(Relabellings designs, VoxelMask mask)
    {
        _term = designs.Term;
        _mask = mask;
        _subjects = _term.Basis[0].Length;
        _columns = _term.Basis.Length;
        _designs = designs.Count;
        _entries = _arena.Take<float>((long)_designs * _columns * _subjects, zeroed: false);
        for (int row = 0; row < _designs * _columns; row++)
        {
            var entries = _entries.Row(row, _subjects);
            for (int subject = 0; subject < _subjects; subject++)
            {
                entries[subject] = (float)designs.Entry(row / _columns, row % _columns, subject);
            }
        }

        // Permuting leaves the constant as it is, and b has nothing along that.
        int[] screened = [.. Enumerable.Range(0, _columns).Skip(_term.IsMean ? 0 : 1)];
        _screens = [.. Enumerable.Range(0, _designs).Chunk(Batch).Select(batch => Array.ConvertAll(screened, column =>
            new LaneMatrix(_arena, batch.Length, _subjects, (i, row) => designs.Entry(batch[i], column, row))))];
        double p = Math.Clamp(LeastPassing / mask.Count, ScreenP, 0.999);
        _critical = [.. Enumerable.Range(0, _subjects + 1).Select(count => Math.Max(count, 1)).Select(degrees =>
        {
            double t = StudentT.InvCDF(0, 1, degrees, p / 2);
            return (float)(t * t / ((t * t) + degrees));
        })];
    }

    public TermMaps Run(SubjectStore<T> store, FitContext context)
    {
        var maps = new TermMaps(_mask.Count, _designs);
        int tiles = (_mask.Count + TileVoxels - 1) / TileVoxels;
        context.ForEach(tiles, tile => Test(tile * TileVoxels, store, maps), isWholeStage: true);
        return maps;
    }

    public void Dispose() => _arena.Dispose();

    /// <summary>z in double precision. The lanes' approximation is good to a few thousandths.</summary>
    private static float ExactZ(double t, double degreesOfFreedom, float approximate)
    {
        double tail = StudentT.CDF(0, 1, degreesOfFreedom, -Math.Abs(t));
        return tail > 1e-300 ? (float)Math.CopySign(Normal.InvCDF(0, 1, tail), t) : approximate;
    }

    private LaneBuffer<float> Design(int index) => _entries.Row(index, _columns * _subjects);

    private void Test(int first, SubjectStore<T> store, TermMaps maps)
    {
        using var arena = new Arena();
        var model = new MixedModel<T>(arena, _subjects, _columns, store.HasErrors);
        var maskIndices = Enumerable.Range(first, Math.Min(TileVoxels, _mask.Count - first));
        Voxels[] vectors = [.. maskIndices.Chunk(T.Count).Select(lanes => Prepare(arena, lanes, store, model, maps))];
        var scores = arena.Take<T>(2 * Batch);
        var largest = arena.Take<float>(_designs);
        for (int batch = 0; batch < _screens.Length; batch++)
        {
            foreach (var voxels in vectors)
            {
                Screen(voxels, _screens[batch], scores);
                Refine(voxels, scores, batch * Batch, model, largest);
            }
        }

        lock (maps)
        {
            TensorPrimitives.Max(maps.Largest, largest.Span, maps.Largest);
        }

        foreach (var voxels in vectors)
        {
            Lane.Floats(ref voxels.RealStatistic)[..voxels.MaskIndices.Length]
                .CopyTo(maps.Tested.AsSpan(voxels.MaskIndices[0]));
        }
    }

    /// <summary>Loads a vector of voxels, writes their real fit, and takes the other columns out of them.</summary>
    private Voxels Prepare(Arena arena, int[] maskIndices, SubjectStore<T> store, MixedModel<T> model, TermMaps maps)
    {
        var rows = new SubjectRows<T>(arena.Take<T>(_subjects), arena.Take<T>(_subjects), arena.Take<T>(_subjects));
        float[] units = [.. Enumerable.Range(0, T.Count).Select(lane =>
            Load(store, _mask.Voxels[maskIndices[Math.Min(lane, maskIndices.Length - 1)]], lane, rows))];
        model.Fit(rows, Design(0), betweenVariance: 1f, isWanted: 1f);
        T estimate = model.Estimate, error = model.Error, degrees = model.DegreesOfFreedom, z = model.Z, critical = 1f;
        foreach (var (lane, maskIndex) in maskIndices.Index())
        {
            float laneEstimate = Lane.Floats(ref estimate)[lane], laneError = Lane.Floats(ref error)[lane];
            int count = Math.Max((int)Lane.Floats(ref degrees)[lane], 0);
            maps.Estimate[maskIndex] = (float)(_term.PerUnit * units[lane] * laneEstimate);
            maps.Error[maskIndex] = (float)(_term.PerUnit * units[lane] * laneError);
            double t = (double)laneEstimate / laneError;
            maps.Z[maskIndex] = laneError > 0 ? ExactZ(t, count, Lane.Floats(ref z)[lane]) : 0;
            Lane.Floats(ref critical)[lane] = _critical[count];
        }

        model.Fit(rows, Design(0).Slice(0, (_columns - 1) * _subjects), betweenVariance: 1f, isWanted: 1f);
        var weighted = arena.Take<T>(_subjects);
        LaneSeries.Copy(model.Residuals, rows.Values, _subjects);
        LaneSeries.Hadamard(model.Weights, model.Residuals, weighted, _subjects);
        T share = LaneSeries.Sum(rows.IsPresent, _subjects) / _subjects;
        T scale = 1f / T.Sqrt(T.Max(LaneSeries.Dot(weighted, weighted, _subjects) * share, 1e-30f));
        LaneSeries.Scale(weighted, T.IfLess(0f, error, scale, 0f));
        return new(maskIndices, rows, weighted, PerCritical: 1f / critical, model.BetweenVariance);
    }

    /// <summary>Puts a voxel in a lane, in units of its estimates' root mean square, and returns that.</summary>
    [MethodImpl(Kernel.Hot)]
    private float Load(SubjectStore<T> store, int voxel, int lane, SubjectRows<T> rows)
    {
        LaneBuffer<float> values = rows.Values.Floats, variances = rows.Variances.Floats;
        double sumOfSquares = 0;
        for (int subject = 0, at = lane; subject < _subjects; subject++, at += T.Count)
        {
            (values[at], variances[at]) = store.At(subject, voxel);
            rows.IsPresent.Floats[at] = variances[at] > 0 ? 1 : 0;
            sumOfSquares += (double)values[at] * values[at];
        }

        // Within these limits, squares of weights fit in a float.
        const float Smallest = 1e-4f, Largest = 1e6f;
        float unit = sumOfSquares > 0 ? (float)Math.Sqrt(sumOfSquares / _subjects) : 1;
        for (int at = lane; at < values.Length; at += T.Count)
        {
            bool isKnown = store.HasErrors && variances[at] > 0;
            float error = isKnown ? Math.Clamp(variances[at] / unit, Smallest, Largest) : 1;
            values[at] /= unit;
            variances[at] = error * error;
        }

        return unit;
    }

    /// <summary>Fills the scores' first half with Σ (z'b)², which stays 0 with no z, and the second with x'b.</summary>
    [MethodImpl(Kernel.Hot)]
    private static void Screen(Voxels voxels, LaneMatrix[] columns, LaneBuffer<T> scores)
    {
        LaneBuffer<T> sums = scores.Slice(0, Batch), products = scores.From(Batch);
        for (int column = 0; column < columns.Length - 1; column++)
        {
            columns[column].Multiply(voxels.Weighted, products);
            for (nint i = 0; i < Batch; i++)
            {
                sums[i] = T.MulAdd(products[i], products[i], column == 0 ? 0f : sums[i]);
            }
        }

        columns[^1].Multiply(voxels.Weighted, products);
    }

    [MethodImpl(Kernel.Hot)]
    private void Refine(Voxels voxels, LaneBuffer<T> scores, int first, MixedModel<T> model, LaneBuffer<float> largest)
    {
        T perCritical = voxels.PerCritical;
        for (int i = 0, count = Math.Min(Batch, _designs - first); i < count; i++)
        {
            T score = T.MulAdd(scores[Batch + i] * perCritical, scores[Batch + i], scores[i]);
            if (!T.AnyLess(1f, score))
            {
                continue;
            }

            T passes = T.IfLess(1f, score, 1f, 0f);
            model.Fit(voxels.Rows, Design(first + i), voxels.BetweenVariance, passes);
            T z = T.IfLess(0f, passes, T.Abs(model.Z), 0f);
            voxels.RealStatistic = first + i == 0 ? z : voxels.RealStatistic;
            if (T.AnyLess(largest[first + i], z))
            {
                largest[first + i] = TensorPrimitives.MaxNumber<float>(Lane.Floats(ref z));
            }
        }
    }

    /// <summary>
    /// A vector of voxels, with the other columns taken out of its rows. Lanes past its last voxel repeat that.
    /// <paramref name="Weighted"/> is b over the root of the share of subjects, and <paramref name="PerCritical"/> is
    /// 1 / c. <paramref name="BetweenVariance"/> is τ² without the tested column, from which each fit starts.
    /// </summary>
    private sealed record Voxels(
        int[] MaskIndices, SubjectRows<T> Rows, LaneBuffer<T> Weighted, T PerCritical, T BetweenVariance)
    {
        public T RealStatistic;
    }
}
