using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Data;

/// <summary>
/// As many images as a vector has lanes, with a vector for each slot. A value is either a whole float, or a float's
/// upper 16 bits in one half of a word. Those are right to 1 part in 256.
/// </summary>
internal readonly struct Sheaf<T>
    where T : unmanaged, ILanes<T>
{
    private const uint Upper = 0xFFFF0000, HalfStep = 0x8000;

    private readonly LaneBuffer<T> _words;

    /// <summary>The bits of a float that are kept, and how far below their own place.</summary>
    private readonly uint _kept;
    private readonly int _shift;

    private Sheaf(LaneBuffer<T> words, uint kept, int shift)
    {
        _words = words;
        _kept = kept;
        _shift = shift;
    }

    public T this[nint slot]
    {
        [MethodImpl(Kernel.Inline)]
        get => T.ShiftLeft(_words[slot], _shift) & T.FromBits(_kept);

        [MethodImpl(Kernel.Inline)]
        set
        {
            T rounded = T.AddBits(value, T.FromBits(HalfStep & ~_kept)) & T.FromBits(_kept);
            _words[slot] = (_words[slot] & T.FromBits(~(_kept >> _shift))) | T.ShiftRight(rounded, _shift);
        }
    }

    public static Sheaf<T> OfFloats(LaneBuffer<T> floats) => new(floats, uint.MaxValue, shift: 0);

    /// <summary>The sheaf in the words' lower (0) or upper (1) halves. Write only one of them at a time.</summary>
    public static Sheaf<T> OfHalves(LaneBuffer<T> words, int half) => new(words, Upper, shift: half == 0 ? 16 : 0);

    /// <summary>The word that has these two in its halves.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Word(T lower, T upper) =>
        T.ShiftRight(T.AddBits(lower, T.FromBits(HalfStep)), 16)
        | (T.AddBits(upper, T.FromBits(HalfStep)) & T.FromBits(Upper));

    /// <summary>The reverse of <see cref="Word"/>.</summary>
    [MethodImpl(Kernel.Inline)]
    public static (T Lower, T Upper) Halves(T word) => (T.ShiftLeft(word, 16), word & T.FromBits(Upper));
}
