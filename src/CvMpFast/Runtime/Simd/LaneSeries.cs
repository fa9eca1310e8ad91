using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>Sums along time, each lane on its own.</summary>
internal static unsafe class LaneSeries
{
    /// <summary>Σ left · right.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Dot<T>(LaneBuffer<T> left, LaneBuffer<T> right, int length)
        where T : unmanaged, ILanes<T> => Dot(left.Address(length), right.Address(length), length);

    [MethodImpl(Kernel.Inline)]
    public static T Sum<T>(LaneBuffer<T> values, int length)
        where T : unmanaged, ILanes<T> => Sum(values.Address(length), length);

    /// <summary>target += factor · source.</summary>
    [MethodImpl(Kernel.Inline)]
    public static void AddScaled<T>(LaneBuffer<T> target, LaneBuffer<T> source, T factor, int length)
        where T : unmanaged, ILanes<T> => AddScaled(target.Address(length), source.Address(length), factor, length);

    /// <summary>target = left ⊙ right.</summary>
    [MethodImpl(Kernel.Inline)]
    public static void Hadamard<T>(LaneBuffer<T> left, LaneBuffer<T> right, LaneBuffer<T> target, int length)
        where T : unmanaged, ILanes<T> =>
        Hadamard(left.Address(length), right.Address(length), target.Address(length), length);

    [MethodImpl(Kernel.Hot)]
    public static void Scale<T>(LaneBuffer<T> values, T factor)
        where T : unmanaged, ILanes<T>
    {
        for (nint i = 0; i < values.Length; i++)
        {
            values[i] *= factor;
        }
    }

    public static void Clear<T>(LaneBuffer<T> target, int length)
        where T : unmanaged, ILanes<T> => target.Slice(0, length).Span.Clear();

    public static void Copy<T>(LaneBuffer<T> source, LaneBuffer<T> target, int length)
        where T : unmanaged, ILanes<T> => source.Slice(0, length).Span.CopyTo(target.Span);

    [MethodImpl(Kernel.Hot)]
    private static T Dot<T>(T* left, T* right, int length)
        where T : unmanaged, ILanes<T>
    {
        T a = 0f, b = 0f, c = 0f, d = 0f;
        int t = 0;
        for (; t + 4 <= length; t += 4)
        {
            a = T.MulAdd(left[t], right[t], a);
            b = T.MulAdd(left[t + 1], right[t + 1], b);
            c = T.MulAdd(left[t + 2], right[t + 2], c);
            d = T.MulAdd(left[t + 3], right[t + 3], d);
        }

        for (; t < length; t++)
        {
            a = T.MulAdd(left[t], right[t], a);
        }

        return a + b + (c + d);
    }

    [MethodImpl(Kernel.Hot)]
    private static T Sum<T>(T* values, int length)
        where T : unmanaged, ILanes<T>
    {
        T sum = 0f;
        for (int t = 0; t < length; t++)
        {
            sum += values[t];
        }

        return sum;
    }

    [MethodImpl(Kernel.Hot)]
    private static void AddScaled<T>(T* target, T* source, T factor, int length)
        where T : unmanaged, ILanes<T>
    {
        for (int t = 0; t < length; t++)
        {
            target[t] = T.MulAdd(source[t], factor, target[t]);
        }
    }

    [MethodImpl(Kernel.Hot)]
    private static void Hadamard<T>(T* left, T* right, T* target, int length)
        where T : unmanaged, ILanes<T>
    {
        for (int t = 0; t < length; t++)
        {
            target[t] = left[t] * right[t];
        }
    }
}
