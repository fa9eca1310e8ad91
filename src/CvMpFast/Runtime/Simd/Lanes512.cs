using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace CvMpFast.Runtime;

[method: MethodImpl(AggressiveInlining)]
internal readonly struct Lanes512(Vector512<float> v) : ILanes<Lanes512>
{
    private readonly Vector512<float> _v = v;

    public static int Count => 16;

    [MethodImpl(AggressiveInlining)]
    public static implicit operator Lanes512(float value) => new(Vector512.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator +(in Lanes512 left, in Lanes512 right) => new(left._v + right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator -(in Lanes512 left, in Lanes512 right) => new(left._v - right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator *(in Lanes512 left, in Lanes512 right) => new(left._v * right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator /(in Lanes512 left, in Lanes512 right) => new(left._v / right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator -(Lanes512 value) => new(-value._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator &(in Lanes512 left, in Lanes512 right) => new(left._v & right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator |(in Lanes512 left, in Lanes512 right) => new(left._v | right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator ^(in Lanes512 left, in Lanes512 right) => new(left._v ^ right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 MulAdd(in Lanes512 a, in Lanes512 b, in Lanes512 c) =>
        new(Vector512.MultiplyAddEstimate(a._v, b._v, c._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 Min(in Lanes512 left, in Lanes512 right) =>
        X86Base.IsSupported ? new(Vector512.MinNative(left._v, right._v)) : IfLess(left, right, left, right);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 Max(in Lanes512 left, in Lanes512 right) =>
        X86Base.IsSupported ? new(Vector512.MaxNative(left._v, right._v)) : IfLess(right, left, left, right);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 Abs(Lanes512 value) => new(Vector512.Abs(value._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 Sqrt(Lanes512 value) => new(Vector512.Sqrt(value._v));

    [MethodImpl(AggressiveInlining)]
    public static bool AnyLess(in Lanes512 left, in Lanes512 right) => Vector512.LessThanAny(left._v, right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 FromBits(uint bits) => new(Vector512.Create(bits).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 AddBits(in Lanes512 left, in Lanes512 right) =>
        new((left._v.AsInt32() + right._v.AsInt32()).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 SubtractBits(in Lanes512 left, in Lanes512 right) =>
        new((left._v.AsInt32() - right._v.AsInt32()).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 ShiftLeft(Lanes512 value, int places) => new((value._v.AsUInt32() << places).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 ShiftRight(Lanes512 value, int places) => new((value._v.AsUInt32() >>> places).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 IntegerToFloat(Lanes512 value) => new(Vector512.ConvertToSingle(value._v.AsInt32()));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 RotateLeft(Lanes512 value, [ConstantExpected] byte places) =>
        Avx512F.IsSupported
            ? new(Avx512F.RotateLeft(value._v.AsUInt32(), places).AsSingle())
            : ShiftLeft(value, places) | ShiftRight(value, 32 - places);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 IfLess(in Lanes512 left, in Lanes512 right, Lanes512 then, Lanes512 otherwise) =>
        new(Vector512.ConditionalSelect(Vector512.LessThan(left._v, right._v), then._v, otherwise._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 DotHalves(in Lanes512 left, in Lanes512 right)
    {
        if (Avx512BW.IsSupported)
        {
            return new(Avx512BW.MultiplyAddAdjacent(left._v.AsInt16(), right._v.AsInt16()).AsSingle());
        }

        Vector512<int> a = left._v.AsInt32(), b = right._v.AsInt32();
        return new((((a >> 16) * (b >> 16)) + (((a << 16) >> 16) * ((b << 16) >> 16))).AsSingle());
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 DotBytes(in Lanes512 plain, in Lanes512 withSigns)
    {
        if (Avx512BW.IsSupported)
        {
            return new(Avx512BW.MultiplyAddAdjacent(plain._v.AsByte(), withSigns._v.AsSByte()).AsSingle());
        }

        Vector512<short> a = plain._v.AsInt16(), b = withSigns._v.AsInt16();
        return new((((a >>> 8) * (b >> 8)) + (((a << 8) >>> 8) * ((b << 8) >> 8))).AsSingle());
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 AddHalves(in Lanes512 left, in Lanes512 right) =>
        new((left._v.AsInt16() + right._v.AsInt16()).AsSingle());
}
