using System.IO.Compression;

namespace CvMpFast.Files.Formats;

internal static class Gzip
{
    /// <summary>Deflate cannot pack more than this many bytes into one.</summary>
    public const int BestCompression = 1032;

    /// <summary>
    /// Writes into <paramref name="file"/>, which stays open. The header has no name and no time. A map is long runs of
    /// zeros, and floats whose digits hardly compress. So only runs are packed, in under half the default's time.
    /// </summary>
    public static GZipStream Writer(Stream file) => new(
        file,
        new ZLibCompressionOptions { CompressionStrategy = ZLibCompressionStrategy.RunLengthEncoding },
        leaveOpen: true);

    /// <summary>
    /// Reads a file of one member or many, and passes over any padding after the last. Damage throws
    /// InvalidDataException, at the latest where the stream ends, since the checksum is there.
    /// </summary>
    public static GZipStream Reader(string path) => new(new PaddedFile(path), CompressionMode.Decompress);

    /// <summary>
    /// GZipStream takes a truncated file for a whole one unless the host program has set UseStrictValidation. So the
    /// file gets one byte of padding: after a whole member GZipStream stops at that, and within one it asks for more.
    /// </summary>
    private sealed class PaddedFile(string path)
        : FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 1 << 16)
    {
        /// <summary>Not 0, which would usually complete a file that lacks only its last byte.</summary>
        private const byte Padding = 0xFF;

        private bool _hasEnded;

        public override int Read(byte[] buffer, int offset, int count)
        {
            if (_hasEnded)
            {
                throw new InvalidDataException("The file ends within a gzip member.");
            }

            int read = base.Read(buffer, offset, count);
            if (read > 0 || count == 0)
            {
                return read;
            }

            _hasEnded = true;
            buffer[offset] = Padding;
            return 1;
        }
    }
}
