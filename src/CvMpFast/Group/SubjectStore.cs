using System.Numerics;
using System.Runtime.CompilerServices;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>One subject's maps of one part, on the group's grid. An estimate of 0 or NaN is missing.</summary>
/// <param name="Estimates">They may be changed.</param>
/// <param name="Errors">Their standard errors, if the group has those.</param>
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

    /// <summary>Smooths and keeps a subject's maps. Several threads may add at once.</summary>
    public void Add(int subject, SubjectMaps maps)
    {
        var bits = new ulong[(_grid.Voxels / Word) + 1];
        var starts = new int[bits.Length];
        int count = 0;
        for (int voxel = 0; voxel < _grid.Voxels; voxel++)
        {
            if (maps.Has(voxel))
            {
                bits[voxel / Word] |= 1UL << voxel;
                count++;
            }
        }

        for (int word = 1; word < bits.Length; word++)
        {
            starts[word] = starts[word - 1] + BitOperations.PopCount(bits[word - 1]);
        }

        lock (_arena)
        {
            var errors = maps.Errors is null ? default : _arena.Take<float>(count + 1, zeroed: false);
            _subjects[subject] = new(bits, starts, _arena.Take<float>(count + 1, zeroed: false), errors);
        }

        Keep(maps, _subjects[subject]);
    }

    /// <summary>How many subjects have each voxel.</summary>
    public int[] Counts()
    {
        var counts = new int[_grid.Voxels];
        foreach (var subject in _subjects)
        {
            foreach (int voxel in new SetBits(subject.Bits))
            {
                counts[voxel]++;
            }
        }

        return counts;
    }

    /// <summary>
    /// A subject's estimate and error in a voxel. Both are 0 if it lacks it, and the error 1 if it has none.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public (float Estimate, float Error) At(int subject, int voxel)
    {
        var own = _subjects[subject];
        ulong word = own.Bits[voxel / Word], bit = 1UL << voxel;
        int place = own.Starts[voxel / Word] + BitOperations.PopCount(word & (bit - 1));
        return (word & bit) == 0 ? default : (own.Estimates[place], own.Errors.IsEmpty ? 1 : own.Errors[place]);
    }

    public void Dispose() => _arena.Dispose();

    /// <summary>
    /// Smoothing is a mean over the voxels that the subject has: Σ k y / Σ k. Its variance is Σ k² s² / (Σ k)² if their
    /// errors are independent. What that leaves out goes into the spread among subjects.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void Keep(SubjectMaps maps, Stored kept)
    {
        using var arena = new Arena();
        long length = _blur is null ? 0 : _grid.Voxels;
        LaneBuffer<float> weights = arena.Take<float>(length), sums = arena.Take<float>(length);
        var variances = arena.Take<float>(maps.Errors is null ? 0 : length);
        int place = 0;
        foreach (int voxel in new SetBits(kept.Bits))
        {
            float error = maps.Errors?[voxel] ?? 0;
            if (_blur is null)
            {
                kept.Set(place++, maps.Estimates[voxel], error);
                continue;
            }

            weights[voxel] = 1;
            sums[voxel] = maps.Estimates[voxel];
            if (maps.Errors is not null)
            {
                variances[voxel] = error * error;
            }
        }

        if (_blur is null)
        {
            return;
        }

        _blur.Apply(weights, weights);
        _blur.Apply(sums, sums);
        if (maps.Errors is not null)
        {
            _squaredBlur!.Apply(variances, variances);
        }

        foreach (int voxel in new SetBits(kept.Bits))
        {
            float error = maps.Errors is null ? 0 : MathF.Sqrt(_sumOfSquares * variances[voxel]);
            kept.Set(place++, sums[voxel] / weights[voxel], error / weights[voxel]);
        }
    }

    /// <summary>Goes through the places of the bits that are set.</summary>
    private struct SetBits(ulong[] words)
    {
        private int _word = -1;
        private ulong _left;

        public int Current { get; private set; }

        public readonly SetBits GetEnumerator() => this;

        [MethodImpl(Kernel.Inline)]
        public bool MoveNext()
        {
            while (_left == 0)
            {
                if (++_word == words.Length)
                {
                    return false;
                }

                _left = words[_word];
            }

            Current = (_word * Word) + BitOperations.TrailingZeroCount(_left);
            _left &= _left - 1;
            return true;
        }
    }

    /// <summary><paramref name="Starts"/> has the place of each word's first voxel among the values.</summary>
    private sealed record Stored(ulong[] Bits, int[] Starts, LaneBuffer<float> Estimates, LaneBuffer<float> Errors)
    {
        [MethodImpl(Kernel.Inline)]
        public void Set(int place, float estimate, float error)
        {
            Estimates[place] = estimate;
            if (!Errors.IsEmpty)
            {
                Errors[place] = error;
            }
        }
    }
}
