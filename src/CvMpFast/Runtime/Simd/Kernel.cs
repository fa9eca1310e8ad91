using System.Runtime.CompilerServices;

[module: SkipLocalsInit]

namespace CvMpFast.Runtime;

internal static class Kernel
{
    /// <summary>
    /// A loop over lanes. It is compiled on its own, so that it has the whole inlining budget for its lane operations,
    /// and optimised at once under the JIT, whose first tier would make each of them a call.
    /// </summary>
    public const MethodImplOptions Hot = MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization;

    /// <summary>A formula used inside such a loop.</summary>
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;
}
