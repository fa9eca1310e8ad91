using System.Runtime.InteropServices;
using CvMpFast.Data;

namespace CvMpFast.Files.Formats;

/// <summary>Where a field is in a header, and how it is stored. It may be the first of an array.</summary>
internal readonly record struct HeaderField(int Offset, SampleType Type)
{
    private int Size => new SampleFormat(Type).Bytes;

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
            SampleType.UInt8 => bytes[0],
            SampleType.Int16 => MemoryMarshal.Read<short>(bytes),
            SampleType.Int32 => MemoryMarshal.Read<int>(bytes),
            SampleType.Int64 => MemoryMarshal.Read<long>(bytes),
            SampleType.Float32 => MemoryMarshal.Read<float>(bytes),
            _ => MemoryMarshal.Read<double>(bytes),
        };
    }

    public void Write(Span<byte> header, params ReadOnlySpan<double> values)
    {
        for (int i = 0; i < values.Length; i++)
        {
            byte[] bytes = Type switch
            {
                SampleType.Float32 => BitConverter.GetBytes((float)values[i]),
                SampleType.Float64 => BitConverter.GetBytes(values[i]),
                _ => BitConverter.GetBytes((long)values[i]),
            };
            bytes.AsSpan(0, Size).CopyTo(header[(Offset + (i * Size))..]);
        }
    }
}

/// <summary>The fields that are read or written, in NIfTI-1 and NIfTI-2. Analyze 7.5 has the first's layout.</summary>
internal sealed class HeaderFields(bool isNifti1)
{
    public static readonly HeaderFields Nifti1 = new(isNifti1: true), Nifti2 = new(isNifti1: false);

    public static readonly HeaderField HeaderSize = new(0, SampleType.Int32);

    /// <summary>Analyze's display range, as its largest and its smallest value.</summary>
    public static readonly HeaderField AnalyzeDisplayRange = new(124, SampleType.Float32);

    /// <summary>Analyze's stored range, likewise.</summary>
    public static readonly HeaderField AnalyzeStoredRange = new(140, SampleType.Int32);

    public static readonly HeaderField AnalyzeOrigin = new(253, SampleType.Int16);

    public int Size => isNifti1 ? 348 : 540;

    public int Magic => isNifti1 ? 344 : 4;

    public int Description => isNifti1 ? 148 : 240;

    public HeaderField DimInfo => isNifti1 ? new(39, SampleType.UInt8) : new(524, SampleType.UInt8);

    public HeaderField Dim => isNifti1 ? new(40, SampleType.Int16) : new(16, SampleType.Int64);

    public HeaderField Intent => isNifti1 ? new(68, SampleType.Int16) : new(504, SampleType.Int32);

    public HeaderField DataType => isNifti1 ? new(70, SampleType.Int16) : new(12, SampleType.Int16);

    public HeaderField BitsPerVoxel => isNifti1 ? new(72, SampleType.Int16) : new(14, SampleType.Int16);

    public HeaderField Spacing => isNifti1 ? new(76, SampleType.Float32) : new(104, SampleType.Float64);

    public HeaderField DataOffset => isNifti1 ? new(108, SampleType.Float32) : new(168, SampleType.Int64);

    public HeaderField Scaling => isNifti1 ? new(112, SampleType.Float32) : new(176, SampleType.Float64);

    public HeaderField Units => isNifti1 ? new(123, SampleType.UInt8) : new(500, SampleType.Int32);

    public HeaderField TimeOffset => isNifti1 ? new(136, SampleType.Float32) : new(216, SampleType.Float64);

    public HeaderField FormCodes => isNifti1 ? new(252, SampleType.Int16) : new(344, SampleType.Int32);

    public HeaderField Quaternion => isNifti1 ? new(256, SampleType.Float32) : new(352, SampleType.Float64);

    public HeaderField Rows => isNifti1 ? new(280, SampleType.Float32) : new(400, SampleType.Float64);
}
