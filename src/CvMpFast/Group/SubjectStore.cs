using System.Numerics;
using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// One subject's estimates of one part on the group's grid, and their standard errors if the group has those. An
/// estimate of 0 or NaN is missing. Whoever reads them may change them.
/// </summary>
internal sealed record SubjectMaps(float[] Estimates, float[]? Errors)
{
    [MethodImpl(Kernel.Inline)]
    public bool Has(int voxel) => Estimates[voxel] != 0 && float.IsFinite(Estimates[voxel])
        && (Errors is null || (Errors[voxel] > 0 && float.IsFinite(Errors[voxel])));
}

/// <summary>
/// A subject's values in one voxel, at each level of the repeated measure. Both are empty if it lacks the voxel, and
/// the errors if the group has none.
/// </summary>
internal readonly ref struct VoxelValues(ReadOnlySpan<float> estimates, ReadOnlySpan<float> errors)
{
    public ReadOnlySpan<float> Estimates { get; } = estimates;

    public ReadOnlySpan<float> Errors { get; } = errors;
}

/// <summary>
/// All subjects' smoothed maps of one part. Each keeps only the voxels that it has, with a bit for each voxel of the
/// grid, since the group's mask is known only when all have been read.
/// </summary>
internal sealed class SubjectStore<T> : IDisposable
    where T : unmanaged, ILanes<T>
{
    private const int Word = 64;

    private readonly Arena _arena = new();
    private readonly Stored[] _subjects;
    private readonly Grid _grid;
    private LaneBuffer<ulong> _free;
    private readonly Blur<T>? _blur, _squaredBlur;

    /// <summary>The sum of the squares of the smoothing's weights.</summary>
    private readonly float _sumOfSquares = 1;

    public SubjectStore(FitGeometry geometry, int subjects, double smoothing)
    {
        _grid = geometry.Grid;
        _subjects = new Stored[subjects];
        if (smoothing > 0)
        {
            int[] all = [.. Enumerable.Range(0, _grid.Voxels)];
            double deviation = smoothing / AxisBlur.WidthOverDeviation;
            _blur = new(_grid, all, all, Axes(deviation));
            _squaredBlur = new(_grid, all, all, Axes(deviation / Math.Sqrt(2)));
            _sumOfSquares = Axes(deviation)
                .Select((blur, axis) => blur.Weights(_grid[axis]).Sum(weight => weight * weight))
                .Aggregate((product, sum) => product * sum);
        }

        AxisBlur[] Axes(double millimetres) => [.. geometry.Spacing.Select(size => new AxisBlur(millimetres / size))];
    }

    /// <summary>The part that it holds.</summary>
    public string? Part { get; private set; }

    public bool HasErrors => _subjects[0].HasErrors;

    /// <summary>Frees what it holds, to take another part.</summary>
    public void Start(string part)
    {
        _arena.Dispose();
        _free = default;
        Part = part;
    }

    /// <summary>
    /// Smooths a subject's maps in place, and keeps the voxels that the first has. Several threads may add at once.
    /// </summary>
    public void Add(int subject, SubjectMaps[] levels)
    {
        using var scratch = new Arena();
        var voxels = scratch.Take<int>(_grid.Voxels, zeroed: false).Span;
        var bits = Take<ulong>((_grid.Voxels / Word) + 1);
        var starts = Take<int>(bits.Length);
        int count = 0;
        for (int voxel = 0; voxel < _grid.Voxels; voxel++)
        {
            if (levels[0].Has(voxel))
            {
                bits[voxel / Word] |= 1UL << voxel;
                voxels[count++] = voxel;
            }
        }

        for (int word = 1; word < bits.Length; word++)
        {
            starts[word] = starts[word - 1] + BitOperations.PopCount(bits[word - 1]);
        }

        voxels = voxels[..count];
        bool hasErrors = levels[0].Errors is not null;
        foreach (var maps in _blur is null ? [] : levels)
        {
            Smooth(maps, voxels);
        }

        var errors = levels.Select(maps => maps.Errors).OfType<float[]>();
        float[][] volumes = [.. levels.Select(maps => maps.Estimates), .. errors];
        _subjects[subject] = new(bits, starts, Keep(volumes, voxels), levels.Length, hasErrors);
    }

    [MethodImpl(Kernel.Inline)]
    public VoxelValues At(int subject, int voxel)
    {
        var kept = _subjects[subject];
        ulong word = kept.Bits[voxel / Word], bit = 1UL << voxel;
        if ((word & bit) == 0)
        {
            return default;
        }

        int errors = kept.HasErrors ? kept.Levels : 0;
        int index = kept.Starts[voxel / Word] + BitOperations.PopCount(word & (bit - 1));
        var row = kept.Values.Row(index, kept.Levels + errors);
        return new(row.Slice(0, kept.Levels).Span, row.Slice(kept.Levels, errors).Span);
    }

    /// <summary>How many of some subjects have each voxel of the grid.</summary>
    public int[] Counts(IEnumerable<int> subjects)
    {
        var counts = new int[_grid.Voxels];
        foreach (var bits in subjects.Select(subject => _subjects[subject].Bits))
        {
            for (int word = 0; word < bits.Length; word++)
            {
                for (ulong left = bits[word]; left != 0; left &= left - 1)
                {
                    counts[(word * Word) + BitOperations.TrailingZeroCount(left)]++;
                }
            }
        }

        return counts;
    }

    /// <summary>A subject's mean over some voxels at each level, or NaN if it has under half of them.</summary>
    public double[] Means(int subject, int[] voxels)
    {
        var sums = new double[_subjects[subject].Levels];
        int count = 0;
        foreach (int voxel in voxels)
        {
            var estimates = At(subject, voxel).Estimates;
            count += estimates.IsEmpty ? 0 : 1;
            for (int level = 0; level < estimates.Length; level++)
            {
                sums[level] += estimates[level];
            }
        }

        return Array.ConvertAll(sums, sum => 2 * count >= voxels.Length ? sum / count : double.NaN);
    }

    public void Dispose() => _arena.Dispose();

    /// <summary>
    /// Smoothing is a mean over the voxels that the subject has: Σ k y / Σ k. Its variance is Σ k² s² / (Σ k)² if their
    /// errors are independent. What that leaves out goes into the variance between subjects.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void Smooth(SubjectMaps maps, ReadOnlySpan<int> voxels)
    {
        using var scratch = new Arena();
        LaneBuffer<float> weights = scratch.Take<float>(_grid.Voxels), sums = scratch.Take<float>(_grid.Voxels);
        var variances = scratch.Take<float>(maps.Errors is null ? 0 : _grid.Voxels);
        foreach (int voxel in voxels)
        {
            weights[voxel] = 1;
            sums[voxel] = maps.Estimates[voxel];
            if (maps.Errors is { } errors)
            {
                variances[voxel] = errors[voxel] * errors[voxel];
            }
        }

        _blur!.Apply(weights, weights);
        _blur.Apply(sums, sums);
        if (maps.Errors is not null)
        {
            _squaredBlur!.Apply(variances, variances);
        }

        foreach (int voxel in voxels)
        {
            maps.Estimates[voxel] = sums[voxel] / weights[voxel];
            maps.Errors?[voxel] = MathF.Sqrt(_sumOfSquares * variances[voxel]) / weights[voxel];
        }
    }

    /// <summary>
    /// Cuts from large pieces, since the arena would round each subject's up. On the managed heap, what is kept would
    /// let the collector leave more garbage standing.
    /// </summary>
    private LaneBuffer<TItem> Take<TItem>(long count)
        where TItem : unmanaged
    {
        const int PieceWords = 4 << 20;
        nint words = (nint)((count * Unsafe.SizeOf<TItem>() / sizeof(ulong)) + 1);
        lock (_arena)
        {
            var piece = _free.Length >= words ? _free : _arena.Take<ulong>(Math.Max(words, PieceWords));
            _free = piece.From(words);
            return piece.As<TItem>().Slice(0, (nint)count);
        }
    }

    private LaneBuffer<float> Keep(float[][] volumes, ReadOnlySpan<int> voxels)
    {
        var kept = Take<float>((long)voxels.Length * volumes.Length);
        nint next = 0;
        foreach (int voxel in voxels)
        {
            foreach (float[] volume in volumes)
            {
                kept[next++] = volume[voxel];
            }
        }

        return kept;
    }

    /// <summary>
    /// <paramref name="Starts"/> has the index of each word's first voxel among the values. A voxel's values are its
    /// estimates, and then any errors.
    /// </summary>
    private sealed record Stored(
        LaneBuffer<ulong> Bits, LaneBuffer<int> Starts, LaneBuffer<float> Values, int Levels, bool HasErrors);
}
