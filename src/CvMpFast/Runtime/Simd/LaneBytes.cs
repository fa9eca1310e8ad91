using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>Stores each lane's values as signed bytes on a scale of the lane's own, four to a 32-bit word.</summary>
internal static class LaneBytes
{
    public const int PerWord = 4;

    /// <summary>A lane's largest value is this count. Rounding adds under 0.1% to the variance.</summary>
    public const float Largest = 127;

    public static int Words(int values) => (values + PerWord - 1) / PerWord;

    /// <summary>Fills the words from four times as many values, and returns what a count of 1 stands for.</summary>
    [MethodImpl(Kernel.Hot)]
    public static T Pack<T>(LaneBuffer<T> values, LaneBuffer<T> words)
        where T : unmanaged, ILanes<T>
    {
        T largest = 1e-20f;
        for (nint i = 0; i < PerWord * words.Length; i++)
        {
            largest = T.Max(largest, T.Abs(values[i]));
        }

        T counts = Largest / largest;
        for (nint word = 0; word < words.Length; word++)
        {
            var four = values.Row(word, PerWord);
            words[word] = Byte(four[0] * counts) | T.ShiftLeft(Byte(four[1] * counts), 8)
                | T.ShiftLeft(Byte(four[2] * counts), 16) | T.ShiftLeft(Byte(four[3] * counts), 24);
        }

        return largest / Largest;
    }

    /// <summary>
    /// The reverse of <see cref="Pack"/>, where a count of 1 is to stand for <paramref name="unit"/>.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static void Unpack<T>(LaneBuffer<T> words, T unit, LaneBuffer<T> values)
        where T : unmanaged, ILanes<T>
    {
        // A byte is moved to the top of its lane, where its sign is the integer's.
        T top = T.FromBits(0xFF000000), factor = unit * (1f / (1 << 24));
        for (nint word = 0; word < words.Length; word++)
        {
            var four = values.Row(word, PerWord);
            T bytes = words[word];
            four[0] = T.IntegerToFloat(T.ShiftLeft(bytes, 24)) * factor;
            four[1] = T.IntegerToFloat(T.ShiftLeft(bytes, 16) & top) * factor;
            four[2] = T.IntegerToFloat(T.ShiftLeft(bytes, 8) & top) * factor;
            four[3] = T.IntegerToFloat(bytes & top) * factor;
        }
    }

    /// <summary>Adding the bias rounds a float, and leaves the integer in its lowest bits.</summary>
    [MethodImpl(Kernel.Inline)]
    private static T Byte<T>(T count)
        where T : unmanaged, ILanes<T> => (count + Trigonometry.RoundingBias) & T.FromBits(0xFF);
}
