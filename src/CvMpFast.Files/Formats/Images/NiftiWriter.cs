using System.Numerics;
using System.Text;
using CommunityToolkit.HighPerformance;
using CommunityToolkit.HighPerformance.Buffers;
using CvMpFast.Data;

namespace CvMpFast.Files.Formats;

/// <summary>
/// Makes NIfTI files of float32, int32 or uint8: NIfTI-1, or NIfTI-2 where the input was or the size needs it.
/// </summary>
internal static class NiftiWriter
{
    private const int Seconds = 8;

    public static void Write<TValue>(Stream file, VoxelMap<TValue> map, ImageSpace space, Intent intent)
        where TValue : unmanaged
    {
        using var volume = SpanOwner<TValue>.Allocate(map.Grid.Voxels, AllocationMode.Clear);
        map.Scatter(volume.Span);
        using var gzip = Gzip.Writer(file);
        gzip.Write(Header(space, new(Scans: 1, typeof(TValue)) { Intent = intent }));
        gzip.Write(volume.Span.AsBytes());
    }

    /// <summary>
    /// A field of displacements as ITK reads it: along the fifth axis, to the left, the back and the top.
    /// </summary>
    public static void WriteField(Stream file, Vector3[] vectors, ImageSpace space)
    {
        using var gzip = Gzip.Writer(file);
        gzip.Write(Header(space, new(Scans: 1, typeof(float)) { Intent = Intent.Vector }));
        for (int axis = 0; axis < 3; axis++)
        {
            gzip.Write(Array.ConvertAll(vectors, vector => axis < 2 ? -vector[axis] : vector[axis]).AsSpan().AsBytes());
        }
    }

    /// <summary>A mask on the grid of an image in the same space.</summary>
    public static void WriteMask(Stream file, SpatialImage grid, SpatialImage mask)
    {
        using var gzip = Gzip.Writer(file);
        gzip.Write(Header(ImageSpace.Of(grid), new(Scans: 1, typeof(byte)) { Intent = Intent.Label }));
        gzip.Write(mask.On(grid.Grid, grid.ToSpace).IsMarked.AsSpan().AsBytes());
    }

    /// <summary>An uncompressed file of one volume, or of several that are a TR apart.</summary>
    public static byte[] Of<TValue>(
        ReadOnlySpan<TValue> values, ImageSpace space, string description, double repetitionTime = 1)
        where TValue : unmanaged
    {
        int scans = values.Length / space.Grid.Voxels;
        var content = new Content(scans, typeof(TValue), repetitionTime) { Description = description };
        return [.. Header(space, content), .. values.AsBytes()];
    }

    /// <summary>Writes a gzipped series of floats, a scan at a time. <paramref name="fill"/> makes each.</summary>
    public static void WriteSeries(
        Stream file, int scans, Action<int, float[]> fill, ImageSpace space, double repetitionTime)
    {
        using var gzip = Gzip.Writer(file);
        gzip.Write(Header(space, new(scans, typeof(float), repetitionTime) { IsSeries = true }));
        var volume = new float[space.Grid.Voxels];
        for (int scan = 0; scan < scans; scan++)
        {
            fill(scan, volume);
            gzip.Write(volume.AsSpan().AsBytes());
        }
    }

    private static byte[] Header(ImageSpace space, Content content)
    {
        int scans = content.Scans;
        var grid = space.Grid;
        bool isLarge = Math.Max(Math.Max(grid.X, grid.Y), Math.Max(grid.Z, scans)) > short.MaxValue;
        var fields = space.IsNifti2 || isLarge ? HeaderFields.Nifti2 : HeaderFields.Nifti1;
        var header = new byte[fields.Size + 4];
        HeaderFields.HeaderSize.Write(header, fields.Size);
        (fields == HeaderFields.Nifti1 ? "n+1\0"u8 : "n+2\0\r\n\x1a\n"u8).CopyTo(header.AsSpan(fields.Magic));
        var shortDescription = content.Description.AsSpan(0, Math.Min(content.Description.Length, 79));
        Encoding.ASCII.GetBytes(shortDescription, header.AsSpan(fields.Description));
        bool isField = content.Intent == Intent.Vector;
        int dimensions = isField ? 5 : content.IsSeries ? 4 : 3;
        fields.Dim.Write(header, dimensions, grid.X, grid.Y, grid.Z, scans, isField ? 3 : 1, 1, 1);
        fields.Intent.Write(header, (int)content.Intent);
        fields.DataType.Write(header, content.Type == typeof(float) ? 16 : content.Type == typeof(int) ? 8 : 2);
        fields.BitsPerVoxel.Write(header, content.Type == typeof(float) || content.Type == typeof(int) ? 32 : 8);
        fields.Spacing.Write(header, [.. space.Spacing, content.RepetitionTime, 1, 1, 1]);
        fields.DataOffset.Write(header, header.Length);
        fields.Scaling.Write(header, 1, 0);
        fields.Units.Write(header, space.Unit | Seconds);
        fields.FormCodes.Write(header, space.Qform.Code, space.Sform.Code);
        fields.Quaternion.Write(header, space.Qform.Values);
        fields.Rows.Write(header, space.Sform.Values);
        return header;
    }

    /// <summary>What a header says of the values, apart from where they are.</summary>
    private sealed record Content(int Scans, Type Type, double RepetitionTime = 1)
    {
        public string Description { get; init; } = "CvMpFast " + Activation.Version;

        public bool IsSeries { get; init; } = Scans > 1;

        public Intent Intent { get; init; } = Intent.None;
    }
}
