using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace CvMpFast.Runtime;

/// <summary>Work that is generic over the lane type.</summary>
internal interface ILaneWork<out TResult>
{
    TResult Run<T>()
        where T : unmanaged, ILanes<T>;
}

/// <summary>
/// Picks the widest vectors that this build and CPU have, or the narrower ones that CVMP_VECTOR_BITS asks for.
/// </summary>
internal static class VectorWidth
{
    public static int Bits { get; } = Math.Min(
        Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128,
        Environment.GetEnvironmentVariable("CVMP_VECTOR_BITS") switch { "128" => 128, "256" => 256, _ => 512 });

    public static string InstructionSet => Bits switch
    {
        512 => "AVX-512",
        256 => "AVX2",
        _ when X86Base.IsSupported => Fma.IsSupported ? "SSE with FMA" : "SSE",
        _ => RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? "NEON" : "portable",
    };

    // The checks on the hardware are constants under AOT, so a build holds no code for widths that it cannot run.
    public static TResult Run<TResult, TWork>(TWork work)
        where TWork : ILaneWork<TResult> =>
        Vector512.IsHardwareAccelerated && Bits == 512 ? work.Run<Lanes512>()
        : Vector256.IsHardwareAccelerated && Bits == 256 ? work.Run<Lanes256>()
        : work.Run<Lanes128>();
}
