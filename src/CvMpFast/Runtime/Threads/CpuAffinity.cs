using System.Runtime.InteropServices;

namespace CvMpFast.Runtime;

/// <summary>Reads and sets the CPUs that the calling thread may run on. Only Linux pins.</summary>
internal static partial class CpuAffinity
{
    private const int MaskBytes = 1024;

    /// <summary>The allowed CPUs, or none where the system does not tell.</summary>
    public static int[] Allowed()
    {
        Span<ulong> mask = stackalloc ulong[MaskBytes / 8];
        mask.Clear();
        if (!OperatingSystem.IsLinux() || GetAffinity(0, MaskBytes, mask) != 0)
        {
            return [];
        }

        var cpus = new List<int>();
        for (int word = 0; word < MaskBytes / 8; word++)
        {
            for (ulong bits = mask[word]; bits != 0; bits &= bits - 1)
            {
                cpus.Add((word * 64) + (int)ulong.TrailingZeroCount(bits));
            }
        }

        return [.. cpus];
    }

    /// <summary>
    /// Keeps the calling thread on these CPUs. A refusal leaves it as it was, which costs only speed.
    /// </summary>
    public static void Allow(ReadOnlySpan<int> cpus)
    {
        Span<ulong> mask = stackalloc ulong[MaskBytes / 8];
        mask.Clear();
        foreach (int cpu in cpus)
        {
            mask[cpu / 64] |= 1UL << (cpu % 64);
        }

        _ = SetAffinity(0, MaskBytes, mask);
    }

    [LibraryImport("libc", EntryPoint = "sched_getaffinity")]
    private static partial int GetAffinity(int thread, nuint bytes, Span<ulong> mask);

    [LibraryImport("libc", EntryPoint = "sched_setaffinity")]
    private static partial int SetAffinity(int thread, nuint bytes, Span<ulong> mask);
}
