using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>
/// The sums s'x of some products x of the subjects under patterns of signs s, in a tile of voxels. A set of five
/// subjects has only 32 sums, and thousands of patterns use them. So they are tabulated, and a pattern adds up one
/// entry for each set.
/// </summary>
internal sealed class SignedSums<T>(Arena arena, SignFlips flips, int products)
    where T : unmanaged, ILanes<T>
{
    /// <summary>The vectors of a tile. They share the reading of a pattern.</summary>
    public const int Tile = 4;

    private const int SetLength = SignFlips.Codes * Tile;

    /// <summary>As [product][set][code][vector].</summary>
    private readonly LaneBuffer<T> _tables = arena.Take<T>((long)products * flips.Sets * SetLength);

    /// <summary>
    /// Tabulates one vector of a product, x = left ⊙ right. Each subject doubles its set's entries: one half adds its
    /// value, and the other subtracts it.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public void Tabulate(int product, int vector, LaneBuffer<T> left, LaneBuffer<T> right)
    {
        for (int subject = 0; subject < right.Length; subject++)
        {
            var (set, bit) = Math.DivRem(subject, SignFlips.SetSize);
            var entries = _tables.Row((product * flips.Sets) + set, SetLength);
            T value = left[subject] * right[subject];
            for (int i = vector, half = Tile << bit; i < half; i += Tile)
            {
                T earlier = bit == 0 ? 0f : entries[i];
                entries[i] = earlier + value;
                entries[i + half] = earlier - value;
            }
        }
    }

    /// <summary>Writes one pattern's sums as [product][vector].</summary>
    [MethodImpl(Kernel.Hot)]
    public void Write(int pattern, LaneBuffer<T> sums)
    {
        for (int product = 0; product < products; product++)
        {
            var row = sums.Row(product, Tile);
            (row[0], row[1], row[2], row[3]) =
                Sum(_tables.Row(product, flips.Sets * SetLength), flips.Entries.Row(pattern, flips.Sets));
        }
    }

    /// <summary>
    /// The next pattern from this one on, or their count, under which some voxel's ratio exceeds that pattern's least.
    /// With the squares of the sums of the first, untested products and of the others, that is
    ///     tested / (1 − untested − tested) > least,  or  (1 + least) tested + least · untested > least.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    public int NextAbove(int pattern, LaneBuffer<float> leastRatios, int untested)
    {
        nint sets = flips.Sets, count = products;
        var (tables, entries) = (_tables, flips.Entries);
        for (; pattern < leastRatios.Length; pattern++)
        {
            T least = leastRatios[pattern], a = 0f, b = 0f, c = 0f, d = 0f;
            for (nint product = 0; product < count; product++)
            {
                var (e, f, g, h) = Sum(tables.Row(product, sets * SetLength), entries.Row(pattern, sets));
                T weight = product < untested ? least : least + 1f;
                (a, b) = (T.MulAdd(e * e, weight, a), T.MulAdd(f * f, weight, b));
                (c, d) = (T.MulAdd(g * g, weight, c), T.MulAdd(h * h, weight, d));
            }

            if (T.AnyLess(least, T.Max(T.Max(a, b), T.Max(c, d))))
            {
                break;
            }
        }

        return pattern;
    }

    [MethodImpl(Kernel.Inline)]
    private static (T, T, T, T) Sum(LaneBuffer<T> table, LaneBuffer<int> entries)
    {
        var rows = table.As<(T, T, T, T)>();
        var (a, b, c, d) = rows[entries[0]];
        for (nint set = 1; set < entries.Length; set++)
        {
            ref var entry = ref rows[entries[set]];
            (a, b, c, d) = (a + entry.Item1, b + entry.Item2, c + entry.Item3, d + entry.Item4);
        }

        return (a, b, c, d);
    }
}
