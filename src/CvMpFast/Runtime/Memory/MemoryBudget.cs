namespace CvMpFast.Runtime;

/// <summary>Refuses a job that cannot fit in memory, before it allocates.</summary>
internal static class MemoryBudget
{
    /// <summary>What even the smallest fit takes: the code, the runtime's heap, and each thread's scratch.</summary>
    public const long ProcessBytes = 26_000_000;

    private const double Megabyte = 1e6;

    /// <summary>Jobs below this are not worth the look at the system's limits.</summary>
    private const long AlwaysFits = 32_000_000;

    public static void Require(long bytes, string subject)
    {
        long available = bytes > AlwaysFits ? Available() : long.MaxValue;
        if (bytes > available)
        {
            throw new InputException(
                Invariant($"{subject}: the fit needs about {bytes / Megabyte:F0} MB of memory, ")
                + Invariant($"and this process can have {available / Megabyte:F0} MB. ")
                + "Use a smaller --mask or fewer contrasts, or raise the limit.");
        }
    }

    /// <summary>The least of physical memory, the cgroup's limit and the address space left under ulimit -v.</summary>
    public static long Available()
    {
        // The runtime finds the cgroup's limit, and puts its threshold of high load at 90% of that or of physical
        // memory.
        long memory = (long)(GC.GetGCMemoryInfo().HighMemoryLoadThresholdBytes / 0.9);
        return Math.Min(memory, IHostSystem.Current.AddressSpaceLeft());
    }
}
