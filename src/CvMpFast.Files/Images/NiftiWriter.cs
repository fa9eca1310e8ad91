using System.IO.Compression;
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

    private static string Generator => "CvMpFast " + Activation.Version;

    /// <summary>Writes a map, gzipped.</summary>
    public static void Write<TValue>(Stream file, VoxelMap<TValue> map, ImageSpace space, Intent intent)
        where TValue : unmanaged
    {
        using var volume = SpanOwner<TValue>.Allocate(map.Grid.Voxels, AllocationMode.Clear);
        map.Scatter(volume.Span);
        byte[] header = Header(space, 1, typeof(TValue) == typeof(float), Generator, repetitionTime: 1, intent);
        RunLengthGzip.Write(file, header, volume.Span.AsBytes());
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
        if (!compress)
        {
            return [.. header, .. values.AsBytes()];
        }

        using var file = new MemoryStream();
        RunLengthGzip.Write(file, header, values.AsBytes());
        return file.ToArray();
    }

    /// <summary>Writes a gzipped series of floats, a scan at a time. <paramref name="fill"/> makes each.</summary>
    public static void WriteSeries(
        Stream file, int scans, Action<int, float[]> fill, ImageSpace space, double repetitionTime)
    {
        using var gzip = new GZipStream(file, CompressionLevel.Fastest, leaveOpen: true);
        gzip.Write(Header(space, scans, isFloat: true, Generator, repetitionTime));
        var volume = new float[space.Grid.Voxels];
        for (int scan = 0; scan < scans; scan++)
        {
            fill(scan, volume);
            gzip.Write(volume.AsSpan().AsBytes());
        }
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
}
