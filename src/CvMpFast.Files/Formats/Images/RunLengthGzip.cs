using System.Buffers;
using System.Buffers.Binary;
using System.IO.Hashing;
using CommunityToolkit.HighPerformance;
using CommunityToolkit.HighPerformance.Buffers;

namespace CvMpFast.Files.Formats;

/// <summary>
/// Writes gzip (RFC 1952 and 1951) that packs only runs of one byte, and stores the rest as it is. A map is long runs
/// of zeros outside the mask, and inside it floats whose digits no compressor can shorten. So the file is about as
/// small as zlib makes it, in a tenth of the time.
/// </summary>
internal sealed class RunLengthGzip
{
    /// <summary>A run pays for its two blocks' headers well before this length.</summary>
    private const int ShortestRun = 24;

    /// <summary>Deflate's limits for a stored block, and for a copy of earlier bytes.</summary>
    private const int LongestStored = ushort.MaxValue, LongestCopy = 258, ShortestCopy = 3;

    private const uint StoredBlock = 0b000, FixedCodeBlock = 0b010, LastStoredBlock = 0b001;

    private readonly ArrayPoolBufferWriter<byte> _file;
    private ulong _bits;
    private int _bitCount;

    private RunLengthGzip(ArrayPoolBufferWriter<byte> file) => _file = file;

    /// <summary>Writes a gzip file of the header and then the values.</summary>
    public static void Write(Stream target, ReadOnlySpan<byte> header, ReadOnlySpan<byte> values)
    {
        using var file = new ArrayPoolBufferWriter<byte>(header.Length + values.Length + 1024);
        file.Write<byte>([0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF]); // deflate, with no name and no time
        var writer = new RunLengthGzip(file);
        writer.Store(header);
        for (var rest = values; !rest.IsEmpty;)
        {
            // A run copies the byte before it, so its first byte is stored.
            var (start, end) = NextRun(rest);
            writer.Store(rest[..Math.Min(start + 1, end)]);
            writer.Repeat(end - start - 1);
            rest = rest[end..];
        }

        writer.StartStored(LastStoredBlock, length: 0);
        var checksum = new Crc32();
        checksum.Append(header);
        checksum.Append(values);
        file.Advance(checksum.GetCurrentHash(file.GetSpan(4)));
        BinaryPrimitives.WriteInt32LittleEndian(file.GetSpan(4), header.Length + values.Length);
        file.Advance(4);
        target.Write(file.WrittenSpan);
    }

    /// <summary>
    /// The next long run, found eight bytes at a time. Where there is none, it is empty and at the end.
    /// </summary>
    private static (int Start, int End) NextRun(ReadOnlySpan<byte> bytes)
    {
        for (int at = 0; at + ShortestRun <= bytes.Length; at += sizeof(ulong))
        {
            ulong word = BinaryPrimitives.ReadUInt64LittleEndian(bytes[at..]);
            if (word == ulong.RotateLeft(word, 8))
            {
                int other = bytes[at..].IndexOfAnyExcept(bytes[at]);
                int length = other >= 0 ? other : bytes.Length - at;
                if (length >= ShortestRun)
                {
                    return (at, at + length);
                }
            }
        }

        return (bytes.Length, bytes.Length);
    }

    private void Store(ReadOnlySpan<byte> bytes)
    {
        for (; !bytes.IsEmpty; bytes = bytes[Math.Min(bytes.Length, LongestStored)..])
        {
            StartStored(StoredBlock, Math.Min(bytes.Length, LongestStored));
            _file.Write(bytes[..Math.Min(bytes.Length, LongestStored)]);
        }
    }

    /// <summary>
    /// The block's kind, padding to a whole byte, and its length with the complement of that. No bit is left waiting.
    /// </summary>
    private void StartStored(uint kind, int length)
    {
        Put(kind, 3);
        Put(0, -_bitCount & 7);
        Put((uint)length | ((uint)~length << 16), 32);
    }

    /// <summary>A block in the fixed code, of copies from one byte back.</summary>
    private void Repeat(int count)
    {
        if (count <= 0)
        {
            return;
        }

        Put(FixedCodeBlock, 3);
        for (int length; count > 0; count -= length)
        {
            length = count <= LongestCopy ? count : Math.Min(LongestCopy, count - ShortestCopy);

            // Lengths have four symbols for each power of two, and the bits below those follow the symbol.
            int offset = length - ShortestCopy, extra = length == LongestCopy ? 0 : Math.Max(int.Log2(offset) - 2, 0);
            int symbol = length == LongestCopy ? 285 : 257 + (4 * extra) + (offset >> extra);
            PutCode(symbol < 280 ? symbol - 256 : symbol - 280 + 0b11000000, symbol < 280 ? 7 : 8);
            Put((uint)offset & ((1u << extra) - 1), extra);
            Put(0, 5); // a distance of 1
        }

        Put(0, 7); // the end of the block
    }

    /// <summary>A Huffman code, here of up to eight bits, goes from its highest bit, unlike all else.</summary>
    private void PutCode(int code, int length)
    {
        uint reversed = (uint)(((code & 0x0F) << 4) | (code >> 4));
        reversed = ((reversed & 0x33) << 2) | ((reversed >> 2) & 0x33);
        reversed = ((reversed & 0x55) << 1) | ((reversed >> 1) & 0x55);
        Put(reversed >> (8 - length), length);
    }

    private void Put(uint value, int count)
    {
        _bits |= (ulong)value << _bitCount;
        _bitCount += count;
        if (_bitCount >= 32)
        {
            Flush();
        }
    }

    /// <summary>Writes the whole bytes among the bits that wait.</summary>
    private void Flush()
    {
        int whole = _bitCount / 8;
        BinaryPrimitives.WriteUInt64LittleEndian(_file.GetSpan(sizeof(ulong)), _bits);
        _file.Advance(whole);
        _bits >>= 8 * whole;
        _bitCount -= 8 * whole;
    }
}
