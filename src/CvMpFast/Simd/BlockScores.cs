using System.Runtime.CompilerServices;

namespace CvMpFast.Simd;

/// <summary>
/// The inner loop of a search for peaks: one block of points against one vector of regressors. Both are 16-bit
/// integers, two coefficients to a lane, which halves the multiplications. Their rounding moves a score by about 0.001.
/// </summary>
internal static unsafe class BlockScores
{
    /// <summary>
    /// What 1 is as an integer: in the points' standard deviations, and in a regressor of unit length.
    /// </summary>
    public const float PointUnit = 256, WeightUnit = 16_384;

    /// <summary>Points that are summed together, which keeps two multipliers busy.</summary>
    private const int Group = 8;

    /// <summary>
    /// Rounds rows of floats, times a unit, and puts each two in the place of one. Returns those packed rows.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static LaneBuffer<T> Pack<T>(LaneBuffer<T> rows, int rowLength, float unit)
        where T : unmanaged, ILanes<T>
    {
        nint packed = 0;
        for (nint first = 0; first < rows.Length; first += 2 * rowLength)
        {
            for (nint i = first; i < first + rowLength; i++)
            {
                T high = i + rowLength < rows.Length ? rows[i + rowLength] : 0f;
                rows[packed++] = (Whole(rows[i] * unit) & T.FromBits(0xFFFF)) | T.ShiftLeft(Whole(high * unit), 16);
            }
        }

        return rows.Slice(0, packed);
    }

    /// <summary>
    /// For each of the block's points p, squares[p] += (Σ weights[k] · tile[k][p])². Returns the largest of those sums
    /// and <paramref name="largest"/>, lane by lane. They have the square of both units.
    /// </summary>
    /// <param name="tile">A packed block for each two k.</param>
    /// <param name="weights">A packed vector for each two k.</param>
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
                a = T.AddBits(a, T.DotHalves(weight, entry[0]));
                b = T.AddBits(b, T.DotHalves(weight, entry[1]));
                c = T.AddBits(c, T.DotHalves(weight, entry[2]));
                d = T.AddBits(d, T.DotHalves(weight, entry[3]));
                e = T.AddBits(e, T.DotHalves(weight, entry[4]));
                f = T.AddBits(f, T.DotHalves(weight, entry[5]));
                g = T.AddBits(g, T.DotHalves(weight, entry[6]));
                h = T.AddBits(h, T.DotHalves(weight, entry[7]));
            }

            a = T.Max(sums[0] = PlusSquare(sums[0] * kept, a), sums[1] = PlusSquare(sums[1] * kept, b));
            c = T.Max(sums[2] = PlusSquare(sums[2] * kept, c), sums[3] = PlusSquare(sums[3] * kept, d));
            e = T.Max(sums[4] = PlusSquare(sums[4] * kept, e), sums[5] = PlusSquare(sums[5] * kept, f));
            g = T.Max(sums[6] = PlusSquare(sums[6] * kept, g), sums[7] = PlusSquare(sums[7] * kept, h));
            largest = T.Max(largest, T.Max(T.Max(a, c), T.Max(e, g)));
        }

        return largest;
    }

    [MethodImpl(Kernel.Inline)]
    private static T PlusSquare<T>(T sum, T integer)
        where T : unmanaged, ILanes<T> => T.MulAdd(T.IntegerToFloat(integer), T.IntegerToFloat(integer), sum);

    /// <summary>Adding the bias rounds a float, and leaves the integer in its lowest bits.</summary>
    [MethodImpl(Kernel.Inline)]
    private static T Whole<T>(T value)
        where T : unmanaged, ILanes<T> =>
        T.Min(T.Max(value, (float)-short.MaxValue), (float)short.MaxValue) + Trigonometry.RoundingBias;
}
