namespace CvMpFast.Files.Disk;

/// <summary>
/// One of deflate's codes, as a table that is indexed by the next bits of the stream. A longer code leads on to a
/// second table. An entry says all that its symbol means:
///     bits 0 to 7: the bits to consume, extra ones included;  8 to 11: those of the code alone;  12 to 15: its kind;
///     16 to 31: a literal, the least length or distance, or where the second table starts.
/// </summary>
internal sealed class HuffmanTable(int directBits, uint[] meanings)
{
    public const uint Literal = 1 << 15, Longer = 1 << 14, EndOfBlock = 1 << 13, Invalid = 1 << 12;
    public const int LongestCode = 15;

    /// <summary>Every second table is as large as the longest code needs, and each has at least two symbols.</summary>
    public uint[] Entries { get; } =
        new uint[(1 << directBits) + (((meanings.Length + 1) / 2) << Math.Max(LongestCode - directBits, 0))];

    /// <summary>Literals, the end of a block, and lengths, which have four symbols for each power of two.</summary>
    public static uint[] LiteralsAndLengths { get; } = [.. Enumerable.Range(0, 288).Select(symbol => symbol switch
    {
        < 256 => Literal | ((uint)symbol << 16),
        256 => EndOfBlock,
        < 285 => Range(symbol - 257, symbolsPerPower: 4, least: 3),
        285 => 258u << 16,
        _ => Invalid,
    })];

    public static uint[] Distances { get; } =
        [.. Enumerable.Range(0, 32).Select(code => code < 30 ? Range(code, symbolsPerPower: 2, least: 1) : Invalid)];

    /// <summary>The code in which a block's header gives the other codes' lengths.</summary>
    public static uint[] CodeLengths { get; } = [.. Enumerable.Range(0, 19).Select(symbol => (uint)symbol << 16)];

    /// <summary>Makes the table for each symbol's length. Codes go by length, and within one by symbol.</summary>
    public void Build(ReadOnlySpan<byte> lengths)
    {
        Span<int> next = stackalloc int[LongestCode + 2];
        next.Clear();
        foreach (byte length in lengths)
        {
            next[length + 1] += length > 0 ? 1 << (LongestCode - length) : 0;
        }

        for (int length = 1; length < next.Length; length++)
        {
            next[length] += next[length - 1];
        }

        // The codes must use up all bit patterns, but for a lone code of one bit, or none.
        const int Whole = 1 << LongestCode;
        if (next[^1] != Whole && (next[^1] != next[2] || next[^1] > Whole / 2))
        {
            throw new InvalidDataException("A block's code is not a Huffman code.");
        }

        var direct = Entries.AsSpan(0, 1 << directBits);
        direct.Fill(Invalid);
        for (int symbol = 0, free = direct.Length; symbol < lengths.Length; symbol++)
        {
            int length = lengths[symbol];
            if (length == 0)
            {
                continue;
            }

            // A code is sent from its highest bit, and the stream is read from its lowest.
            int code = Reversed(next[length]);
            next[length] += 1 << (LongestCode - length);
            if (length <= directBits)
            {
                Spread(direct, code, length, meanings[symbol]);
                continue;
            }

            ref uint link = ref direct[code & (direct.Length - 1)];
            if (link == Invalid)
            {
                link = Longer | ((uint)free << 16) | (uint)directBits;
                free += 1 << (LongestCode - directBits);
            }

            var second = Entries.AsSpan((int)(link >> 16), 1 << (LongestCode - directBits));
            Spread(second, code >> directBits, length - directBits, meanings[symbol]);
        }
    }

    /// <summary>A symbol's least value, and in its lowest bits the extra ones that are added to that.</summary>
    private static uint Range(int symbol, int symbolsPerPower, int least)
    {
        int extra = Math.Max((symbol / symbolsPerPower) - 1, 0);
        return (uint)(((least + ((symbol - (extra * symbolsPerPower)) << extra)) << 16) | extra);
    }

    private static int Reversed(int code)
    {
        code = ((code & 0x5555) << 1) | ((code >> 1) & 0x5555);
        code = ((code & 0x3333) << 2) | ((code >> 2) & 0x3333);
        code = ((code & 0x0F0F) << 4) | ((code >> 4) & 0x0F0F);
        return (((code & 0xFF) << 8) | (code >> 8)) >> (16 - LongestCode);
    }

    /// <summary>Fills each place whose lowest bits are the code.</summary>
    private static void Spread(Span<uint> table, int code, int length, uint meaning)
    {
        uint entry = meaning + (uint)(length | (length << 8));
        for (int place = code; place < table.Length; place += 1 << length)
        {
            table[place] = entry;
        }
    }
}
