using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Space;

/// <summary>A Gaussian along one axis of a grid.</summary>
/// <param name="Deviation">Its standard deviation in voxels. At 0 the axis is left as it is.</param>
/// <param name="Stride">Input voxels for each output voxel. A wide Gaussian needs only some of them.</param>
internal readonly record struct AxisBlur(double Deviation, int Stride = 1);

/// <summary>
/// Smooths 16 images at once with a Gaussian, one axis after another:
///     out[i] = Σ weight[j] · in[stride · i + j],  with 0 beyond the grid.
/// Each voxel is one block, with an image in each lane. So any stride and any shape of grid fill the vectors. One
/// thread uses a filter at a time.
/// </summary>
internal sealed class BlockFilter<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The kernel ends at this many standard deviations, where it has 4% of its height.</summary>
    private const double Reach = 2.5;

    private readonly Pass[] _passes = new Pass[3];

    public BlockFilter(Arena arena, Grid input, IReadOnlyList<AxisBlur> blurs)
    {
        int[] size = [input.X, input.Y, input.Z];
        for (int axis = 2; axis >= 0; axis--)
        {
            var (deviation, stride) = blurs[axis];
            int length = size[axis], radius = Math.Min((int)((Reach * deviation) + 0.5), length - 1);
            size[axis] = ((length - 1) / stride) + 1;
            Output = new(size[0], size[1], size[2]);
            var target = arena.Take<T>((long)Output.Voxels * Block.Vectors<T>(), zeroed: false);
            _passes[2 - axis] = new(Weights(deviation, radius), stride, length, Output.Stride(axis), target);
        }
    }

    /// <summary>The grid of the result, whose first voxel is the input's first.</summary>
    public Grid Output { get; }

    /// <summary>The smoothed images, which hold until the next call.</summary>
    public LaneBuffer<T> Apply(LaneBuffer<T> images)
    {
        foreach (var pass in _passes)
        {
            Convolve(images, pass);
            images = pass.Target;
        }

        return images;
    }

    private static float[] Weights(double deviation, int radius)
    {
        double[] heights = [.. Enumerable.Range(-radius, (2 * radius) + 1)
            .Select(j => j == 0 ? 1 : Math.Exp(-0.5 * j * j / (deviation * deviation)))];
        double sum = heights.Sum();
        return Array.ConvertAll(heights, height => (float)(height / sum));
    }

    [MethodImpl(Kernel.Hot)]
    private static void Convolve(LaneBuffer<T> source, Pass pass)
    {
        int radius = pass.Weights.Length / 2;
        nint step = (nint)pass.Step * Block.Vectors<T>();
        var target = pass.Target;
        for (; !target.IsEmpty; source = source.From(pass.Length * step))
        {
            for (int centre = 0; centre < pass.Length; centre += pass.Stride, target = target.From(step))
            {
                int first = Math.Max(centre - radius, 0), last = Math.Min(centre + radius, pass.Length - 1);
                var weights = pass.Weights.AsSpan(first - centre + radius, last - first + 1);
                Combine(source.From(first * step), weights, target.Slice(0, step));
            }
        }
    }

    /// <summary>The weighted sum of consecutive rows. Four sums at a time keep the FMA units busy.</summary>
    [MethodImpl(Kernel.Inline)]
    private static void Combine(LaneBuffer<T> rows, ReadOnlySpan<float> weights, LaneBuffer<T> target)
    {
        nint i = 0, step = target.Length;
        for (; i + 4 <= step; i += 4)
        {
            T a = 0f, b = 0f, c = 0f, d = 0f;
            nint at = i;
            foreach (T weight in weights)
            {
                a = T.MulAdd(rows[at], weight, a);
                b = T.MulAdd(rows[at + 1], weight, b);
                c = T.MulAdd(rows[at + 2], weight, c);
                d = T.MulAdd(rows[at + 3], weight, d);
                at += step;
            }

            target[i] = a;
            target[i + 1] = b;
            target[i + 2] = c;
            target[i + 3] = d;
        }

        for (; i < step; i++)
        {
            T sum = 0f;
            nint at = i;
            foreach (T weight in weights)
            {
                sum = T.MulAdd(rows[at], weight, sum);
                at += step;
            }

            target[i] = sum;
        }
    }

    /// <summary>One axis: its kernel, its voxels in the input, and the voxels from each to the next.</summary>
    private sealed record Pass(float[] Weights, int Stride, int Length, int Step, LaneBuffer<T> Target);
}
