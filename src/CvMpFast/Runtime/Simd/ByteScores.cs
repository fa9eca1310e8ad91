using System.Runtime.CompilerServices;

namespace CvMpFast.Runtime;

/// <summary>
/// The inner loop of a search for peaks: a tile of voxels against one vector of regressors. Both are bytes, four
/// coefficients to a lane, which quarters the multiplications. A lane's two 16-bit halves each sum two of the four.
/// </summary>
internal static unsafe class ByteScores
{
    /// <summary>The voxels of a tile. They stay in the first cache while all regressors pass.</summary>
    public const int TileVoxels = 64;

    /// <summary>The most words in one sum. More would leave each weight too few counts.</summary>
    public const int MostWords = 24;

    /// <summary>Packed weights open with what a count stands for, and with where their sums start.</summary>
    public const int Header = 2;

    /// <summary>A tile has a row for each word. A vector that starts at its last voxel fits in the row too.</summary>
    private const int Row = TileVoxels + Block.Size;

    /// <summary>Voxels that are summed together, which keeps two multipliers busy.</summary>
    private const int Group = 8;

    /// <summary>The CPU multiplies a signed byte by an unsigned one, so a voxel's bytes have 128 added.</summary>
    private const uint Offsets = 0x80808080;

    /// <summary>Two weights' products with bytes of up to 255 must fit in 16 bits.</summary>
    private const float LargestWeight = 64;

    /// <summary>A half's sum, less the offsets, fits in 16 bits if its weights' sizes add up to at most this.</summary>
    private const float LargestTotal = short.MaxValue / LaneBytes.Largest;

    /// <summary>Takes the voxels' scores in order, two at a time, in counts of the weights.</summary>
    private interface ISink<T>
    {
        void Take(T first, T second);
    }

    /// <summary>Room for the voxels of a tile, as [word][voxel].</summary>
    public static LaneBuffer<float> NewTile(Arena arena, int words) => arena.Take<float>(words * Row);

    /// <summary>
    /// Copies a vector of voxels into a tile, from one column on. Those that are not wanted may be written over later.
    /// <paramref name="words"/> start at the first voxel's first word of <see cref="LaneBytes"/>.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    public static void SetVoxels<T>(LaneBuffer<float> tile, int column, LaneBuffer<float> words)
        where T : unmanaged, ILanes<T>
    {
        for (nint from = 0, to = column; to < tile.Length; from += T.Count, to += Row)
        {
            Lane.At<T>(tile, to) = Lane.At<T>(words, from) ^ T.FromBits(Offsets);
        }
    }

    /// <summary>
    /// Rounds each lane's weights as finely as the sums allow, and packs them. What the rounding missed takes their
    /// place: about 3% of their length.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public static void Pack<T>(LaneBuffer<T> weights, LaneBuffer<T> packed)
        where T : unmanaged, ILanes<T>
    {
        var words = packed.From(Header);
        T unit = UnitOf(weights), counts = 1f / unit, start = 0f;
        words.Clear();
        for (int k = 0; k < weights.Length; k++)
        {
            // Adding the bias rounds a float, and leaves the integer in its lowest bits.
            T biased = T.MulAdd(weights[k], counts, Trigonometry.RoundingBias);
            words[k / LaneBytes.PerWord] |= T.ShiftLeft(biased & T.FromBits(0xFF), 8 * (k % LaneBytes.PerWord));
            weights[k] = T.MulAdd(Trigonometry.RoundingBias - biased, unit, weights[k]);
        }

        for (nint word = 0; word < words.Length; word++)
        {
            start = T.AddHalves(start, T.DotBytes(T.FromBits(Offsets), words[word]));
        }

        // In each half, −x = ~x + 1.
        packed[0] = unit;
        packed[1] = T.AddHalves(start ^ T.FromBits(uint.MaxValue), T.FromBits(0x00010001));
    }

