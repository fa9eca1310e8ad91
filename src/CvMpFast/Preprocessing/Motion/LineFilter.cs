using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Preprocessing;

/// <summary>Lines that lie side by side, one to a lane: in the values' first block, and at steps from it.</summary>
internal readonly record struct Lines(LaneBuffer<float> Values, int Length, int Step)
{
    /// <summary>As a target, the outputs that are needed. The others are left as they are.</summary>
    public (int First, int End) Wanted { get; init; } = (0, Length);
}

/// <summary>
/// Resamples a block of 16 parallel lines. Output i of lane l is the input at start + rate · i + slope · l, and the end
/// values stand for all that lies beyond a line's ends. A rigid map's rate is close to the stride. So the kernel's
/// weights hardly change along a line, and one set serves a segment of outputs as an ordinary filter.
/// </summary>
internal sealed class LineFilter<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>A set of weights serves while it is within this many voxels of the right position.</summary>
    private const double Tolerance = 0.004;

    /// <summary>Outputs that are summed together, which keeps the FMA units busy.</summary>
    private const int Group = 8;

    /// <summary>Room for the widest kernel, and for lanes that are apart by <see cref="SteepestSlope"/>.</summary>
    private const int MostTaps = 160;
    private const double SteepestSlope = 8;

    private readonly LaneBuffer<T> _lanes, _weights, _input, _output;

    /// <summary>For lines of up to <paramref name="longest"/> voxels, and rates of up to twice the stride.</summary>
    public LineFilter(Arena arena, int longest)
    {
        _lanes = arena.Lanes<T>(Block.Size);
        _weights = arena.Take<T>(MostTaps);
        _input = arena.Take<T>((2 * (longest + Group)) + (2 * MostTaps));
        _output = arena.Take<T>(longest + Group);
        for (int lane = 0; lane < Block.Size; lane++)
        {
            _lanes.Floats[lane] = lane;
        }
    }

    /// <summary>The two sets of lines may be the same memory.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Apply(
        in AxisKernel kernel, in (double Start, double Rate, double Slope) position, in Lines from, in Lines to)
    {
        double slope = Math.Clamp(position.Slope, -SteepestSlope, SteepestSlope), drift = position.Rate - kernel.Stride;
        double before = Math.Min(slope, 0) * (Block.Size - 1), after = Math.Max(slope, 0) * (Block.Size - 1);
        int segment = (int)Math.Min(1 + (2 * Tolerance / Math.Abs(drift)), to.Length);

        // The input that any wanted output can need, with a voxel to spare at each end.
        var (firstWanted, end) = to.Wanted;
        int low = (int)Math.Floor(position.Start + (position.Rate * firstWanted) + before - kernel.Radius) - 1;
        int high = (int)Math.Ceiling(position.Start + (position.Rate * (end - 1)) + after + kernel.Radius) + 1;
        for (int vector = 0; vector < Block.Vectors<T>(); vector++)
        {
            Load(from.Values.As<T>().From(vector), from, low, high);
            for (int start = firstWanted / segment * segment; start < end; start += segment)
            {
                int count = Math.Min(segment, to.Length - start), first = Math.Max(start, firstWanted);
                double centre = position.Start + (position.Rate * start) + (drift * (count - 1) / 2);
                int firstTap = (int)Math.Floor(centre + before - kernel.Radius) + 1;
                int taps = (int)Math.Ceiling(centre + after + kernel.Radius) - firstTap;
                FindWeights(kernel, (float)(centre - firstTap), (float)slope, vector, taps);
                var input = _input.From(firstTap + (kernel.Stride * (first - start)) - low);
                Convolve(input, kernel.Stride, taps, _output.From(first), Math.Min(start + count, end) - first);
            }

            Store(to.Values.As<T>().From(vector), to);
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static T Window(T distance, T curvature)
    {
        T root = T.Max(T.MulAdd(distance * distance, curvature, 1f), 0f);
        return root * root;
    }

    [MethodImpl(Kernel.Inline)]
    private static T OffZero(T distance) => T.IfLess(T.Abs(distance), 1e-9f, 1e-9f, distance);

    /// <summary>Copies a line into the input, and prefetches the lines beside it, which come next.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Load(LaneBuffer<T> source, in Lines from, int low, int high)
    {
        var input = _input;
        nint step = from.Step / T.Count, last = from.Length - 1, i = low, next = 0;
        for (T edge = source[0]; i <= Math.Min(high, -1); i++)
        {
            input[next++] = edge;
        }

        for (nint end = Math.Min(high, last), at = i * step; i <= end; i++, at += step)
        {
            source.Prefetch(at + Block.Vectors<T>());
            input[next++] = source[at];
        }

        for (T edge = source[last * step]; i <= high; i++)
        {
            input[next++] = edge;
        }
    }

    [MethodImpl(Kernel.Hot)]
    private void Store(LaneBuffer<T> target, in Lines to)
    {
        var output = _output;
        for (nint i = to.Wanted.First, end = to.Wanted.End, step = to.Step / T.Count; i < end; i++)
        {
            target[i * step] = output[i];
        }
    }

    /// <summary>
    /// At a distance d, with the window h = (1 − d²/radius²)², the bell is h², and the sinc that passes a share c of
    /// the band is h · sin(πcd) / d. The weights are then scaled to a sum of 1. With c = 1 the sine only changes its
    /// sign from tap to tap, so its size cancels and need not be found.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void FindWeights(in AxisKernel kernel, float start, float slope, int vector, int taps)
    {
        T position = T.MulAdd(_lanes[vector], slope, start);
        var weights = _weights;
        T curvature = -1 / (kernel.Radius * kernel.Radius), sum = 0f, sine = 1f, tap = 0f;
        if (kernel.Band == 0)
        {
            for (nint j = 0; j < taps; j++, tap += 1f)
            {
                T window = Window(position - tap, curvature);
                sum += weights[j] = window * window;
            }
        }
        else if (kernel.Band == 1)
        {
            for (nint j = 0; j < taps; j++, tap += 1f, sine ^= -0f)
            {
                sum += weights[j] = Window(position - tap, curvature) * (sine / OffZero(position - tap));
            }
        }
        else
        {
            for (nint j = 0; j < taps; j++, tap += 1f)
            {
                T distance = OffZero(position - tap);
                Trigonometry.SinCos(distance * (MathF.PI * kernel.Band), out T narrowed, out _);
                sum += weights[j] = Window(position - tap, curvature) * (narrowed / distance);
            }
        }

        T scale = 1f / sum;
        for (nint j = 0; j < taps; j++)
        {
            weights[j] *= scale;
        }
    }

    /// <summary>output[i] = Σ weight[j] · input[stride · i + j]. It may write on, to fill a group.</summary>
    [MethodImpl(Kernel.Hot)]
    private void Convolve(LaneBuffer<T> input, nint stride, nint taps, LaneBuffer<T> output, nint count)
    {
        // A stride that the compiler knows makes each sum's step one instruction.
        var weights = _weights.Slice(0, taps);
        for (nint i = 0; i < count; i += Group)
        {
            if (stride == 1)
            {
                SumGroup(input.From(i), 1, weights, output.From(i));
            }
            else
            {
                SumGroup(input.From(2 * i), 2, weights, output.From(i));
            }
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static void SumGroup(LaneBuffer<T> input, nint stride, LaneBuffer<T> weights, LaneBuffer<T> output)
    {
        T a = 0f, b = 0f, c = 0f, d = 0f, e = 0f, f = 0f, g = 0f, h = 0f;
        for (nint j = 0; j < weights.Length; j++, input = input.From(1))
        {
            T weight = weights[j];
            a = T.MulAdd(input[0], weight, a);
            b = T.MulAdd(input[stride], weight, b);
            c = T.MulAdd(input[2 * stride], weight, c);
            d = T.MulAdd(input[3 * stride], weight, d);
            e = T.MulAdd(input[4 * stride], weight, e);
            f = T.MulAdd(input[5 * stride], weight, f);
            g = T.MulAdd(input[6 * stride], weight, g);
            h = T.MulAdd(input[7 * stride], weight, h);
        }

        output[0] = a;
        output[1] = b;
        output[2] = c;
        output[3] = d;
        output[4] = e;
        output[5] = f;
        output[6] = g;
        output[7] = h;
    }
}
