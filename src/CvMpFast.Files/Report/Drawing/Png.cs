using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;
using CommunityToolkit.HighPerformance;

namespace CvMpFast.Files.Report;

/// <summary>
/// Writes the simplest PNG: eight bits for each of red, green and blue. A general encoder, which holds the whole
/// picture, counts its colours and compresses hard, would cost more than all the rest of the report.
/// </summary>
internal static class Png
{
    private const byte BitsPerChannel = 8, Truecolour = 2;

    /// <summary>PNG's filters: a row as it is, and a row less the one above.</summary>
    private const byte Plain = 0, LessAbove = 2;

    /// <summary>300 dots to the inch, in dots to the metre.</summary>
    private const uint Resolution = 11811;

    /// <summary>Stacks strips of one width. Each is read before the next is asked for, so one can be reused.</summary>
    public static byte[] Of(params IEnumerable<Picture> strips)
    {
        using var packed = new MemoryStream();
        int width = 0, height = 0;
        using (var zlib = new ZLibStream(packed, new ZLibCompressionOptions { CompressionLevel = 2 }, leaveOpen: true))
        {
            foreach (var strip in strips)
            {
                WriteRows(strip.Pixels, zlib);
                width = strip.Pixels.Width;
                height += strip.Pixels.Height;
            }
        }

        byte[] header = [.. BigEndian((uint)width), .. BigEndian((uint)height), BitsPerChannel, Truecolour, 0, 0, 0];
        return
        [
            0x89, .. "PNG\r\n\u001a\n"u8,
            .. Chunk([.. "IHDR"u8, .. header]),
            .. Chunk([.. "pHYs"u8, .. BigEndian(Resolution), .. BigEndian(Resolution), 1]),
            .. Chunk([.. "IDAT"u8, .. packed.GetBuffer().AsSpan(0, (int)packed.Length)]),
            .. Chunk([.. "IEND"u8]),
        ];
    }

    /// <summary>Each row follows the number of its filter. Most repeat the one above, and so become zeros.</summary>
    private static void WriteRows(Span2D<Colour> pixels, Stream target)
    {
        byte[] row = new byte[1 + (3 * pixels.Width)], repeated = new byte[row.Length];
        row[0] = Plain;
        repeated[0] = LessAbove;
        for (int y = 0; y < pixels.Height; y++)
        {
            var bytes = pixels.GetRowSpan(y).AsBytes();
            bool isRepeated = y > 0 && bytes.SequenceEqual(row.AsSpan(1));
            bytes.CopyTo(row.AsSpan(1));
            target.Write(isRepeated ? repeated : row);
        }
    }

    private static byte[] Chunk(byte[] typeAndData) =>
        [.. BigEndian((uint)typeAndData.Length - 4), .. typeAndData, .. BigEndian(Crc32.HashToUInt32(typeAndData))];

    private static byte[] BigEndian(uint number)
    {
        var bytes = new byte[4];
        BinaryPrimitives.WriteUInt32BigEndian(bytes, number);
        return bytes;
    }
}
