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

    /// <summary>Scanners write 16-bit integers, so those have kernels of their own.</summary>
    private bool IsShort => Type is SampleType.Int16 or SampleType.UInt16 && !IsComplex;

    /// <summary>Copies 16 voxels into one block for each scan. As in nibabel, the intercept is real.</summary>
    public void Gather(ScanBatch scans, LaneBuffer<long> voxelOffsets, LaneBuffer<float> blocks, bool imaginary)
    {
        long* offsets = voxelOffsets.Address(Block.Size);
        float* target = blocks.Address(scans.Count * Block.Size);
        var from = imaginary ? scans with { Data = scans.Data + ComponentBytes } : scans;
        if (IsShort)
        {
            GatherShorts(from, offsets, target);
        }
        else
        {
            Convert(from, offsets, target, imaginary ? 0 : Intercept);
        }
    }

    /// <summary>
    /// At each step of <paramref name="from"/>: the block at the offsets or, without any, one sample.
    /// </summary>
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
            case SampleType.Float32: Gather<float>(from, offsets, target, Slope, intercept); break;
            case SampleType.Float64: Gather<double>(from, offsets, target, Slope, intercept); break;
            default: Gather<UInt128>(from, offsets, target, Slope, intercept); break;
        }
    }

    /// <summary>Copies a plane of a scan, which starts <paramref name="start"/> bytes into the batch.</summary>
    public void ReadRows(ScanBatch scans, long start, StoredRows rows, FloatRows target, bool imaginary)
    {
        byte* first = (byte*)scans.Data + start + (imaginary ? ComponentBytes : 0);
        double intercept = imaginary ? 0 : Intercept;
        var scaling = new ShortScaling(this);
        bool isPacked = IsShort && rows.SampleStride == 2;
        bool isPlainFloats = Type == SampleType.Float32 && rows.SampleStride == 4 && Slope == 1 && intercept == 0;
        for (int y = 0; y < rows.Rows; y++, first += rows.RowStride)
        {
            float* row = target.Values.Row(y, target.RowLength).Address(rows.Samples);
            if (isPlainFloats)
            {
                new ReadOnlySpan<float>(first, rows.Samples).CopyTo(new(row, rows.Samples));
                continue;
            }

            int done = isPacked ? Widen(scaling, (short*)first, rows.Samples, row) : 0;
            if (done < rows.Samples)
            {
                nint rest = (nint)(first + (done * rows.SampleStride));
                Convert(new(rest, rows.SampleStride, rows.Samples - done), null, row + done, intercept);
            }
        }
    }

    /// <summary>Converts a row of 16-bit integers eight at a time, and returns how many it did.</summary>
    [MethodImpl(Kernel.Inline)]
    private static int Widen(in ShortScaling scaling, short* samples, int count, float* target)
    {
        nint i = 0;
        for (; i + 8 <= count; i += 8)
        {
            scaling.Store(Vector128.Load(samples + i), target + i);
        }

        return (int)i;
    }

    /// <summary>
    /// Eight lanes at a time through all scans. Inside the mask they are mostly neighbours, and take one load.
    /// </summary>
    [MethodImpl(Kernel.Hot)]
    private void GatherShorts(ScanBatch scans, long* offsets, float* target)
    {
        var scaling = new ShortScaling(this);
        for (long* at = offsets; at < offsets + Block.Size; at += 8, target += 8)
        {
            bool areNeighbours = true;
            for (int lane = 1; lane < 8; lane++)
            {
                areNeighbours &= at[lane] == at[0] + (2 * lane);
            }

            byte* scan = (byte*)scans.Data;
            for (nint t = 0; t < scans.Count; t++, scan += scans.Stride)
            {
                var samples = areNeighbours ? Vector128.Load((short*)(scan + at[0])) : Vector128.Create(
                    *(short*)(scan + at[0]), *(short*)(scan + at[1]), *(short*)(scan + at[2]), *(short*)(scan + at[3]),
                    *(short*)(scan + at[4]), *(short*)(scan + at[5]), *(short*)(scan + at[6]), *(short*)(scan + at[7]));
                scaling.Store(samples, target + (t * Block.Size));
            }
        }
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
    /// Four lanes at a time through a few scans, which keeps their offsets in registers and suits either order of
    /// array.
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

    /// <summary>Turns eight 16-bit integers into their scaled values, in double precision as all types are.</summary>
    private readonly struct ShortScaling(SampleFormat format)
    {
        private readonly Vector256<int> _bits =
            Vector256.Create(format.Type == SampleType.UInt16 ? ushort.MaxValue : -1);
        private readonly Vector256<double> _slope = Vector256.Create(format.Slope);
        private readonly Vector256<double> _intercept = Vector256.Create(format.Intercept);

        /// <summary>A double holds a float's product with 16 bits exactly, so floats alone round it alike.</summary>
        private readonly bool _needsNoDoubles =
            format is { Intercept: 0, Slope: > 0 } && (float)format.Slope == format.Slope;
        private readonly Vector256<float> _factor = Vector256.Create((float)format.Slope);

        [MethodImpl(Kernel.Inline)]
        public void Store(Vector128<short> samples, float* target)
        {
            var values = Vector256.ConvertToSingle(Vector256.WidenLower(samples.ToVector256Unsafe()) & _bits);
            if (_needsNoDoubles)
            {
                (values * _factor).Store(target);
                return;
            }

            var (low, high) = Vector256.Widen(values);
            Vector256.Narrow((low * _slope) + _intercept, (high * _slope) + _intercept).Store(target);
        }
    }
}
