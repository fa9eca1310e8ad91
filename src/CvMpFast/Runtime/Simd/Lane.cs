using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace CvMpFast.Runtime;

/// <summary>Moves between vectors and ordinary floats.</summary>
internal static class Lane
{
    /// <summary>The floats of one vector, or of a struct of vectors, in place.</summary>
    [MethodImpl(Kernel.Inline)]
    public static Span<float> Floats<TVectors>(ref TVectors vectors)
        where TVectors : unmanaged => MemoryMarshal.Cast<TVectors, float>(new Span<TVectors>(ref vectors));

    public static float At<T>(T vector, int lane)
        where T : unmanaged, ILanes<T> => Floats(ref vector)[lane];

    /// <summary>A managed array that has a float for each lane, as vectors.</summary>
    [MethodImpl(Kernel.Inline)]
    public static Span<T> Vectors<T>(Span<float> values)
        where T : unmanaged, ILanes<T> => MemoryMarshal.Cast<float, T>(values);

    /// <summary>The vector that starts at any float of a buffer, aligned or not.</summary>
    [MethodImpl(Kernel.Inline)]
    public static unsafe ref T At<T>(LaneBuffer<float> values, nint first)
        where T : unmanaged, ILanes<T> => ref *(T*)values.Slice(first, T.Count).Address(T.Count);
}
