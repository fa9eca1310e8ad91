using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using CvMpFast.Runtime;
using static CvMpFast.Files.Formats.HuffmanTable;

namespace CvMpFast.Files.Formats;

/// <summary>
/// Decodes deflate (RFC 1951), a piece at a time. Inflating is most of the time that reading a gzipped run takes, and
/// on images this is about twice as fast as the runtime's zlib. It throws InvalidDataException on any damage.
/// </summary>
internal sealed class Inflater(BitInput input)
{
    /// <summary>The bits of a code that one look-up settles. The tables stay in the first cache.</summary>
    private const int LiteralBits = 11, DistanceBits = 8, LengthBits = 7;
    private const uint LiteralMask = (1 << LiteralBits) - 1, DistanceMask = (1 << DistanceBits) - 1;

    /// <summary>A copy reaches at most this far back. The longest, in whole vectors, fits in the slack.</summary>
    private const int History = 1 << 15, Piece = 1 << 17, Slack = 320;

    /// <summary>The window opens with the bytes 0 to 255, so that a literal too is a copy. The data follow.</summary>
    private const int Start = 256, Full = Start + History + Piece;

    private readonly HuffmanTable _literals = new(LiteralBits, LiteralsAndLengths);
    private readonly HuffmanTable _distances = new(DistanceBits, Distances), _lengths = new(LengthBits, CodeLengths);
    private readonly byte[] _window = NewWindow();
    private int _written, _stored;
    private bool _isCoded, _isLast;

