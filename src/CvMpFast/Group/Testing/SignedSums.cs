using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Group;

/// <summary>Four vectors of voxels, which share the reading of a pattern of signs.</summary>
internal struct Tile<T>
    where T : unmanaged, ILanes<T>
{
    public const int Vectors = 4;

    public T A, B, C, D;

    [MethodImpl(Kernel.Inline)]
    public static Tile<T> operator +(in Tile<T> x, in Tile<T> y) =>
        new() { A = x.A + y.A, B = x.B + y.B, C = x.C + y.C, D = x.D + y.D };

    [MethodImpl(Kernel.Inline)]
    public static Tile<T> operator -(in Tile<T> x, in Tile<T> y) =>
        new() { A = x.A - y.A, B = x.B - y.B, C = x.C - y.C, D = x.D - y.D };

    [MethodImpl(Kernel.Inline)]
    public readonly Tile<T> PlusSquares(in Tile<T> x) => new()
    {
        A = T.MulAdd(x.A, x.A, A),
        B = T.MulAdd(x.B, x.B, B),
        C = T.MulAdd(x.C, x.C, C),
        D = T.MulAdd(x.D, x.D, D),
    };
}

/// <summary>
/// The sum s'x of the subjects' values x in a tile, under any pattern of signs s. A set of five subjects has only 32
/// sums, and thousands of patterns use them. So they are tabulated, and a pattern adds up one entry for each set.
/// </summary>
internal readonly struct SignedSums<T>(Arena arena, SignFlips flips)
    where T : unmanaged, ILanes<T>
{
    private const int Entries = 1 << SignFlips.SetSize;

    /// <summary>As [set][code].</summary>
    private readonly LaneBuffer<Tile<T>> _table = arena.Take<Tile<T>>(flips.Sets * Entries);

    /// <summary>Where the caller puts x. The subjects that fill up the last set have 0.</summary>
    public LaneBuffer<Tile<T>> Values { get; } = arena.Take<Tile<T>>(flips.Sets * SignFlips.SetSize);

    /// <summary>Each subject doubles its set's entries: one half adds its value, and the other subtracts it.</summary>
    [MethodImpl(Kernel.Hot)]
    public void Tabulate()
    {
        for (int subject = 0; subject < Values.Length; subject++)
        {
            var entries = _table.Row(subject / SignFlips.SetSize, Entries);
            for (int code = 0, bit = 1 << (subject % SignFlips.SetSize); code < bit; code++)
            {
                var earlier = bit == 1 ? default : entries[code];
                entries[code] = earlier + Values[subject];
                entries[code + bit] = earlier - Values[subject];
            }
        }
    }

    [MethodImpl(Kernel.Inline)]
    public Tile<T> Under(ReadOnlySpan<byte> codes)
    {
        var entries = _table;
        Tile<T> sum = default;
        foreach (byte code in codes)
        {
            sum += entries[code];
            entries = entries.From(Entries);
        }

        return sum;
    }
}
