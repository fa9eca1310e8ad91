using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Glm;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>A scan that is bad in one slice, and how many times the usual its noise is there.</summary>
internal readonly record struct BadSlice(int Scan, int Slice, double Score);

/// <summary>
/// Finds the scans in which one slice is far from what the design explains, so activation is never taken for a fault.
/// With residuals r and the share R[t] of scan t's noise that they keep, a scan's score is the mean over the voxels of
///     r[t]² / (R[t] · Σ r²),
/// as a multiple of the median scan's. An outlier leaks into the other scans' residuals. So the worst scan is taken out
/// of the fit, and the search repeats.
/// </summary>
internal sealed class BadScanFinder<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>A bad slice has at least this many times the usual variance: twice the usual noise.</summary>
    public const double Threshold = 4;

    /// <summary>
    /// It must also stand out from the other scans by this many robust standard deviations. Noise that all voxels share
    /// makes the scores vary widely without any fault.
    /// </summary>
    private const double Deviations = 6;

    /// <summary>A voxel counts for at most this many times its variance, so it alone makes no scan bad.</summary>
    private const float LargestSquare = 36;

    /// <summary>A scan that keeps less of its noise has a column of its own, or as good as one.</summary>
    private const double LeastKept = 0.02;

    private const int FewestVoxels = 32;

    /// <summary>An even sample of this many of a slice's blocks shows as much as all of them.</summary>
    private const int MostBlocks = 32;

    private readonly int _scans, _vectors;
    private readonly LaneBuffer<T> _residuals, _isUsable, _sums;

    /// <summary>The orthonormal columns that the residuals are free of, and 1 less each scan's leverage.</summary>
    private readonly List<double[]> _basis;
    private readonly double[] _kept;

    private BadScanFinder(Arena arena, VoxelStore store, int[] blocks, DesignMatrix design, bool inPhase)
    {
        _scans = store.Scans;
        _vectors = blocks.Length * Block.Vectors<T>();
        _basis = [.. design.Basis];
        _residuals = arena.Take<T>((long)_vectors * _scans, zeroed: false);
        _isUsable = arena.Take<T>(_vectors);
        _sums = arena.Lanes<T>(_scans * Block.Size);
        _kept = new double[_scans];
        Array.Fill(_kept, 1);
        _basis.ForEach(LoseLeverage);

        var project = new LaneMatrix(arena, design.Count, _scans, (j, t) => design.Basis[j][t]);
        var expand = new LaneMatrix(arena, _scans, design.Count, (t, j) => design.Basis[j][t]);
        var coefficients = arena.Take<T>(LaneMatrix.Pad(design.Count));
        var fitted = arena.Take<T>(LaneMatrix.Pad(_scans));
        for (int i = 0; i < _vectors; i++)
        {
            int vector = (blocks[i / Block.Vectors<T>()] * Block.Vectors<T>()) + (i % Block.Vectors<T>());
            var series = _residuals.Row(i, _scans);
            _isUsable[i] = store.IsUsable.As<T>()[vector];
            (inPhase ? store.Phase<T>(vector) : store.Magnitude<T>(vector)).CopyTo(series, _scans);
            if (inPhase)
            {
                T mean = PhaseKernels<T>.MeanAngle(store.Magnitude<T>(vector), series, _scans);
                PhaseKernels<T>.Centre(series, mean, _scans);
            }

            project.Multiply(series, coefficients);
            expand.Multiply(coefficients, fitted);
            LaneSeries.AddScaled(series, fitted, -1f, _scans);
        }
    }

    /// <summary>Up to <paramref name="most"/> bad scans of a slice, in its magnitude or its phase.</summary>
    public static List<BadSlice> Find(VoxelStore store, int slice, DesignMatrix design, bool inPhase, int most)
    {
        var (first, end) = store.Layout.StoreRangeOf(slice);
        int count = (end - first) / Block.Size, taken = Math.Min(count, MostBlocks);
        int[] blocks =
            [.. Enumerable.Range(0, taken).Select(i => (first / Block.Size) + (int)((long)i * count / taken))];
        if (blocks.Sum(block => Block.Sum(store.IsUsable.From(block * Block.Size))) < FewestVoxels)
        {
            return [];
        }

        // A small slice at the crown or the base is mostly edge, so it needs a larger fault to make a scan bad.
        double usualBlocks = (double)store.Layout.StoreSize / Block.Size / store.Layout.SliceChunks.Length;
        double threshold = Threshold * Math.Max(1, usualBlocks / (2 * count));
        using var arena = new Arena();
        var finder = new BadScanFinder<T>(arena, store, blocks, design, inPhase);
        var found = new List<BadSlice>();
        while (found.Count < most && finder.Worst(threshold) is { } worst)
        {
            found.Add(new(worst.Scan, slice, worst.Score));
            finder.TakeOut(worst.Scan);
        }

        return found;
    }

    private (int Scan, double Score)? Worst(double threshold)
    {
        SumSquaredResiduals();
        int[] scans = [.. Enumerable.Range(0, _scans).Where(t => _kept[t] > LeastKept)];
        double[] roots =
            Array.ConvertAll(scans, t => Math.Sqrt(Block.Sum(_sums.From(t * Block.Vectors<T>())) / _kept[t]));
        double usual = Numbers.Median(roots), largest = roots.DefaultIfEmpty().Max();
        double spread = Numbers.MedianToDeviation * Numbers.Median([.. roots.Select(root => Math.Abs(root - usual))]);
        double score = Math.Min(largest * largest / (usual * usual), 1e6);
        return score > threshold && largest > usual + (Deviations * spread)
            ? (scans[Array.IndexOf(roots, largest)], score)
            : null;
    }

    /// <summary>Sums each scan's r² over the voxels, in units of each voxel's variance.</summary>
    [MethodImpl(Kernel.Hot)]
    private void SumSquaredResiduals()
    {
        _sums.Clear();
        for (int i = 0; i < _vectors; i++)
        {
            var series = _residuals.Row(i, _scans);
            var sums = new LaneColumn<T>(_sums, i);

            // The floor is the rounding of a float, which is all that data without noise leave.
            T precision = _isUsable[i] / T.Max(LaneSeries.Dot(series, series, _scans) / _scans, 1e-10f);
            for (nint t = 0; t < series.Length; t++)
            {
                sums[t] += T.Min(T.MulAdd(series[t] * series[t], precision, 1e-3f * _isUsable[i]), LargestSquare);
            }
        }
    }

    /// <summary>Adds the scan's indicator to the fit: r loses u u'r, where u is what is new in that column.</summary>
    [MethodImpl(Kernel.Hot)]
    private void TakeOut(int scan)
    {
        var indicator = new double[_scans];
        indicator[scan] = 1 / Math.Sqrt(_kept[scan]);
        double[] column = Numbers.Residual(indicator, _basis);
        _basis.Add(column);
        LoseLeverage(column);
        for (int i = 0; i < _vectors; i++)
        {
            var series = _residuals.Row(i, _scans);
            T share = series[scan] * (float)-indicator[scan];
            for (int t = 0; t < column.Length; t++)
            {
                series[t] = T.MulAdd(share, (float)column[t], series[t]);
            }
        }
    }

    private void LoseLeverage(double[] column) =>
        Numbers.AddScaled(_kept, Array.ConvertAll(column, value => value * value), -1);
}
