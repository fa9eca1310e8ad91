namespace CvMpFast.Files.Formats;

/// <summary>
/// One of deflate's codes, as a table that is indexed by the next bits of the stream. A longer code leads on to a
/// second table.
/// </summary>
internal sealed class HuffmanTable(int directBits, HuffmanEntry[] meanings)
{
    public const int LongestCode = 15;

    /// <summary>The most bytes of a joined copy. The inflater moves them as one vector of 256 bits.</summary>
    public const int LongestJoined = 32;

    /// <summary>Every second table is as large as the longest code needs, and each has at least two symbols.</summary>
    public HuffmanEntry[] Entries { get; } =
        new HuffmanEntry[(1 << directBits) + (((meanings.Length + 1) / 2) << Math.Max(LongestCode - directBits, 0))];

    /// <summary>Literals, the end of a block, and lengths, which have four symbols for each power of two.</summary>
    public static HuffmanEntry[] LiteralsAndLengths { get; } =
    [
        .. Enumerable.Range(0, 288).Select(symbol => symbol switch
        {
            < 256 => HuffmanEntry.Of(SymbolKind.Literal, symbol),
            256 => HuffmanEntry.Of(SymbolKind.EndOfBlock),
            < 285 => Range(symbol - 257, symbolsPerPower: 4, least: 3),
            285 => HuffmanEntry.Of(SymbolKind.Number, 258),
            _ => default,
        }),
    ];

    public static HuffmanEntry[] Distances { get; } =
        [.. Enumerable.Range(0, 32).Select(code => code < 30 ? Range(code, symbolsPerPower: 2, least: 1) : default)];

    /// <summary>The code in which a block's header gives the other codes' lengths.</summary>
    public static HuffmanEntry[] CodeLengths { get; } =
        [.. Enumerable.Range(0, 19).Select(symbol => HuffmanEntry.Of(SymbolKind.Number, symbol))];

    private Span<HuffmanEntry> Direct => Entries.AsSpan(0, 1 << directBits);

    /// <summary>Makes the table for each symbol's length. Codes go by length, and within one by symbol.</summary>
    public void Build(ReadOnlySpan<byte> lengths)
    {
        Span<int> starts = stackalloc int[LongestCode + 2];
        Span<short> symbols = stackalloc short[lengths.Length];
        SortByLength(lengths, symbols, starts);

        // The table is right for the codes so far when it has 2^length entries. Doubling it keeps that so.
        var direct = Direct;
        direct[0] = default;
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
                    direct[place] = meanings[symbol].After(length);
                    continue;
                }

                ref var link = ref direct[place & (direct.Length - 1)];
                if (link.Kind == SymbolKind.Invalid)
                {
                    link = HuffmanEntry.Of(SymbolKind.Longer, free).After(directBits);
                    free += 1 << (LongestCode - directBits);
                }

                var second = Entries.AsSpan(link.Value, 1 << (LongestCode - directBits));
                for (place >>= directBits; place < second.Length; place += 1 << (length - directBits))
                {
                    second[place] = meanings[symbol].After(length - directBits);
                }
            }
        }
    }

    /// <summary>
    /// Where a short length and the code of its distance both fit in the direct bits, and the copy cannot overlap its
    /// source, makes one entry of the two.
    /// </summary>
    public void Join(HuffmanTable distances)
    {
        Span<HuffmanEntry> direct = Direct, following = distances.Direct;

        // A length of n bits has the places p + 2^n · rest, for some p < 2^n, and the distance's code starts the rest.
        // Only rare lengths have their p beyond the table's first quarter.
        for (int place = 0; place < direct.Length / 4; place++)
        {
            var first = direct[place];
            if (first.Kind != SymbolKind.Number || place >> first.Bits != 0 || first.Bits > directBits)
            {
                continue;
            }

            int length = first.Value + (int)first.Extra((uint)place), room = directBits - first.Bits;
            for (int rest = 0; rest < 1 << room && length <= LongestJoined; rest++)
            {
                ref var distance = ref following[rest & (following.Length - 1)];
                if (distance.Kind == SymbolKind.Number && distance.CodeBits <= room && length <= distance.Value)
                {
                    direct[place | (rest << first.Bits)] = distance.AsCopy(length).After(first.Bits);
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

    /// <summary>A symbol's least value, and the extra bits that are added to that.</summary>
    private static HuffmanEntry Range(int symbol, int symbolsPerPower, int least)
    {
        int extra = Math.Max((symbol / symbolsPerPower) - 1, 0);
        return HuffmanEntry.Of(SymbolKind.Number, least + ((symbol - (extra * symbolsPerPower)) << extra), extra);
    }

    private static int Reversed(int code)
    {
        code = ((code & 0x5555) << 1) | ((code >> 1) & 0x5555);
        code = ((code & 0x3333) << 2) | ((code >> 2) & 0x3333);
        code = ((code & 0x0F0F) << 4) | ((code >> 4) & 0x0F0F);
        return (((code & 0xFF) << 8) | (code >> 8)) >> (16 - LongestCode);
    }
}