    /// <summary>The order in which a header gives the lengths of the code for lengths.</summary>
    private static ReadOnlySpan<byte> LengthOrder => [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

    /// <summary>Starts on another deflate stream.</summary>
    public void Restart()
    {
        _written = Start;
        _isLast = false;
    }

    /// <summary>The next bytes, which are valid until the next call. There are none after the last block.</summary>
    public ReadOnlyMemory<byte> Next()
    {
        if (_written > Start + History)
        {
            _window.AsSpan(_written - History, History).CopyTo(_window.AsSpan(Start));
            _written = Start + History;
        }

        int start = _written;
        while (_written < Full && (_isCoded || _stored > 0 || !_isLast))
        {
            if (_isCoded)
            {
                DecodeSymbols();
                input.Fill();
            }
            else if (_stored > 0)
            {
                int count = input.TakeBytes(_window.AsSpan(_written, Math.Min(_stored, Full - _written)));
                _written += count;
                _stored -= count;
            }
            else
            {
                StartBlock();
            }
        }

        return _window.AsMemory(start.._written);
    }

    private static byte[] NewWindow()
    {
        byte[] window = GC.AllocateUninitializedArray<byte>(Full + Slack);
        for (int literal = 0; literal < Start; literal++)
        {
            window[literal] = (byte)literal;
        }

        return window;
    }

    /// <summary>Makes any copy, which may overlap its source. It writes up to 31 bytes more than it must.</summary>
    [MethodImpl(Kernel.Inline)]
    private static unsafe void Copy(byte* target, nuint distance, nuint length)
    {
        byte* source = target - distance, end = target + length;
        if (distance >= 16)
        {
            Vector128.Load(source).Store(target);
            Vector128.Load(source + 16).Store(target + 16);
            for (target += 32, source += 32; target < end; target += 16, source += 16)
            {
                Vector128.Load(source).Store(target);
            }

            return;
        }

        // The data repeat with this period. Each step adds one period, and the two together are the next one.
        for (; target < end && distance < 16; target += distance, distance *= 2)
        {
            Vector128.Load(source).Store(target);
        }

        for (; target < end; target += 16, source += 16)
        {
            Vector128.Load(source).Store(target);
        }
    }

    private void StartBlock()
    {
        _isLast = input.Take(1) == 1;
        uint kind = input.Take(2);
        if (kind == 0)
        {
            input.SkipToByte();
            _stored = (int)input.Take(16);
            Require(input.Take(16) == (ushort)~_stored);
            return;
        }

        Require(kind != 3);
        Span<byte> lengths = stackalloc byte[LiteralsAndLengths.Length + Distances.Length];
        int literals = LiteralsAndLengths.Length, distances = Distances.Length;
        if (kind == 1)
        {
            lengths.Fill(8);
            lengths[144..256].Fill(9);
            lengths[256..280].Fill(7);
            lengths[literals..].Fill(5);
        }
        else
        {
            literals = 257 + (int)input.Take(5);
            distances = 1 + (int)input.Take(5);
            ReadLengths(lengths[..(literals + distances)]);
        }

        _literals.Build(lengths[..literals]);
        _distances.Build(lengths.Slice(literals, distances));
        _isCoded = true;

        // The distance of a joined copy is not checked, so there must be data as far back as any can reach.
        if (_written >= Start + History)
        {
            _literals.Join(_distances);
        }
    }

    /// <summary>Symbols 0 to 15 are lengths. 16 repeats the last one, and 17 and 18 are runs of zeros.</summary>
    private void ReadLengths(Span<byte> lengths)
    {
        Span<byte> own = stackalloc byte[LengthOrder.Length];
        own.Clear();
        foreach (byte symbol in LengthOrder[..(4 + (int)input.Take(4))])
        {
            own[symbol] = (byte)input.Take(3);
        }

        _lengths.Build(own);
        for (int done = 0; done < lengths.Length;)
        {
            var entry = _lengths.Entries[input.Peek() & ((1 << LengthBits) - 1)];
            int symbol = entry.Value;
            input.Position += entry.Bits;
            Require(entry.Kind != SymbolKind.Invalid);
            if (symbol < 16)
            {
                lengths[done++] = (byte)symbol;
                continue;
            }

            int count = symbol < 18 ? 3 + (int)input.Take(symbol - 14) : 11 + (int)input.Take(7);
            Require(done + count <= lengths.Length && (symbol != 16 || done > 0));
            lengths.Slice(done, count).Fill(symbol == 16 ? lengths[done - 1] : default);
            done += count;
        }
    }

    private static void Require(bool isSound)
    {
        if (!isSound)
        {
            throw new InvalidDataException("A block is damaged.");
        }
    }

    /// <summary>
    /// Decodes until the block ends, the piece is full or the input runs low. In images, literals and short copies
    /// follow one another at random, so a branch between the two is guessed wrong at every few symbols. A short copy's
    /// length and distance are therefore joined in one entry, which takes the same path as a literal.
    ///
    /// A round starts with 64 bits and uses at most 48, which leaves enough for the next look-up: 2 × (11 + 13) for two
    /// such entries, or else 15 + 5 + 15 + 13 for any length and distance with their extra bits.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private unsafe void DecodeSymbols()
    {
        fixed (byte* window = _window, bytes = input.Bytes)
        fixed (HuffmanEntry* literals = _literals.Entries, distances = _distances.Entries)
        {
            byte* next = bytes + (input.Position / 8), limit = bytes + input.Limit;
            nint written = _written;
            ulong bits = 0;
            uint count = 0;
            TopUp(ref bits, ref count, ref next);
            Consume(ref bits, ref count, (byte)(input.Position % 8));
            nuint place = (nuint)bits & LiteralMask;
            while (written < Full && next <= limit)
            {
                TopUp(ref bits, ref count, ref next);
                if (literals[place].Bytes != 0)
                {
                    place = Write(window, ref written, literals, place, ref bits, ref count);
                    if (literals[place].Bytes != 0)
                    {
                        place = Write(window, ref written, literals, place, ref bits, ref count);
                    }

                    continue;
                }

                if (literals[place].Kind == SymbolKind.Longer)
                {
                    Consume(ref bits, ref count, LiteralBits);
                    place = (nuint)literals[place].Value + ((nuint)bits & ((1 << (LongestCode - LiteralBits)) - 1));
                    if (literals[place].Bytes != 0)
                    {
                        place = Write(window, ref written, literals, place, ref bits, ref count);
                        continue;
                    }
                }

                nuint length = TakeNumber(literals + place, ref bits, ref count);
                if (literals[place].Kind != SymbolKind.Number)
                {
                    Require(literals[place].Kind == SymbolKind.EndOfBlock);
                    _isCoded = false;
                    break;
                }

                var entry = distances + (bits & DistanceMask);
                if (entry->Kind == SymbolKind.Longer)
                {
                    Consume(ref bits, ref count, DistanceBits);
                    entry = distances + entry->Value + (bits & ((1 << (LongestCode - DistanceBits)) - 1));
                }

                nuint distance = TakeNumber(entry, ref bits, ref count);
                if (distance - 1 >= (nuint)(written - Start))
                {
                    throw new InvalidDataException("A copy starts before the data.");
                }

                place = (nuint)bits & LiteralMask;
                Copy(window + written, distance, length);
                written += (nint)length;
            }

            _written = (int)written;
            input.Position = (int)((8 * (next - bytes)) - count);
        }
    }

    /// <summary>
    /// Writes the literal or joined copy at a place of the table with no branch, and returns the next place. It writes
    /// up to 31 bytes more than it must.
    /// </summary>
    [MethodImpl(Kernel.Inline)]
    private static unsafe nuint Write(
        byte* window, ref nint written, HuffmanEntry* table, nuint place, ref ulong bits, ref uint count)
    {
        ulong before = bits;
        byte used = table[place].Bits;
        Consume(ref bits, ref count, used);

        // A copy's value is negative, and counts from the end of what is written. A literal's counts from the start.
        nint value = table[place].Value, extra = (nint)HuffmanEntry.Extra(before, used, table[place].CodeBits);
        Vector256.Load(window + (written & (value >> 63)) + value - extra).Store(window + written);
        written += table[place].Bytes;
        return (nuint)bits & LiteralMask;
    }

    [MethodImpl(Kernel.Inline)]
    private static unsafe nuint TakeNumber(HuffmanEntry* entry, ref ulong bits, ref uint count)
    {
        nuint number = (uint)entry->Value + entry->Extra(bits);
        Consume(ref bits, ref count, entry->Bits);
        return number;
    }

    [MethodImpl(Kernel.Inline)]
    private static void Consume(ref ulong bits, ref uint count, byte used)
    {
        bits >>= used;
        count -= used;
    }

    /// <summary>Fills all 64 bits, and counts the whole bytes among them. The rest are read again next time.</summary>
    [MethodImpl(Kernel.Inline)]
    private static unsafe void TopUp(ref ulong bits, ref uint count, ref byte* next)
    {
        bits |= Unsafe.ReadUnaligned<ulong>(next) << (int)count;
        next += 7 - ((count >> 3) & 7);
        count |= 56;
    }
}