    /// <summary>For each voxel v of the tile, scores[v] += factors[v] · Σ weights[k] · tile[v][k].</summary>
    [MethodImpl(Kernel.Hot)]
    public static void Add<T>(
        LaneBuffer<float> tile, LaneBuffer<float> factors, LaneBuffer<T> packed, LaneBuffer<T> scores)
        where T : unmanaged, ILanes<T>
    {
        var sums = new Sums<T>(scores.Address(TileVoxels), packed[0]);
        Score(tile, factors, packed, ref sums);
    }

    /// <summary>The largest square of what <see cref="Add"/> would add. It stores no score.</summary>
    [MethodImpl(Kernel.Hot)]
    public static T LargestSquare<T>(LaneBuffer<float> tile, LaneBuffer<float> factors, LaneBuffer<T> packed)
        where T : unmanaged, ILanes<T>
    {
        Largest<T> largest = default;
        Score(tile, factors, packed, ref largest);
        T size = largest.Size * packed[0];
        return size * size;
    }

    [MethodImpl(Kernel.Inline)]
    private static void Score<T, TSink>(
        LaneBuffer<float> tile, LaneBuffer<float> factors, LaneBuffer<T> packed, ref TSink sink)
        where T : unmanaged, ILanes<T>
        where TSink : struct, ISink<T>
    {
        float* group = tile.Address((packed.Length - Header) * Row), factor = factors.Address(TileVoxels);
        T* first = packed.Address(packed.Length) + Header, end = first + packed.Length - Header;
        T start = packed[1];
        for (float* last = factor + TileVoxels; factor < last; factor += Group, group += Group)
        {
            T a = start, b = start, c = start, d = start, e = start, f = start, g = start, h = start;
            float* entry = group;
            for (T* next = first; next < end; next++, entry += Row)
            {
                T weight = *next;
                a = T.AddHalves(a, T.DotBytes(entry[0], weight));
                b = T.AddHalves(b, T.DotBytes(entry[1], weight));
                c = T.AddHalves(c, T.DotBytes(entry[2], weight));
                d = T.AddHalves(d, T.DotBytes(entry[3], weight));
                e = T.AddHalves(e, T.DotBytes(entry[4], weight));
                f = T.AddHalves(f, T.DotBytes(entry[5], weight));
                g = T.AddHalves(g, T.DotBytes(entry[6], weight));
                h = T.AddHalves(h, T.DotBytes(entry[7], weight));
            }

            sink.Take(Total(a) * factor[0], Total(b) * factor[1]);
            sink.Take(Total(c) * factor[2], Total(d) * factor[3]);
            sink.Take(Total(e) * factor[4], Total(f) * factor[5]);
            sink.Take(Total(g) * factor[6], Total(h) * factor[7]);
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static T Total<T>(T halves)
        where T : unmanaged, ILanes<T> => T.IntegerToFloat(T.DotHalves(halves, T.FromBits(0x00010001)));

    /// <summary>The least that a count can stand for. Rounding may add half a count to each weight.</summary>
    [MethodImpl(Kernel.Inline)]
    private static T UnitOf<T>(LaneBuffer<T> weights)
        where T : unmanaged, ILanes<T>
    {
        T largest = 1e-20f, lower = 0f, upper = 0f;
        for (nint k = 0; k < weights.Length; k++)
        {
            T size = T.Abs(weights[k]);
            largest = T.Max(largest, size);
            if (k % LaneBytes.PerWord < 2)
            {
                lower += size;
            }
            else
            {
                upper += size;
            }
        }

        float room = LargestTotal - LaneBytes.Words((int)weights.Length);
        return T.Max(largest / LargestWeight, T.Max(lower, upper) / room);
    }

    private struct Sums<T>(T* next, T unit) : ISink<T>
        where T : unmanaged, ILanes<T>
    {
        [MethodImpl(Kernel.Inline)]
        public void Take(T first, T second)
        {
            next[0] = T.MulAdd(first, unit, next[0]);
            next[1] = T.MulAdd(second, unit, next[1]);
            next += 2;
        }
    }

    private struct Largest<T> : ISink<T>
        where T : unmanaged, ILanes<T>
    {
        public T Size;

        [MethodImpl(Kernel.Inline)]
        public void Take(T first, T second) => Size = T.Max(Size, T.Max(T.Abs(first), T.Abs(second)));
    }
}
