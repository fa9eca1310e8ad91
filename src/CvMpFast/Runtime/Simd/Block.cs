using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace CvMpFast.Runtime;

/// <summary>
/// A block is 16 voxels: one cache line, and one, two or four vectors. Arrays are padded to whole blocks, so no kernel
/// has a tail. Sums keep 16 partial sums at every width and add them in one order, so the width never changes a bit.
/// </summary>
internal static unsafe class Block
{
    public const int Size = 16;

    /// <summary>The rows that <see cref="DotRows"/> takes at once.</summary>
    public const int Rows = 4;

    public static int Count(int items) => (items + Size - 1) / Size;

    public static int Pad(int items) => Count(items) * Size;

    /// <summary>A list of voxels, filled up to whole blocks with −1.</summary>
    public static int[] Padded(int[] voxels) =>
        [.. voxels, .. Enumerable.Repeat(-1, Pad(voxels.Length) - voxels.Length).ToArray()];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Vectors<T>()
        where T : unmanaged, ILanes<T> => Size / T.Count;

    /// <summary>The sum of a buffer's first block.</summary>
    [MethodImpl(Kernel.Inline)]
    public static float Sum<T>(LaneBuffer<T> block)
        where T : unmanaged => Sum(block.Floats.Address(Size));

    /// <summary>The sums of a buffer's first four blocks.</summary>
    [MethodImpl(Kernel.Inline)]
    public static void SumFour<T>(LaneBuffer<T> blocks, LaneBuffer<float> sums)
        where T : unmanaged => SumFour(blocks.Floats.Address(4 * Size), sums.Address(4));

    /// <summary>Σ left · right over all lanes of whole blocks.</summary>
    [MethodImpl(Kernel.Inline)]
    public static float Dot<T>(LaneBuffer<T> left, LaneBuffer<T> right, int vectors)
        where T : unmanaged, ILanes<T> => Dot(left.Address(vectors), right.Address(vectors), vectors);

    /// <summary>
    /// The products of four consecutive rows with one other of their length. Four sums hide the latency.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static void DotRows<T>(LaneBuffer<T> rows, LaneBuffer<T> other, LaneBuffer<float> products)
        where T : unmanaged, ILanes<T>
    {
        nint length = other.Length;
        T* row = rows.Address(Rows * length), values = other.Address(length);
        float* partial = stackalloc float[Rows * Size];
        for (int first = 0; first < Vectors<T>(); first++)
        {
            T a = 0f, b = 0f, c = 0f, d = 0f;
            for (nint i = first; i < length; i += Vectors<T>())
            {
                T value = values[i];
                a = T.MulAdd(row[i], value, a);
                b = T.MulAdd(row[i + length], value, b);
                c = T.MulAdd(row[i + (2 * length)], value, c);
                d = T.MulAdd(row[i + (3 * length)], value, d);
            }

            ((T*)partial)[first] = a;
            ((T*)(partial + Size))[first] = b;
            ((T*)(partial + (2 * Size)))[first] = c;
            ((T*)(partial + (3 * Size)))[first] = d;
        }

        SumFour(partial, products.Address(Rows));
    }

    [MethodImpl(Kernel.Inline)]
    public static void Add<T>(LaneBuffer<T> sum, LaneBuffer<T> addend, int vectors)
        where T : unmanaged, ILanes<T> => Add(sum.Address(vectors), addend.Address(vectors), vectors);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Sum(void* block)
    {
        var four = Fold((Vector128<float>*)block);
        var two = four + Vector128.Shuffle(four, Vector128.Create(2, 3, 0, 1));
        return two[0] + two[1];
    }

    /// <summary>The sums of four consecutive blocks, by a transposition that adds as it goes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void SumFour(void* blocks, float* sums)
    {
        var quarters = (Vector128<float>*)blocks;
        var firstTwo = Pairwise(Fold(quarters), Fold(quarters + 4));
        Pairwise(firstTwo, Pairwise(Fold(quarters + 8), Fold(quarters + 12))).Store(sums);
    }

    [MethodImpl(Kernel.Hot)]
    private static float Dot<T>(T* left, T* right, int vectors)
        where T : unmanaged, ILanes<T>
    {
        T a = 0f, b = 0f, c = 0f, d = 0f;
        for (T* end = left + vectors; left < end; left += Vectors<T>(), right += Vectors<T>())
        {
            a = T.MulAdd(left[0], right[0], a);
            b = Vectors<T>() > 1 ? T.MulAdd(left[1], right[1], b) : b;
            c = Vectors<T>() > 2 ? T.MulAdd(left[2], right[2], c) : c;
            d = Vectors<T>() > 2 ? T.MulAdd(left[3], right[3], d) : d;
        }

        // A block has one, two or four vectors, and the others' sums lie beyond it.
        ReadOnlySpan<T> partial = [a, b, c, d];
        fixed (T* first = partial)
        {
            return Sum(first);
        }
    }

    [MethodImpl(Kernel.Hot)]
    private static void Add<T>(T* sum, T* addend, int vectors)
        where T : unmanaged, ILanes<T>
    {
        T* end = sum + vectors;
        for (; sum + 4 <= end; sum += 4, addend += 4)
        {
            sum[0] += addend[0];
            sum[1] += addend[1];
            sum[2] += addend[2];
            sum[3] += addend[3];
        }

        for (; sum < end; sum++, addend++)
        {
            *sum += *addend;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<float> Fold(Vector128<float>* quarters) =>
        quarters[0] + quarters[1] + (quarters[2] + quarters[3]);

    /// <summary>The sums of neighbouring lanes: two from the left and two from the right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<float> Pairwise(Vector128<float> left, Vector128<float> right) =>
        Sse.IsSupported ? Sse.Shuffle(left, right, 0b10_00_10_00) + Sse.Shuffle(left, right, 0b11_01_11_01)
        : AdvSimd.Arm64.IsSupported ? AdvSimd.Arm64.AddPairwise(left, right)
        : Vector128.Create(left[0] + left[1], left[2] + left[3], right[0] + right[1], right[2] + right[3]);
}
