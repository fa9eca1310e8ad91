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
    private readonly Blur<T>? _blur, _squaredBlur;

    /// <summary>The sum of the squares of the smoothing's weights.</summary>
    private readonly float _sumOfSquares = 1;

    public SubjectStore(FitGeometry geometry, int subjects, double smoothing)
    {
        _grid = geometry.Grid;
        _subjects = new Stored[subjects];
        Counts = new int[_grid.Voxels];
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

    public bool HasErrors => !_subjects[0].Errors.IsEmpty;

    public int[] Counts { get; }

    /// <summary>Smooths a subject's maps in place, and keeps them. Several threads may add at once.</summary>
    public void Add(int subject, SubjectMaps maps)
    {
        using var scratch = new Arena();
        var voxels = scratch.Take<int>(_grid.Voxels, zeroed: false).Span;
        var bits = new ulong[(_grid.Voxels / Word) + 1];
        var starts = new int[bits.Length];
        int count = 0;
        for (int voxel = 0; voxel < _grid.Voxels; voxel++)
        {
            if (maps.Has(voxel))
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
        if (_blur is not null)
        {
            Smooth(maps, voxels, scratch);
        }

        var errors = maps.Errors is null ? default : Keep(maps.Errors, voxels);
        _subjects[subject] = new(bits, starts, Keep(maps.Estimates, voxels), errors);
        lock (Counts)
        {
            foreach (int voxel in voxels)
            {
                Counts[voxel]++;
            }
        }
    }

    /// <summary>
    /// A subject's estimate and error in a voxel. Both are 0 if it lacks it, and the error 1 if it has none.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public (float Estimate, float Error) At(int subject, int voxel)
    {
        var kept = _subjects[subject];
        ulong word = kept.Bits[voxel / Word], bit = 1UL << voxel;
        int index = kept.Starts[voxel / Word] + BitOperations.PopCount(word & (bit - 1));
        return (word & bit) == 0 ? default : (kept.Estimates[index], kept.Errors.IsEmpty ? 1 : kept.Errors[index]);
    }

    public void Dispose() => _arena.Dispose();

    /// <summary>
    /// Smoothing is a mean over the voxels that the subject has: Σ k y / Σ k. Its variance is Σ k² s² / (Σ k)² if their
    /// errors are independent. What that leaves out goes into the variance between subjects.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void Smooth(SubjectMaps maps, ReadOnlySpan<int> voxels, Arena scratch)
    {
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

    private LaneBuffer<float> Keep(float[] volume, ReadOnlySpan<int> voxels)
    {
        LaneBuffer<float> kept;
        lock (_arena)
        {
            kept = _arena.Take<float>(voxels.Length + 1, zeroed: false);
        }

        for (int i = 0; i < voxels.Length; i++)
        {
            kept[i] = volume[voxels[i]];
        }

        return kept;
    }

    /// <summary><paramref name="Starts"/> has the index of each word's first voxel among the values.</summary>
    private sealed record Stored(ulong[] Bits, int[] Starts, LaneBuffer<float> Estimates, LaneBuffer<float> Errors);
}
