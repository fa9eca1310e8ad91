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
/// along x. Only the planes within reach of one are held, in a ring. Any number of threads may use it at once.
/// </summary>
internal sealed class Blur<T>
    where T : unmanaged, ILanes<T>
{
    private readonly Grid _box;
    private readonly float[][] _weights;
    private readonly int _strideY, _strideZ;

    /// <summary>A row ends in zeros, which keep the pass along x from reaching the next row.</summary>
    private readonly int _rowLength;

    /// <summary>The sources in each plane of the box, and the targets in each plane of the result.</summary>
    private readonly List<Segment>[] _sources, _targets;
    private readonly List<int> _targetsWithoutVoxel = [];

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
        _sources = Segments(sources, 1, 1);
        _targets = Segments(targets, _strideY, _strideZ);
        for (int i = Array.IndexOf(targets, -1); i >= 0; i = Array.IndexOf(targets, -1, i + 1))
        {
            _targetsWithoutVoxel.Add(i);
        }

        List<Segment>[] Segments(int[] voxels, int strideY, int strideZ)
        {
            List<Segment>[] planes = [.. Enumerable.Sequence(0, _box.Z - 1, strideZ).Select(_ => new List<Segment>())];
            for (int first = 0, end = 1; first < voxels.Length; first = end++)
            {
                if (voxels[first] >= 0)
                {
                    var (x, y, z) = grid.PositionOf(voxels[first]);
                    while (end < voxels.Length && voxels[end] == voxels[end - 1] + 1 && x + end - first < grid.X)
                    {
                        end++;
                    }

                    int inPlane = x - around.X + (_rowLength * ((y - around.Y) / strideY));
                    planes[(z - around.Z) / strideZ].Add(new(first, inPlane, end - first));
                }
            }

            return planes;
        }
    }

    /// <summary>Where the sources are the targets, the values and the results may be the same memory.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Apply(LaneBuffer<float> values, LaneBuffer<float> results)
    {
        using var arena = new Arena();
        int rowCount = ((_box.Y - 1) / _strideY) + 1, planeLength = _rowLength * _box.Y;
        int reach = Math.Max(_weights[2].Length / 2, _strideZ - 1), held = Math.Min((2 * reach) + 1, _box.Z);
        var ring = arena.Take<float>((long)planeLength * held, zeroed: false);
        var ringWeights = arena.Take<float>(held).Span;
        var plane = arena.Take<float>(planeLength, zeroed: false);
        var rows = arena.Take<float>(_rowLength * (rowCount + 2));
        for (int z = 0, loaded = 0; z < _box.Z; z += _strideZ)
        {
            for (; loaded <= Math.Min(z + reach, _box.Z - 1); loaded++)
            {
                Load(values, _sources[loaded], ring.Row(loaded % held, planeLength));
            }

            for (int source = Math.Max(loaded - held, 0); source < loaded; source++)
            {
                ringWeights[source % held] = _weights[2].ElementAtOrDefault(source - z + (_weights[2].Length / 2));
            }

            Sum(ring, planeLength, ringWeights[..Math.Min(loaded, held)], plane);
            for (int y = 0; y < rowCount; y++)
            {
                SumAround(plane, y * _strideY, _weights[1], rows.Row(1 + y, _rowLength));
            }

            var smooth = plane.Slice(0, _rowLength * rowCount);
            Sum(rows.From(_rowLength - (_weights[0].Length / 2)), step: 1, _weights[0], smooth);
            foreach (var (listed, inPlane, length) in _targets[z / _strideZ])
            {
                Copy(smooth.From(inPlane), results.From(listed), length);
            }
        }

        _targetsWithoutVoxel.ForEach(target => results[target] = 0);
    }

    [MethodImpl(Kernel.Hot)]
    private static void Load(LaneBuffer<float> values, List<Segment> segments, LaneBuffer<float> plane)
    {
        plane.Clear();
        foreach (var (listed, inPlane, length) in segments)
        {
            Copy(values.From(listed), plane.From(inPlane), length);
        }
    }

    /// <summary>The last vector overlaps the one before. A library call costs more than such a short row.</summary>
    [MethodImpl(Kernel.Inline)]
    private static void Copy(LaneBuffer<float> source, LaneBuffer<float> target, nint length)
    {
        for (nint i = 0; length < T.Count && i < length; i++)
        {
            target[i] = source[i];
        }

        for (nint i = 0; length >= T.Count && i < length; i += T.Count)
        {
            nint at = Math.Min(i, length - T.Count);
            Lane.At<T>(target, at) = Lane.At<T>(source, at);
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

    /// <summary>Voxels that follow each other both in a list and in a row: where they start in each.</summary>
    private readonly record struct Segment(int Listed, int InPlane, int Length);
}
