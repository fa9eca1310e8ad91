using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>A Gaussian along one axis of a grid.</summary>
/// <param name="Deviation">Its standard deviation in voxels. At 0 the axis is left as it is.</param>
/// <param name="Stride">A wide Gaussian is needed only at every so many voxels, counted from the grid's first.</param>
internal readonly record struct AxisBlur(double Deviation, int Stride = 1)
{
    /// <summary>A Gaussian's full width at half maximum over its standard deviation, √(8 log 2).</summary>
    public const double WidthOverDeviation = 2.3548;

    /// <summary>The kernel ends at this many standard deviations, where it has 4% of its peak.</summary>
    private const double Reach = 2.5;

    /// <summary>
    /// A box of voxels, grown back to the last stride on each axis. The kernels must span it, since results are taken
    /// at the strides, and a thin mask may hold none of those.
    /// </summary>
    public static Box Spanned(Box box, IReadOnlyList<AxisBlur> axes)
    {
        for (int axis = 0; axis < 3; axis++)
        {
            int start = box.Start(axis) / axes[axis].Stride * axes[axis].Stride;
            box = box.With(axis, start, box.End(axis) - start);
        }

        return box;
    }

    /// <summary>The weights of the voxels within reach on an axis of this length. Their sum is 1.</summary>
    public float[] Weights(int length)
    {
        int radius = Math.Min((int)Math.Round(Reach * Deviation), length - 1);
        double deviation = Deviation;
        double[] densities = [.. Enumerable.Range(-radius, (2 * radius) + 1)
            .Select(j => j == 0 ? 1 : Math.Exp(-0.5 * j * j / (deviation * deviation)))];
        double sum = densities.Sum();
        return Array.ConvertAll(densities, density => (float)(density / sum));
    }
}

/// <summary>
/// Smooths values that are listed for some voxels of a grid, with 0 in all others, and lists the result for some voxels
/// again. It works in the box around them, one axis after another: out[i] = Σ weight[j] · in[stride · i + j]. Lanes run
/// along x. Any number of threads may use it at once.
/// </summary>
internal sealed class Blur<T>
    where T : unmanaged, ILanes<T>
{
    private readonly Grid _box;
    private readonly float[][] _weights;
    private readonly int _strideY, _strideZ;

    /// <summary>A row ends in zeros, which keep the pass along x from reaching the next row.</summary>
    private readonly int _rowLength;

    /// <summary>Where each source is in the box, and each target in the result. Each is −1 for none.</summary>
    private readonly int[] _sources, _targets;

    /// <summary>
    /// Each value's voxel is in <paramref name="sources"/>, and each result's in <paramref name="targets"/>. A source
    /// of −1 is passed over, and such a target gets 0. A target between strides along y or z takes the one before it.
    /// </summary>
    public Blur(Grid grid, int[] sources, int[] targets, IReadOnlyList<AxisBlur> axes)
    {
        var around = AxisBlur.Spanned(Box.Around(grid, sources == targets ? [sources] : [sources, targets]), axes);
        _strideY = axes[1].Stride;
        _strideZ = axes[2].Stride;
        _box = around.Size;
        _weights = [.. axes.Select((blur, axis) => blur.Weights(_box[axis]))];
        _rowLength = Block.Pad(_box.X + (_weights[0].Length / 2));
        _sources = BoxIndices(sources, 1, 1, _box.Y);
        bool isAlike = sources == targets && _strideY == 1 && _strideZ == 1;
        _targets = isAlike ? _sources : BoxIndices(targets, _strideY, _strideZ, Rows);

        int[] BoxIndices(int[] voxels, int strideY, int strideZ, int rows)
        {
            // For each row of the grid, the step from a voxel to its index in the box.
            var steps = new int[grid.Y * grid.Z];
            for (int row = 0; row < steps.Length; row++)
            {
                var (z, y) = Math.DivRem(row, grid.Y);
                int boxRow = ((y - around.Y) / strideY) + (rows * ((z - around.Z) / strideZ));
                steps[row] = (_rowLength * boxRow) - around.X - (grid.X * row);
            }

            return Array.ConvertAll(voxels, voxel => voxel < 0 ? -1 : voxel + steps[voxel / grid.X]);
        }
    }

    private int Rows => ((_box.Y - 1) / _strideY) + 1;

    private int Planes => ((_box.Z - 1) / _strideZ) + 1;

    /// <summary>The values and the results may be the same memory.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Apply(LaneBuffer<float> values, LaneBuffer<float> results)
    {
        using var arena = new Arena();
        int planeLength = _rowLength * _box.Y, resultLength = _rowLength * Rows, radius = _weights[0].Length / 2;
        var volume = arena.Take<float>((long)planeLength * _box.Z);
        int[] sources = _sources, targets = _targets;
        for (int i = 0; i < sources.Length; i++)
        {
            if (sources[i] >= 0)
            {
                volume[sources[i]] = values[i];
            }
        }

        var plane = arena.Take<float>(planeLength, zeroed: false);
        var rows = arena.Take<float>(_rowLength + resultLength + _rowLength);
        var smooth = arena.Take<float>((long)resultLength * Planes, zeroed: false);
        for (int z = 0; z < Planes; z++)
        {
            SumAround(volume, z * _strideZ, _weights[2], plane);
            for (int y = 0; y < Rows; y++)
            {
                SumAround(plane, y * _strideY, _weights[1], rows.Row(1 + y, _rowLength));
            }

            Sum(rows.From(_rowLength - radius), step: 1, _weights[0], smooth.Row(z, resultLength));
        }

        for (int i = 0; i < targets.Length; i++)
        {
            results[i] = targets[i] < 0 ? 0 : smooth[targets[i]];
        }
    }

    /// <summary>The weighted sum of the rows of a table around one of them. Each is as long as the target.</summary>
    [MethodImpl(Kernel.Inline)]
    private static void SumAround(LaneBuffer<float> table, int centre, float[] weights, LaneBuffer<float> target)
    {
        int radius = weights.Length / 2, rows = (int)(table.Length / target.Length);
        int first = Math.Max(centre - radius, 0), last = Math.Min(centre + radius, rows - 1);
        var inside = weights.AsSpan(first - centre + radius, last - first + 1);
        Sum(table.From(first * target.Length), target.Length, inside, target);
    }

    /// <summary>target[i] = Σ weight[j] · source[i + step · j]. Four sums at a time keep the FMA units busy.</summary>
    [MethodImpl(Kernel.Hot)]
    private static void Sum(LaneBuffer<float> source, nint step, ReadOnlySpan<float> weights, LaneBuffer<float> target)
    {
        var sums = target.As<T>();
        nint i = 0;
        for (; i + 4 <= sums.Length; i += 4)
        {
            T a = 0f, b = 0f, c = 0f, d = 0f;
            nint at = i * T.Count;
            foreach (T weight in weights)
            {
                a = T.MulAdd(Lane.At<T>(source, at), weight, a);
                b = T.MulAdd(Lane.At<T>(source, at + T.Count), weight, b);
                c = T.MulAdd(Lane.At<T>(source, at + (2 * T.Count)), weight, c);
                d = T.MulAdd(Lane.At<T>(source, at + (3 * T.Count)), weight, d);
                at += step;
            }

            sums[i] = a;
            sums[i + 1] = b;
            sums[i + 2] = c;
            sums[i + 3] = d;
        }

        for (; i < sums.Length; i++)
        {
            T sum = 0f;
            nint at = i * T.Count;
            foreach (T weight in weights)
            {
                sum = T.MulAdd(Lane.At<T>(source, at), weight, sum);
                at += step;
            }

            sums[i] = sum;
        }
    }
}
