using System.IO.Compression;
using System.IO.Hashing;
using System.Text;
using CommunityToolkit.HighPerformance;
using CommunityToolkit.HighPerformance.Buffers;

namespace CvMpFast.Files.Images;

/// <summary>
/// Makes NIfTI files of float32 or uint8 values: NIfTI-1, or NIfTI-2 where the input was or the size needs it.
/// </summary>
internal static class NiftiWriter
{
    private const int Seconds = 8;

    public static byte[] Of<TValue>(VoxelMap<TValue> map, ImageSpace space, string description, Intent intent)
        where TValue : unmanaged
    {
        using var volume = SpanOwner<TValue>.Allocate(map.Grid.Voxels, AllocationMode.Clear);
        map.Scatter(volume.Span);
        return Of<TValue>(volume.Span, space, description, intent: intent);
    }

    /// <summary>One volume, or several that are <paramref name="repetitionTime"/> apart.</summary>
    public static byte[] Of<TValue>(
        ReadOnlySpan<TValue> values,
        ImageSpace space,
        string description,
        double repetitionTime = 1,
        bool compress = true,
        Intent intent = Intent.None)
        where TValue : unmanaged
    {
        int scans = values.Length / space.Grid.Voxels;
        byte[] header = Header(space, scans, typeof(TValue) == typeof(float), description, repetitionTime, intent);
        var bytes = values.AsBytes();
        if (!compress || header.Length + bytes.Length <= ushort.MaxValue)
        {
            return compress ? Stored(header, bytes) : [.. header, .. bytes];
        }

        using var file = new ArrayPoolBufferWriter<byte>(bytes.Length + (bytes.Length / 8));
        using (var gzip = new GZipStream(file.AsStream(), CompressionLevel.Fastest, leaveOpen: true))
        {
            gzip.Write(header);
            gzip.Write(bytes);
        }

        return file.WrittenSpan.ToArray();
    }

    /// <summary>
    /// A series of floats that is too large to lay out whole. <paramref name="fill"/> makes each scan.
    /// </summary>
    public static byte[] Series(int scans, Action<int, float[]> fill, ImageSpace space, double repetitionTime)
    {
        using var file = new MemoryStream();
        using (var gzip = new GZipStream(file, CompressionLevel.Fastest, leaveOpen: true))
        {
            gzip.Write(Header(space, scans, isFloat: true, "CvMpFast " + Activation.Version, repetitionTime));
            var volume = new float[space.Grid.Voxels];
            for (int scan = 0; scan < scans; scan++)
            {
                fill(scan, volume);
                gzip.Write(volume.AsSpan().AsBytes());
            }
        }

        return file.ToArray();
    }

    private static byte[] Header(
        ImageSpace space,
        int scans,
        bool isFloat,
        string description,
        double repetitionTime,
        Intent intent = Intent.None)
    {
        var grid = space.Grid;
        bool isLarge = Math.Max(Math.Max(grid.X, grid.Y), Math.Max(grid.Z, scans)) > short.MaxValue;
        var fields = space.IsNifti2 || isLarge ? HeaderFields.Nifti2 : HeaderFields.Nifti1;
        var header = new byte[fields.Size + 4];
        HeaderFields.HeaderSize.Write(header, fields.Size);
        (fields == HeaderFields.Nifti1 ? "n+1\0"u8 : "n+2\0\r\n\x1a\n"u8).CopyTo(header.AsSpan(fields.Magic));
        var shortDescription = description.AsSpan(0, Math.Min(description.Length, 79));
        Encoding.ASCII.GetBytes(shortDescription, header.AsSpan(fields.Description));
        fields.Dim.Write(header, scans > 1 ? 4 : 3, grid.X, grid.Y, grid.Z, scans, 1, 1, 1);
        fields.Intent.Write(header, (int)intent);
        fields.DataType.Write(header, isFloat ? 16 : 2);
        fields.BitsPerVoxel.Write(header, isFloat ? 32 : 8);
        fields.Spacing.Write(header, [.. space.Spacing, repetitionTime, 1, 1, 1]);
        fields.DataOffset.Write(header, header.Length);
        fields.Scaling.Write(header, 1, 0);
        fields.Units.Write(header, space.Unit | Seconds);
        fields.FormCodes.Write(header, space.QformCode, space.SformCode);
        fields.Quaternion.Write(header, space.Quaternion);
        fields.Rows.Write(header, space.Rows);
        return header;
    }

    /// <summary>
    /// gzip with one stored block (RFC 1952 and 1951). For a small map, setting up a compressor takes longer than
    /// fitting it.
    /// </summary>
    private static byte[] Stored(ReadOnlySpan<byte> header, ReadOnlySpan<byte> values)
    {
        int length = header.Length + values.Length;
        byte low = (byte)length, high = (byte)(length >> 8);
        byte[] file =
        [
            0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF, // gzip's header: deflate, with no name and no time
            1, low, high, (byte)~low, (byte)~high, // the last block, stored, with its length and the complement
            .. header, .. values,
            0, 0, 0, 0, low, high, 0, 0, // room for the checksum, and the length again
        ];
        Crc32.Hash(file.AsSpan()[^(length + 8)..^8], file.AsSpan(^8));
        return file;
    }
}
