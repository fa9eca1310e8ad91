using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

internal enum SampleType
{
    UInt8,
    Int8,
    UInt16,
    Int16,
    UInt32,
    Int32,
    UInt64,
    Int64,
    Float32,
    Float64,

    /// <summary>x87's 80-bit float, padded to 16 bytes.</summary>
    Extended,
}

/// <summary>A plane of a stored scan: so many rows of so many samples, with the bytes from each to the next.</summary>
internal readonly record struct StoredRows(int Samples, long SampleStride, int Rows, long RowStride);

/// <summary>
/// How one sample is stored, and the scaling that gives its value. A complex sample is a real part and then an
/// imaginary one.
/// </summary>
internal readonly unsafe record struct SampleFormat(
    SampleType Type, bool IsComplex = false, double Slope = 1, double Intercept = 0)
{
    public int ComponentBytes => Type switch
    {
        SampleType.UInt8 or SampleType.Int8 => 1,
        SampleType.UInt16 or SampleType.Int16 => 2,
        SampleType.UInt32 or SampleType.Int32 or SampleType.Float32 => 4,
        SampleType.Extended => 16,
        _ => 8,
    };

    public int Bytes => IsComplex ? 2 * ComponentBytes : ComponentBytes;

    /// <summary>Whether no sample can be NaN, or too large for a float once it is scaled.</summary>
    public bool IsAlwaysFinite => IsShort && (Math.Abs(Slope) * ushort.MaxValue) + Math.Abs(Intercept) < float.MaxValue;

    private bool IsShort => Type is SampleType.Int16 or SampleType.UInt16 && !IsComplex;

    /// <summary>Copies 16 voxels into one block for each scan. As in nibabel, the intercept is real.</summary>
    public void Gather(ScanBatch scans, LaneBuffer<long> offsets, LaneBuffer<float> blocks, bool imaginary) => Convert(
        imaginary ? scans with { Data = scans.Data + ComponentBytes } : scans,
        offsets.Address(Block.Size),
        blocks.Address(scans.Count * Block.Size),
        imaginary ? 0 : Intercept);

    /// <summary>Converts the block at the offsets in each step of the batch or, without offsets, one sample.</summary>
    private void Convert(ScanBatch from, long* offsets, float* target, double intercept)
    {
        switch (Type)
        {
            case SampleType.UInt8: Gather<byte>(from, offsets, target, Slope, intercept); break;
            case SampleType.Int8: Gather<sbyte>(from, offsets, target, Slope, intercept); break;
            case SampleType.UInt16: Gather<ushort>(from, offsets, target, Slope, intercept); break;
            case SampleType.Int16: Gather<short>(from, offsets, target, Slope, intercept); break;
            case SampleType.UInt32: Gather<uint>(from, offsets, target, Slope, intercept); break;
            case SampleType.Int32: Gather<int>(from, offsets, target, Slope, intercept); break;
            case SampleType.UInt64: Gather<ulong>(from, offsets, target, Slope, intercept); break;
            case SampleType.Int64: Gather<long>(from, offsets, target, Slope, intercept); break;
            case SampleType.Float32 when Slope == 1 && intercept == 0 && offsets is not null:
                Copy(from, offsets, target);
                break;
            case SampleType.Float32 when Slope == 1 && intercept == 0 && from.Stride == sizeof(float):
                new Span<float>((void*)from.Data, from.Count).CopyTo(new(target, from.Count));
                break;
            case SampleType.Float32: Gather<float>(from, offsets, target, Slope, intercept); break;
            case SampleType.Float64: Gather<double>(from, offsets, target, Slope, intercept); break;
            default: Gather<UInt128>(from, offsets, target, Slope, intercept); break;
        }
    }

    /// <summary>Copies a plane of a scan, which starts <paramref name="start"/> bytes into the batch.</summary>
    public void ReadRows(ScanBatch scans, long start, StoredRows rows, FloatRows target, bool imaginary)
    {
        byte* first = (byte*)scans.Data + start + (imaginary ? ComponentBytes : 0);

        // A double holds a float's product with 16 bits exactly, so floats alone round such a row alike.
        bool isPlainShorts = IsShort && rows.SampleStride == 2 && Intercept == 0 && Slope > 0 && (float)Slope == Slope;
        for (int y = 0; y < rows.Rows; y++, first += rows.RowStride)
        {
            float* row = target.Values.Row(y, target.RowLength).Address(rows.Samples);
            int done = isPlainShorts ? Widen((short*)first, rows.Samples, row) : 0;
            if (done < rows.Samples)
            {
                nint rest = (nint)(first + (done * rows.SampleStride));
                Convert(new(rest, rows.SampleStride, rows.Samples - done), null, row + done, imaginary ? 0 : Intercept);
            }
        }
    }

    /// <summary>Converts 16-bit integers, as scanners write, eight at a time, and returns how many it did.</summary>
    [MethodImpl(Kernel.Inline)]
    private int Widen(short* samples, int count, float* target)
    {
        var bits = Vector256.Create(Type == SampleType.UInt16 ? ushort.MaxValue : -1);
        var slope = Vector256.Create((float)Slope);
        nint i = 0;
        for (; i + 8 <= count; i += 8)
        {
            var whole = Vector256.WidenLower(Vector128.Load(samples + i).ToVector256Unsafe()) & bits;
            (Vector256.ConvertToSingle(whole) * slope).Store(target + i);
        }

        return (int)i;
    }

    [MethodImpl(Kernel.Hot)]
    private static void Gather<TSample>(
        ScanBatch scans, long* offsets, float* target, double slope, double intercept)
        where TSample : unmanaged, INumberBase<TSample>
    {
        byte* scan = (byte*)scans.Data;
        for (int t = 0; offsets is null && t < scans.Count; t++, scan += scans.Stride)
        {
            target[t] = (float)((Read<TSample>(scan) * slope) + intercept);
        }

        for (int t = 0; offsets is not null && t < scans.Count; t++, scan += scans.Stride, target += Block.Size)
        {
            for (int lane = 0; lane < Block.Size; lane++)
            {
                target[lane] = (float)((Read<TSample>(scan + offsets[lane]) * slope) + intercept);
            }
        }
    }

    [MethodImpl(Kernel.Inline)]
    private static double Read<TSample>(byte* address)
        where TSample : unmanaged, INumberBase<TSample>
    {
        var sample = Unsafe.ReadUnaligned<TSample>(address);
        return sample is UInt128 bits ? FromExtended(bits) : double.CreateTruncating(sample);
    }

    /// <summary>
    /// Four lanes at a time through a few scans, which keeps offsets in registers in either array order.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private static void Copy(ScanBatch scans, long* offsets, float* target)
    {
        for (int first = 0; first < scans.Count; first += Block.Size)
        {
            for (int lane = 0; lane < Block.Size; lane += 4)
            {
                long a = offsets[lane], b = offsets[lane + 1], c = offsets[lane + 2], d = offsets[lane + 3];
                long stride = scans.Stride;
                byte* scan = (byte*)scans.Data + (first * stride);
                float* end = target + (Math.Min(first + Block.Size, scans.Count) * Block.Size);
                for (float* next = target + (first * Block.Size) + lane; next < end; next += Block.Size, scan += stride)
                {
                    Vector128.Create(*(float*)(scan + a), *(float*)(scan + b), *(float*)(scan + c), *(float*)(scan + d))
                        .Store(next);
                }
            }
        }
    }

    private static double FromExtended(UInt128 bits)
    {
        int signAndExponent = (ushort)(bits >> 64), exponent = signAndExponent & 0x7FFF;
        double size = exponent == 0x7FFF ? double.NaN : Math.ScaleB((ulong)bits, exponent - 16383 - 63);
        return signAndExponent > 0x7FFF ? -size : size;
    }
}
