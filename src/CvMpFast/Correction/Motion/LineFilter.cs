using System.Runtime.CompilerServices;
using CvMpFast.Simd;

namespace CvMpFast.Correction.Motion;

/// <summary>
/// Lines of a volume that lie side by side, one to a lane, in the first block of the values and at steps from it.
/// </summary>
internal readonly record struct Lines(LaneBuffer<float> Values, int Length, int Step);

/// <summary>
/// Resamples a block of 16 parallel lines. Output i of lane l is the input at start + rate · i + slope · l, and the end
/// values stand for all that lies beyond a line's ends. A rigid map's rate is close to the stride. So the kernel's
/// weights hardly change along a line, and one set serves a stretch of outputs as an ordinary filter.
/// </summary>
internal sealed class LineFilter<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>A set of weights serves while it is within this many voxels of the right place.</summary>
    private const double Tolerance = 0.004;

    /// <summary>Outputs that are summed together, which keeps the FMA units busy.</summary>
    private const int Group = 4;

    /// <summary>Room for the widest kernel, and for lanes whose places differ by <see cref="SteepestSlope"/>.</summary>
    private const int MostTaps = 160;
    private const double SteepestSlope = 8;

    private readonly LaneBuffer<T> _lanes, _weights, _input, _output;

    /// <summary>For lines of up to <paramref name="longest"/> voxels, and rates of up to twice the stride.</summary>
    public LineFilter(Arena arena, int longest)
    {
        _lanes = arena.Lanes<T>(Block.Size);
        _weights = arena.Take<T>(MostTaps);
        _input = arena.Take<T>((2 * longest) + (2 * MostTaps));
        _output = arena.Take<T>(longest + Group);
        for (int lane = 0; lane < Block.Size; lane++)
        {
            _lanes.Floats[lane] = lane;
        }
    }

    /// <summary>
    /// Resamples <paramref name="from"/> into <paramref name="to"/>, which may be the same memory.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Apply(AxisKernel kernel, (double Start, double Rate, double Slope) place, Lines from, Lines to)
    {
        double slope = Math.Clamp(place.Slope, -SteepestSlope, SteepestSlope), drift = place.Rate - kernel.Stride;
        double before = Math.Min(slope, 0) * (Block.Size - 1), after = Math.Max(slope, 0) * (Block.Size - 1);
        int stretch = (int)Math.Min(1 + (2 * Tolerance / Math.Abs(drift)), to.Length);

        // The input that any output can need, with a voxel to spare at each end.
        int low = (int)Math.Floor(place.Start + before - kernel.Radius) - 1;
        int high = (int)Math.Ceiling(place.Start + (place.Rate * (to.Length - 1)) + after + kernel.Radius) + 1;
        for (int vector = 0; vector < Block.Vectors<T>(); vector++)
        {
            Load(from.Values.As<T>().From(vector), from, low, high);
            for (int first = 0; first < to.Length; first += stretch)
            {
                int count = Math.Min(stretch, to.Length - first);
                double centre = place.Start + (place.Rate * first) + (drift * (count - 1) / 2);
                int firstTap = (int)Math.Floor(centre + before - kernel.Radius) + 1;
                int taps = (int)Math.Ceiling(centre + after + kernel.Radius) - firstTap;
                FindWeights(kernel, T.MulAdd(_lanes[vector], (float)slope, (float)(centre - firstTap)), taps);
                Convolve(_input.From(firstTap - low), kernel.Stride, taps, _output.From(first), count);
            }

            Store(to.Values.As<T>().From(vector), to);
        }
    }

    [MethodImpl(Kernel.Inline)]
    private void Load(LaneBuffer<T> source, Lines from, int low, int high)
    {
        var input = _input;
        nint step = from.Step / T.Count, last = from.Length - 1;
        for (nint i = low; i <= high; i++)
        {
            input[i - low] = source[Math.Min(Math.Max(i, 0), last) * step];
        }
    }

    [MethodImpl(Kernel.Inline)]
    private void Store(LaneBuffer<T> target, Lines to)
    {
        var output = _output;
        for (nint i = 0, step = to.Step / T.Count; i < to.Length; i++)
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
    private void FindWeights(AxisKernel kernel, T place, int taps)
    {
        var weights = _weights;
        T curvature = -1 / (kernel.Radius * kernel.Radius), sum = 0f, sign = 0f, tap = 0f;
        for (nint j = 0; j < taps; j++, tap += 1f, sign ^= -0f)
        {
            T distance = place - tap, window = T.Max(T.MulAdd(distance * distance, curvature, 1f), 0f);
            window *= window;
            distance = T.IfLess(T.Abs(distance), 1e-9f, 1e-9f, distance);
            T sine = sign | 1f;
            if (kernel.Band is > 0 and < 1)
            {
                Trigonometry.SinCos(distance * (MathF.PI * kernel.Band), out sine, out _);
            }

            sum += weights[j] = window * (kernel.Band == 0 ? window : sine / distance);
        }

        T scale = 1f / sum;
        for (nint j = 0; j < taps; j++)
        {
            weights[j] *= scale;
        }
    }

    /// <summary>
    /// output[i] = Σ weight[j] · input[stride · i + j]. It may write past the last output, to fill a group.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void Convolve(LaneBuffer<T> input, nint stride, nint taps, LaneBuffer<T> output, nint count)
    {
        var weights = _weights;
        for (nint i = 0; i < count; i += Group)
        {
            LaneBuffer<T> p = input.From(i * stride), q = p.From(stride), r = q.From(stride), s = r.From(stride);
            T a = 0f, b = 0f, c = 0f, d = 0f;
            for (nint j = 0; j < taps; j++)
            {
                T weight = weights[j];
                a = T.MulAdd(p[j], weight, a);
                b = T.MulAdd(q[j], weight, b);
                c = T.MulAdd(r[j], weight, c);
                d = T.MulAdd(s[j], weight, d);
            }

            output[i] = a;
            output[i + 1] = b;
            output[i + 2] = c;
            output[i + 3] = d;
        }
    }
}
