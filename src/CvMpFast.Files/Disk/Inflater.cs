using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using CvMpFast.Simd;
using static CvMpFast.Files.Disk.HuffmanTable;

namespace CvMpFast.Files.Disk;

/// <summary>
/// Decodes deflate (RFC 1951), a piece at a time. Inflating is most of the time that reading a gzipped run takes, and
/// on images this is about half as fast again as the runtime's zlib. It throws InvalidDataException on any damage.
/// </summary>
internal sealed class Inflater(BitInput input)
{
    /// <summary>The bits of a code that one look-up settles. The tables stay in the first cache.</summary>
    private const int LiteralBits = 11, DistanceBits = 8, LengthBits = 7;

    /// <summary>A copy reaches at most this far back. The longest, in whole vectors, fits in the slack.</summary>
    private const int History = 1 << 15, Piece = 1 << 17, Slack = 320;

    private readonly HuffmanTable _literals = new(LiteralBits, LiteralsAndLengths);
    private readonly HuffmanTable _distances = new(DistanceBits, Distances), _lengths = new(LengthBits, CodeLengths);
    private readonly byte[] _window = GC.AllocateUninitializedArray<byte>(History + Piece + Slack);
    private int _written, _stored;
    private bool _isCoded, _isLast;

    /// <summary>The order in which a header gives the lengths of the code for lengths.</summary>
    private static ReadOnlySpan<byte> LengthOrder => [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

    /// <summary>Starts on another deflate stream.</summary>
    public void Restart()
    {
        _written = 0;
        _isLast = false;
    }

    /// <summary>The next bytes, which are valid until the next call. There are none after the last block.</summary>
    public ReadOnlyMemory<byte> Next()
    {
        if (_written > History)
        {
            _window.AsSpan(_written - History, History).CopyTo(_window);
            _written = History;
        }

        int start = _written;
        while (_written < History + Piece && (_isCoded || _stored > 0 || !_isLast))
        {
            if (_isCoded)
            {
                DecodeSymbols();
                input.Fill();
            }
            else if (_stored > 0)
            {
                int count = input.TakeBytes(_window.AsSpan(_written, Math.Min(_stored, History + Piece - _written)));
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

    /// <summary>An entry's least value, plus the extra bits that follow its code.</summary>
    [MethodImpl(Kernel.Inline)]
    private static nuint ValueOf(uint entry, ulong bits) =>
        (entry >> 16) + (nuint)((bits & ((1UL << (byte)entry) - 1)) >> (int)((entry >> 8) & 15));

    /// <summary>Copies earlier bytes, which may overlap the new ones. It writes up to 31 more than it must.</summary>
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

        // Each step makes as many bytes right as lie between the two, which doubles that.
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
        _isCoded = kind != 0;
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
            uint entry = _lengths.Entries[input.Peek() & ((1 << LengthBits) - 1)], symbol = entry >> 16;
            input.Position += (byte)entry;
            int count = symbol < 16 ? 1 : symbol < 18 ? 3 + (int)input.Take((int)symbol - 14) : 11 + (int)input.Take(7);
            Require(entry != Invalid && done + count <= lengths.Length && (symbol != 16 || done > 0));
            lengths.Slice(done, count).Fill(symbol < 16 ? (byte)symbol : symbol == 16 ? lengths[done - 1] : default);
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
    /// Decodes until the block ends, the piece is full or the input runs low. A round tops the bits up to 56 with no
    /// branch. That covers up to three literals, or a length and a distance. The next entry is looked up before a copy
    /// is made, so that the two overlap.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private unsafe void DecodeSymbols()
    {
        const uint LiteralMask = (1 << LiteralBits) - 1, DistanceMask = (1 << DistanceBits) - 1;
        fixed (byte* window = _window, bytes = input.Bytes)
        fixed (uint* literals = _literals.Entries, distances = _distances.Entries)
        {
            byte* target = window + _written, full = window + History + Piece;
            byte* next = bytes + (input.Position / 8), limit = bytes + input.Limit;
            ulong bits = 0;
            uint count = 0;
            TopUp(ref bits, ref count, ref next);
            Consume(ref bits, ref count, (uint)input.Position % 8);
            uint entry = literals[bits & LiteralMask];
            while (target < full && next <= limit)
            {
                TopUp(ref bits, ref count, ref next);
                if ((entry & Literal) != 0)
                {
                    *target++ = (byte)(entry >> 16);
                    Consume(ref bits, ref count, entry);
                    entry = literals[bits & LiteralMask];
                    if ((entry & Literal) != 0)
                    {
                        *target++ = (byte)(entry >> 16);
                        Consume(ref bits, ref count, entry);
                        entry = literals[bits & LiteralMask];
                        if ((entry & Literal) != 0)
                        {
                            *target++ = (byte)(entry >> 16);
                            Consume(ref bits, ref count, entry);
                            entry = literals[bits & LiteralMask];
                            continue;
                        }
                    }

                    TopUp(ref bits, ref count, ref next);
                }

                if ((entry & (Longer | EndOfBlock | Invalid)) != 0)
                {
                    Consume(ref bits, ref count, entry);
                    if ((entry & Longer) == 0)
                    {
                        Require((entry & Invalid) == 0);
                        _isCoded = false;
                        break;
                    }

                    entry = literals[(entry >> 16) + (bits & ((1 << (LongestCode - LiteralBits)) - 1))];
                    if ((entry & (Literal | EndOfBlock | Invalid)) != 0)
                    {
                        Require((entry & Invalid) == 0);
                        Consume(ref bits, ref count, entry);
                        if ((entry & EndOfBlock) != 0)
                        {
                            _isCoded = false;
                            break;
                        }

                        *target++ = (byte)(entry >> 16);
                        entry = literals[bits & LiteralMask];
                        continue;
                    }
                }

                nuint length = ValueOf(entry, bits);
                Consume(ref bits, ref count, entry);
                entry = distances[bits & DistanceMask];
                if ((entry & Longer) != 0)
                {
                    Consume(ref bits, ref count, entry);
                    entry = distances[(entry >> 16) + (bits & ((1 << (LongestCode - DistanceBits)) - 1))];
                }

                nuint distance = ValueOf(entry, bits);
                Consume(ref bits, ref count, entry);
                if (distance - 1 >= (nuint)(target - window))
                {
                    throw new InvalidDataException("A copy starts before the data.");
                }

                entry = literals[bits & LiteralMask];
                Copy(target, distance, length);
                target += length;
            }

            _written = (int)(target - window);
            input.Position = (int)((8 * (next - bytes)) - (byte)count);
        }
    }

    /// <summary>Only the count's lowest byte is kept right, which spares masking each entry.</summary>
    [MethodImpl(Kernel.Inline)]
    private static void Consume(ref ulong bits, ref uint count, uint entry)
    {
        bits >>= (int)entry;
        count -= entry;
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
