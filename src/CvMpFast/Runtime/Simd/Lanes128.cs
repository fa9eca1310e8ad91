using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace CvMpFast.Runtime;

[method: MethodImpl(AggressiveInlining)]
internal readonly struct Lanes128(Vector128<float> v) : ILanes<Lanes128>
{
    private readonly Vector128<float> _v = v;

    public static int Count => 4;

    [MethodImpl(AggressiveInlining)]
    public static implicit operator Lanes128(float value) => new(Vector128.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator +(in Lanes128 left, in Lanes128 right) => new(left._v + right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator -(in Lanes128 left, in Lanes128 right) => new(left._v - right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator *(in Lanes128 left, in Lanes128 right) => new(left._v * right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator /(in Lanes128 left, in Lanes128 right) => new(left._v / right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator -(Lanes128 value) => new(-value._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator &(in Lanes128 left, in Lanes128 right) => new(left._v & right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator |(in Lanes128 left, in Lanes128 right) => new(left._v | right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator ^(in Lanes128 left, in Lanes128 right) => new(left._v ^ right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 MulAdd(in Lanes128 a, in Lanes128 b, in Lanes128 c) =>
        new(Vector128.MultiplyAddEstimate(a._v, b._v, c._v));

    /// <summary>Arm's own minimum and maximum pass a NaN on.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Lanes128 Min(in Lanes128 left, in Lanes128 right) =>
        X86Base.IsSupported ? new(Vector128.MinNative(left._v, right._v)) : IfLess(left, right, left, right);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 Max(in Lanes128 left, in Lanes128 right) =>
        X86Base.IsSupported ? new(Vector128.MaxNative(left._v, right._v)) : IfLess(right, left, left, right);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 Abs(Lanes128 value) => new(Vector128.Abs(value._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 Sqrt(Lanes128 value) => new(Vector128.Sqrt(value._v));

    [MethodImpl(AggressiveInlining)]
    public static bool AnyLess(in Lanes128 left, in Lanes128 right) => Vector128.LessThanAny(left._v, right._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 FromBits(uint bits) => new(Vector128.Create(bits).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 AddBits(in Lanes128 left, in Lanes128 right) =>
        new((left._v.AsInt32() + right._v.AsInt32()).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 SubtractBits(in Lanes128 left, in Lanes128 right) =>
        new((left._v.AsInt32() - right._v.AsInt32()).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 ShiftLeft(Lanes128 value, int places) => new((value._v.AsUInt32() << places).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 ShiftRight(Lanes128 value, int places) => new((value._v.AsUInt32() >>> places).AsSingle());

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 IntegerToFloat(Lanes128 value) => new(Vector128.ConvertToSingle(value._v.AsInt32()));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 RotateLeft(Lanes128 value, [ConstantExpected] byte places) =>
        ShiftLeft(value, places) | ShiftRight(value, 32 - places);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 IfLess(in Lanes128 left, in Lanes128 right, Lanes128 then, Lanes128 otherwise) =>
        new(Vector128.ConditionalSelect(Vector128.LessThan(left._v, right._v), then._v, otherwise._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 DotHalves(in Lanes128 left, in Lanes128 right)
    {
        if (Sse2.IsSupported)
        {
            return new(Sse2.MultiplyAddAdjacent(left._v.AsInt16(), right._v.AsInt16()).AsSingle());
        }

        Vector128<short> a = left._v.AsInt16(), b = right._v.AsInt16();
        if (AdvSimd.Arm64.IsSupported)
        {
            var lower = AdvSimd.MultiplyWideningLower(a.GetLower(), b.GetLower());
            return new(AdvSimd.Arm64.AddPairwise(lower, AdvSimd.MultiplyWideningUpper(a, b)).AsSingle());
        }

        Vector128<int> x = a.AsInt32(), y = b.AsInt32();
        return new((((x >> 16) * (y >> 16)) + (((x << 16) >> 16) * ((y << 16) >> 16))).AsSingle());
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 DotBytes(in Lanes128 plain, in Lanes128 withSigns)
    {
        if (Ssse3.IsSupported)
        {
            return new(Ssse3.MultiplyAddAdjacent(plain._v.AsByte(), withSigns._v.AsSByte()).AsSingle());
        }

        // NEON has no product of unsigned with signed bytes. Widening them first takes as many steps as this.
        Vector128<short> a = plain._v.AsInt16(), b = withSigns._v.AsInt16();
        return new((((a >>> 8) * (b >> 8)) + (((a << 8) >>> 8) * ((b << 8) >> 8))).AsSingle());
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 AddHalves(in Lanes128 left, in Lanes128 right) =>
        new((left._v.AsInt16() + right._v.AsInt16()).AsSingle());
}
