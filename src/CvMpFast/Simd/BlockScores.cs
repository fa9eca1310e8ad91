using System.Runtime.CompilerServices;

namespace CvMpFast.Simd;

/// <summary>The inner loop of a search for peaks: one block of points against one vector of regressors.</summary>
internal static unsafe class BlockScores
{
    /// <summary>Points that are summed together, which keeps two FMA units busy.</summary>
    private const int Group = 8;

    /// <summary>
    /// For each of the block's points p, squares[p] += (Σ weights[k] · tile[k][p])². Returns the largest of those sums
    /// and
    /// <paramref name="largest"/>, lane by lane.
    /// </summary>
    /// <param name="tile">A block of floats for each k.</param>
    /// <param name="weights">A vector for each k.</param>
    /// <param name="squares">A vector for each point.</param>
    /// <param name="isFirst">Whether the sums start at 0.</param>
    /// <param name="largest">The largest so far.</param>
    [MethodImpl(Kernel.Hot)]
    public static T AddSquares<T>(
        LaneBuffer<float> tile, LaneBuffer<T> weights, LaneBuffer<T> squares, bool isFirst, T largest)
        where T : unmanaged, ILanes<T>
    {
        float* values = tile.Address(weights.Length * Block.Size);
        T* first = weights.Address(weights.Length), end = first + weights.Length, sums = squares.Address(Block.Size);
        T kept = isFirst ? 0f : 1f;
        for (int point = 0; point < Block.Size; point += Group, sums += Group)
        {
            T a = 0f, b = 0f, c = 0f, d = 0f, e = 0f, f = 0f, g = 0f, h = 0f;
            float* entry = values + point;
            for (T* next = first; next < end; next++, entry += Block.Size)
            {
                T weight = *next;
                a = T.MulAdd(weight, entry[0], a);
                b = T.MulAdd(weight, entry[1], b);
                c = T.MulAdd(weight, entry[2], c);
                d = T.MulAdd(weight, entry[3], d);
                e = T.MulAdd(weight, entry[4], e);
                f = T.MulAdd(weight, entry[5], f);
                g = T.MulAdd(weight, entry[6], g);
                h = T.MulAdd(weight, entry[7], h);
            }

            a = T.Max(sums[0] = T.MulAdd(a, a, sums[0] * kept), sums[1] = T.MulAdd(b, b, sums[1] * kept));
            c = T.Max(sums[2] = T.MulAdd(c, c, sums[2] * kept), sums[3] = T.MulAdd(d, d, sums[3] * kept));
            e = T.Max(sums[4] = T.MulAdd(e, e, sums[4] * kept), sums[5] = T.MulAdd(f, f, sums[5] * kept));
            g = T.Max(sums[6] = T.MulAdd(g, g, sums[6] * kept), sums[7] = T.MulAdd(h, h, sums[7] * kept));
            largest = T.Max(largest, T.Max(T.Max(a, c), T.Max(e, g)));
        }

        return largest;
    }
}
