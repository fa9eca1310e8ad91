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
        Span<int> starts = stackalloc int[LongestCode + 2];
        Span<short> symbols = stackalloc short[lengths.Length];
        SortByLength(lengths, symbols, starts);

        // The table is right for the codes so far when it has 2^length entries. Doubling it keeps that so.
        var direct = Entries.AsSpan(0, 1 << directBits);
        direct[0] = Invalid;
        for (int length = 1, code = 0, free = direct.Length; length <= LongestCode; length++)
        {
            if (length <= directBits)
            {
                direct[..(1 << (length - 1))].CopyTo(direct[(1 << (length - 1))..]);
            }

            foreach (short symbol in symbols[starts[length]..starts[length + 1]])
            {
                // A code is sent from its highest bit, and the stream is read from its lowest.
                int place = Reversed(code);
                code += 1 << (LongestCode - length);
                if (length <= directBits)
                {
                    direct[place] = Entry(meanings[symbol], length);
                    continue;
                }

                ref uint link = ref direct[place & (direct.Length - 1)];
                if (link == Invalid)
                {
                    link = Longer | ((uint)free << 16) | (uint)directBits;
                    free += 1 << (LongestCode - directBits);
                }

                var second = Entries.AsSpan((int)(link >> 16), 1 << (LongestCode - directBits));
                for (place >>= directBits; place < second.Length; place += 1 << (length - directBits))
                {
                    second[place] = Entry(meanings[symbol], length - directBits);
                }
            }
        }
    }

    /// <summary>Lists the symbols, and where those of each length start, if the lengths make a code.</summary>
    private static void SortByLength(ReadOnlySpan<byte> lengths, Span<short> symbols, Span<int> starts)
    {
        starts.Clear();
        foreach (byte length in lengths)
        {
            starts[length + 1]++;
        }

        // The codes must use up all bit patterns, but for a lone code of one bit, or none.
        int used = 0, codes = lengths.Length - starts[1];
        bool isLone = codes <= 1 && codes == starts[2];
        for (int length = 1; length <= LongestCode; length++)
        {
            used += starts[length + 1] << (LongestCode - length);
            starts[length + 1] += starts[length];
        }

        if (used != 1 << LongestCode && !isLone)
        {
            throw new InvalidDataException("A block's code is not a Huffman code.");
        }

        Span<int> next = stackalloc int[starts.Length];
        starts.CopyTo(next);
        for (int symbol = 0; symbol < lengths.Length; symbol++)
        {
            symbols[next[lengths[symbol]]++] = (short)symbol;
        }
    }

    private static uint Entry(uint meaning, int length) => meaning + (uint)(length | (length << 8));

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
}
