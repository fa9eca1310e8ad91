using System.Runtime.InteropServices;

namespace CvMpFast.Files.Formats;

/// <summary>The stored type of a header's field.</summary>
internal enum FieldType
{
    Byte,
    Int16,
    Int32,
    Int64,
    Single,
    Double,
}

/// <summary>Where a field is in a header. It may be the first of an array.</summary>
internal readonly record struct Field(int Offset, FieldType Type)
{
    private int Size => Type switch
    {
        FieldType.Byte => 1,
        FieldType.Int16 => 2,
        FieldType.Int32 or FieldType.Single => 4,
        _ => 8,
    };

    public double Read(ReadOnlySpan<byte> header, bool isBigEndian, int index = 0)
    {
        Span<byte> bytes = stackalloc byte[Size];
        header.Slice(Offset + (index * Size), Size).CopyTo(bytes);
        if (isBigEndian)
        {
            bytes.Reverse();
        }

        return Type switch
        {
            FieldType.Byte => bytes[0],
            FieldType.Int16 => MemoryMarshal.Read<short>(bytes),
            FieldType.Int32 => MemoryMarshal.Read<int>(bytes),
            FieldType.Int64 => MemoryMarshal.Read<long>(bytes),
            FieldType.Single => MemoryMarshal.Read<float>(bytes),
            _ => MemoryMarshal.Read<double>(bytes),
        };
    }

    public void Write(Span<byte> header, params ReadOnlySpan<double> values)
    {
        for (int i = 0; i < values.Length; i++)
        {
            byte[] bytes = Type switch
            {
                FieldType.Single => BitConverter.GetBytes((float)values[i]),
                FieldType.Double => BitConverter.GetBytes(values[i]),
                _ => BitConverter.GetBytes((long)values[i]),
            };
            bytes.AsSpan(0, Size).CopyTo(header[(Offset + (i * Size))..]);
        }
    }
}

/// <summary>
/// The fields that are read or written, as the NIfTI-1 and NIfTI-2 standards place them. Analyze 7.5 has the first's
/// layout.
/// </summary>
internal sealed class HeaderFields
{
    public static readonly Field HeaderSize = new(0, FieldType.Int32);

    public static readonly HeaderFields Nifti1 = new()
    {
        Size = 348,
        Magic = 344,
        Description = 148,
        DimInfo = new(39, FieldType.Byte),
        Dim = new(40, FieldType.Int16),
        Intent = new(68, FieldType.Int16),
        DataType = new(70, FieldType.Int16),
        BitsPerVoxel = new(72, FieldType.Int16),
        Spacing = new(76, FieldType.Single),
        DataOffset = new(108, FieldType.Single),
        Scaling = new(112, FieldType.Single),
        Units = new(123, FieldType.Byte),
        TimeOffset = new(136, FieldType.Single),
        FormCodes = new(252, FieldType.Int16),
        Quaternion = new(256, FieldType.Single),
        Rows = new(280, FieldType.Single),
    };

    public static readonly HeaderFields Nifti2 = new()
    {
        Size = 540,
        Magic = 4,
        Description = 240,
        DimInfo = new(524, FieldType.Byte),
        Dim = new(16, FieldType.Int64),
        Intent = new(504, FieldType.Int32),
        DataType = new(12, FieldType.Int16),
        BitsPerVoxel = new(14, FieldType.Int16),
        Spacing = new(104, FieldType.Double),
        DataOffset = new(168, FieldType.Int64),
        Scaling = new(176, FieldType.Double),
        Units = new(500, FieldType.Int32),
        TimeOffset = new(216, FieldType.Double),
        FormCodes = new(344, FieldType.Int32),
        Quaternion = new(352, FieldType.Double),
        Rows = new(400, FieldType.Double),
    };

    /// <summary>Analyze's display range, as its largest and its smallest value.</summary>
    public static readonly Field AnalyzeDisplayRange = new(124, FieldType.Single);

    /// <summary>Analyze's stored range, likewise.</summary>
    public static readonly Field AnalyzeStoredRange = new(140, FieldType.Int32);

    /// <summary>The origin that SPM keeps in an Analyze header.</summary>
    public static readonly Field AnalyzeOrigin = new(253, FieldType.Int16);

    public required int Size { get; init; }

    public required int Magic { get; init; }

    public required int Description { get; init; }

    public required Field DimInfo { get; init; }

    public required Field Dim { get; init; }

    public required Field Intent { get; init; }

    public required Field DataType { get; init; }

    public required Field BitsPerVoxel { get; init; }

    public required Field Spacing { get; init; }

    public required Field DataOffset { get; init; }

    public required Field Scaling { get; init; }

    public required Field Units { get; init; }

    public required Field TimeOffset { get; init; }

    public required Field FormCodes { get; init; }

    public required Field Quaternion { get; init; }

    public required Field Rows { get; init; }
}
