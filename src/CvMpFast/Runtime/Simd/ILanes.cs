using System.Diagnostics.CodeAnalysis;

namespace CvMpFast.Runtime;

/// <summary>
/// One vector of floats, one voxel to a lane. Kernels are generic over this, so each is written once.
/// Every member is exactly rounded, which lets all widths give the same bits on a CPU with FMA.
/// Operands pass by reference, which lets the compiler read one straight from memory within the instruction.
/// </summary>
internal interface ILanes<TSelf>
    where TSelf : unmanaged, ILanes<TSelf>
{
    static abstract int Count { get; }

    static abstract implicit operator TSelf(float value);

    static abstract TSelf operator +(in TSelf left, in TSelf right);

    static abstract TSelf operator -(in TSelf left, in TSelf right);

    static abstract TSelf operator *(in TSelf left, in TSelf right);

    static abstract TSelf operator /(in TSelf left, in TSelf right);

    static abstract TSelf operator -(TSelf value);

    static abstract TSelf operator &(in TSelf left, in TSelf right);

    static abstract TSelf operator |(in TSelf left, in TSelf right);

    static abstract TSelf operator ^(in TSelf left, in TSelf right);

    /// <summary>a · b + c, fused where the CPU can.</summary>
    static abstract TSelf MulAdd(in TSelf a, in TSelf b, in TSelf c);

    /// <summary>The smaller value. If either is NaN it is the right one, so a bound belongs there.</summary>
    static abstract TSelf Min(in TSelf left, in TSelf right);

    /// <summary>The larger value. If either is NaN it is the right one.</summary>
    static abstract TSelf Max(in TSelf left, in TSelf right);

    static abstract TSelf Abs(TSelf value);

    static abstract TSelf Sqrt(TSelf value);

    /// <summary>left &lt; right ? then : otherwise, lane by lane. A NaN picks <paramref name="otherwise"/>.</summary>
    static abstract TSelf IfLess(in TSelf left, in TSelf right, TSelf then, TSelf otherwise);

    static abstract bool AnyLess(in TSelf left, in TSelf right);

    /// <summary>The same 32 bits in every lane. This and the members below treat a lane as an integer.</summary>
    static abstract TSelf FromBits(uint bits);

    static abstract TSelf AddBits(in TSelf left, in TSelf right);

    static abstract TSelf SubtractBits(in TSelf left, in TSelf right);

    static abstract TSelf ShiftLeft(TSelf value, int places);

    static abstract TSelf ShiftRight(TSelf value, int places);

    /// <summary>Rotates the bits, in one instruction where the CPU has one.</summary>
    static abstract TSelf RotateLeft(TSelf value, [ConstantExpected] byte places);

    /// <summary>The dot product of each lane's two signed 16-bit halves with those of another, as an integer.</summary>
    static abstract TSelf DotHalves(in TSelf left, in TSelf right);

    /// <summary>
    /// In each 16-bit half, the dot product of its two unsigned bytes with two signed ones. It must fit in the half.
    /// </summary>
    static abstract TSelf DotBytes(in TSelf plain, in TSelf withSigns);

    /// <summary>Adds each 16-bit half on its own. A sum that is too large wraps round.</summary>
    static abstract TSelf AddHalves(in TSelf left, in TSelf right);

    /// <summary>The float nearest to each lane's signed integer.</summary>
    static abstract TSelf IntegerToFloat(TSelf value);
}
