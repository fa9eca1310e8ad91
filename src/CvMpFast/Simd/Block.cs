using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace CvMpFast.Simd;

/// <summary>
/// A block is 16 voxels: one cache line, and one, two or four vectors. Arrays are padded to whole blocks, so no kernel
/// has a tail. Sums keep 16 partial sums at every width and add them in one order, so the width never changes a bit.
/// </summary>
internal static unsafe class Block
{
    public const int Size = 16;

    public static int Count(int items) => (items + Size - 1) / Size;

    public static int Pad(int items) => Count(items) * Size;

    /// <summary>How many vectors make a block.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Vectors<T>()
        where T : unmanaged, ILanes<T> => Size / T.Count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float Sum(void* block)
    {
        var quarters = (Vector128<float>*)block;
        var four = (quarters[0] + quarters[1]) + (quarters[2] + quarters[3]);
        var two = four + Vector128.Shuffle(four, Vector128.Create(2, 3, 0, 1));
        return two[0] + two[1];
    }

    /// <summary>The sums of four consecutive blocks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SumFour(void* blocks, float* sums)
    {
        sums[0] = Sum(blocks);
        sums[1] = Sum((float*)blocks + Size);
        sums[2] = Sum((float*)blocks + (2 * Size));
        sums[3] = Sum((float*)blocks + (3 * Size));
    }

    /// <summary>Σ left · right over arrays of whole blocks.</summary>
    [MethodImpl(Kernel.Hot)]
    public static float Dot<T>(T* left, T* right, int vectors)
        where T : unmanaged, ILanes<T>
    {
        Unsafe.SkipInit(out BlockOfFloats partial);
        for (int first = 0; first < Vectors<T>(); first++)
        {
            T sum = 0f;
            for (int i = first; i < vectors; i += Vectors<T>())
            {
                sum = T.MulAdd(left[i], right[i], sum);
            }

            ((T*)&partial)[first] = sum;
        }

        return Sum(&partial);
    }

    /// <summary>sum += addend.</summary>
    [MethodImpl(Kernel.Hot)]
    public static void Add<T>(T* sum, T* addend, int vectors)
        where T : unmanaged, ILanes<T>
    {
        for (int i = 0; i < vectors; i++)
        {
            sum[i] += addend[i];
        }
    }
}

/// <summary>One block on the stack.</summary>
[InlineArray(Block.Size)]
internal struct BlockOfFloats
{
    private float _first;
}
