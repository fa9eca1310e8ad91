using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>
/// A matrix of scalars that every voxel shares, such as the design, applied to one vector of each voxel at once.
/// </summary>
internal readonly unsafe struct LaneMatrix
{
    /// <summary>
    /// Outputs summed together: enough independent sums to keep two FMA units busy. Targets are padded to a multiple of
    /// it.
    /// </summary>
    public const int Group = 8;

    private readonly float* _values;

    /// <summary>Stores <c>entry(output, input)</c> group by group, so that the kernel reads it in order.</summary>
    public LaneMatrix(Arena arena, int outputs, int inputs, Func<int, int, double> entry)
    {
        Outputs = outputs;
        Inputs = inputs;
        _values = arena.Take<float>((long)Pad(outputs) * inputs).Address((nint)Pad(outputs) * inputs);
        for (int output = 0; output < outputs; output++)
        {
            float* column = _values + ((long)(output / Group) * Group * inputs) + (output % Group);
            for (int input = 0; input < inputs; input++)
            {
                column[input * Group] = (float)entry(output, input);
            }
        }
    }

    public int Outputs { get; }

    public int Inputs { get; }

    public static int Pad(int outputs) => (outputs + Group - 1) / Group * Group;

    /// <summary>target = this · source. The target is padded to a multiple of <see cref="Group"/>.</summary>
    [MethodImpl(Kernel.Inline)]
    public void Multiply<T>(LaneBuffer<T> source, LaneBuffer<T> target)
        where T : unmanaged, ILanes<T> => MultiplyFirst(Outputs, source, target);

    /// <summary>The same for only so many of the first outputs, and the rest of their last group.</summary>
    [MethodImpl(Kernel.Inline)]
    public void MultiplyFirst<T>(int outputs, LaneBuffer<T> source, LaneBuffer<T> target)
        where T : unmanaged, ILanes<T> =>
        Multiply(source.Address(Inputs), target.Address(Pad(Outputs)), Math.Min(outputs, Outputs));

    [MethodImpl(Kernel.Hot)]
    private void Multiply<T>(T* source, T* target, int outputs)
        where T : unmanaged, ILanes<T>
    {
        float* entry = _values;
        T* end = source + Inputs;
        for (T* last = target + outputs; target < last; target += Group)
        {
            T a = 0f, b = 0f, c = 0f, d = 0f, e = 0f, f = 0f, g = 0f, h = 0f;
            for (T* input = source; input < end; input++, entry += Group)
            {
                T value = *input;
                a = T.MulAdd(value, entry[0], a);
                b = T.MulAdd(value, entry[1], b);
                c = T.MulAdd(value, entry[2], c);
                d = T.MulAdd(value, entry[3], d);
                e = T.MulAdd(value, entry[4], e);
                f = T.MulAdd(value, entry[5], f);
                g = T.MulAdd(value, entry[6], g);
                h = T.MulAdd(value, entry[7], h);
            }

            target[0] = a;
            target[1] = b;
            target[2] = c;
            target[3] = d;
            target[4] = e;
            target[5] = f;
            target[6] = g;
            target[7] = h;
        }
    }
}
