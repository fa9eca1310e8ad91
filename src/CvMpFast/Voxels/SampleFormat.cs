using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using CvMpFast.Simd;

namespace CvMpFast.Voxels;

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

    /// <summary>Copies 16 voxels into one block for each scan. As in nibabel, the intercept is real.</summary>
    public void Gather(ScanBatch scans, LaneBuffer<long> voxelOffsets, LaneBuffer<float> blocks, bool imaginary)
    {
        long* offsets = voxelOffsets.Address(Block.Size);
        float* target = blocks.Address(scans.Count * Block.Size);
        var from = imaginary ? scans with { Data = scans.Data + ComponentBytes } : scans;
        double intercept = imaginary ? 0 : Intercept;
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
            case SampleType.Float32 when Slope == 1 && intercept == 0: Copy(from, offsets, target); break;
            case SampleType.Float32: Gather<float>(from, offsets, target, Slope, intercept); break;
            case SampleType.Float64: Gather<double>(from, offsets, target, Slope, intercept); break;
            default: Gather<UInt128>(from, offsets, target, Slope, intercept); break;
        }
    }

    [MethodImpl(Kernel.Hot)]
    private static void Gather<TSample>(
        ScanBatch scans, long* offsets, float* target, double slope, double intercept)
        where TSample : unmanaged, INumberBase<TSample>
    {
        byte* scan = (byte*)scans.Data;
        for (int t = 0; t < scans.Count; t++, scan += scans.Stride, target += Block.Size)
        {
            for (int lane = 0; lane < Block.Size; lane++)
            {
                var sample = Unsafe.ReadUnaligned<TSample>(scan + offsets[lane]);
                double value = sample is UInt128 bits ? FromExtended(bits) : double.CreateTruncating(sample);
                target[lane] = (float)((value * slope) + intercept);
            }
        }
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
}
