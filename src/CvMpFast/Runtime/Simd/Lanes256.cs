using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace CvMpFast.Runtime;

[method: MethodImpl(AggressiveInlining)]
internal readonly struct Lanes256(Vector256<float> v) : ILanes<Lanes256>
{
    private readonly Vector256<float> _v = v;

    public static int Count => 8;

    [MethodImpl(AggressiveInlining)]
    public static implicit operator Lanes256(float value) => new(Vector256.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator +(in Lanes256 left, in Lanes256 right) => new(left._v + right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator -(in Lanes256 left, in Lanes256 right) => new(left._v - right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator *(in Lanes256 left, in Lanes256 right) => new(left._v * right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator /(in Lanes256 left, in Lanes256 right) => new(left._v / right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator -(Lanes256 value) => new(-value._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator &(in Lanes256 left, in Lanes256 right) => new(left._v & right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator |(in Lanes256 left, in Lanes256 right) => new(left._v | right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator ^(in Lanes256 left, in Lanes256 right) => new(left._v ^ right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 MulAdd(in Lanes256 a, in Lanes256 b, in Lanes256 c) =>
        new(Vector256.MultiplyAddEstimate(a._v, b._v, c._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 Min(in Lanes256 left, in Lanes256 right) =>
        X86Base.IsSupported ? new(Vector256.MinNative(left._v, right._v)) : IfLess(left, right, left, right);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 Max(in Lanes256 left, in Lanes256 right) =>
        X86Base.IsSupported ? new(Vector256.MaxNative(left._v, right._v)) : IfLess(right, left, left, right);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 Abs(Lanes256 value) => new(Vector256.Abs(value._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 Sqrt(Lanes256 value) => new(Vector256.Sqrt(value._v));

    [MethodImpl(AggressiveInlining)]
    public static bool AnyLess(in Lanes256 left, in Lanes256 right) => Vector256.LessThanAny(left._v, right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 FromBits(uint bits) => new(Vector256.Create(bits).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 AddBits(in Lanes256 left, in Lanes256 right) =>
        new((left._v.AsInt32() + right._v.AsInt32()).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 SubtractBits(in Lanes256 left, in Lanes256 right) =>
        new((left._v.AsInt32() - right._v.AsInt32()).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 ShiftLeft(Lanes256 value, int places) => new((value._v.AsUInt32() << places).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 ShiftRight(Lanes256 value, int places) => new((value._v.AsUInt32() >>> places).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 IntegerToFloat(Lanes256 value) => new(Vector256.ConvertToSingle(value._v.AsInt32()));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 RotateLeft(Lanes256 value, [ConstantExpected] byte places) =>
        ShiftLeft(value, places) | ShiftRight(value, 32 - places);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 IfLess(in Lanes256 left, in Lanes256 right, Lanes256 then, Lanes256 otherwise) =>
        new(Vector256.ConditionalSelect(Vector256.LessThan(left._v, right._v), then._v, otherwise._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 DotHalves(in Lanes256 left, in Lanes256 right)
    {
        if (Avx2.IsSupported)
        {
            return new(Avx2.MultiplyAddAdjacent(left._v.AsInt16(), right._v.AsInt16()).AsSingle());
        }

        Vector256<int> a = left._v.AsInt32(), b = right._v.AsInt32();
        return new((((a >> 16) * (b >> 16)) + (((a << 16) >> 16) * ((b << 16) >> 16))).AsSingle());
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 DotBytes(in Lanes256 plain, in Lanes256 withSigns)
    {
        if (Avx2.IsSupported)
        {
            return new(Avx2.MultiplyAddAdjacent(plain._v.AsByte(), withSigns._v.AsSByte()).AsSingle());
        }

        Vector256<short> a = plain._v.AsInt16(), b = withSigns._v.AsInt16();
        return new((((a >>> 8) * (b >> 8)) + (((a << 8) >>> 8) * ((b << 8) >> 8))).AsSingle());
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 AddHalves(in Lanes256 left, in Lanes256 right) =>
        new((left._v.AsInt16() + right._v.AsInt16()).AsSingle());
}
