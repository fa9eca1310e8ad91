using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Posterior;

/// <summary>
/// The parcels and the chains see log Bayes factors that are clamped to −11…50 and rounded: to 1/8 from −4 to 4, to 1/4
/// up to 20, and to 1/2 beyond. A chain's path is chaotic, and this way the last bits of the data, which a change of
/// unit or phase reference alters, rarely change it. Each voxel's own rounding is undone afterwards.
/// </summary>
internal static class RoundedFactors
{
    /// <summary>Larger log Bayes factors count as this. The prior cannot outweigh it at any likely η.</summary>
    private const float Highest = 50;

    /// <summary>Keeps a log Bayes factor positive for rounding.</summary>
    private const float Shift = 12;

    /// <summary>The log factor before rounding, within the range that counts.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Clamped<T>(T logFactor)
        where T : unmanaged, ILanes<T> => T.Max(T.Min(logFactor, Highest), 1 - Shift);

    /// <summary>Keeps the top six bits of the shifted value's mantissa.</summary>
    [MethodImpl(Kernel.Inline)]
    public static T Rounded<T>(T logFactor)
        where T : unmanaged, ILanes<T> =>
        (T.AddBits(Clamped(logFactor) + Shift, T.FromBits(1 << 16)) & T.FromBits(0xFFFE0000)) - Shift;
}
