using System.Globalization;
using System.Runtime.InteropServices;

namespace CvMpFast.Runtime;

/// <summary>Linux, which also offers huge pages, pinned threads and /proc.</summary>
internal sealed partial class LinuxSystem : IHostSystem
{
    /// <summary>macOS gives it the same number.</summary>
    public const PosixSignal SigXfsz = (PosixSignal)25;

    private const int ReadWrite = 3, PrivateAnonymous = 0x22, AdviseHuge = 14;
    private const int CpuMaskWords = 128;

    public StringComparer PathComparer => StringComparer.Ordinal;

    public PosixSignal? FileTooLarge => SigXfsz;

    public string Container => new FileInfo("/proc/self/ns/pid").LinkTarget ?? "";

    public bool HasHugePages => true;

    public bool IsRunning(int process, DateTime sinceUtc) => Directory.Exists(Invariant($"/proc/{process}"));

    public nuint Map(nuint bytes)
    {
        nuint mapped = MapAnywhere(0, bytes + Pages.Huge, ReadWrite, PrivateAnonymous, -1, 0);
        if (mapped == nuint.MaxValue)
        {
            throw new InsufficientMemoryException();
        }

        nuint start = (mapped + Pages.Huge - 1) & ~(Pages.Huge - 1);
        _ = start > mapped ? UnmapRange(mapped, start - mapped) : 0;
        _ = UnmapRange(start + bytes, mapped + Pages.Huge - start);
        _ = Advise(start, bytes, AdviseHuge);
        return start;
    }

    public void Unmap(nuint start, nuint bytes) => _ = UnmapRange(start, bytes);

    public long AddressSpaceLeft() => NumberAfter("/proc/self/limits", "Max address space") is { } limit
        ? limit - (1024 * NumberAfter("/proc/self/status", "VmSize:") ?? 0)
        : long.MaxValue;

    public int[] AllowedCpus()
    {
        var mask = new ulong[CpuMaskWords];
        _ = GetAffinity(0, sizeof(ulong) * CpuMaskWords, mask);
        int count = 64 * (Array.FindLastIndex(mask, word => word != 0) + 1);
        return [.. Enumerable.Range(0, count).Where(cpu => ((mask[cpu / 64] >> (cpu % 64)) & 1) != 0)];
    }

    public void AllowCpus(ReadOnlySpan<int> cpus)
    {
        Span<ulong> mask = stackalloc ulong[CpuMaskWords];
        mask.Clear();
        foreach (int cpu in cpus)
        {
            mask[cpu / 64] |= 1UL << (cpu % 64);
        }

        _ = SetAffinity(0, sizeof(ulong) * CpuMaskWords, mask);
    }

    private static long? NumberAfter(string path, string label)
    {
        string? line = File.Exists(path)
            ? File.ReadLines(path).FirstOrDefault(l => l.StartsWith(label, StringComparison.Ordinal))
            : null;
        string? word = line?[label.Length..].Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries).FirstOrDefault();
        return long.TryParse(word, CultureInfo.InvariantCulture, out long number) ? number : null;
    }

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial nuint MapAnywhere(
        nuint address, nuint length, int protection, int flags, int file, nint offset);

    [LibraryImport("libc", EntryPoint = "munmap")]
    private static partial int UnmapRange(nuint address, nuint length);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nuint address, nuint length, int advice);

    [LibraryImport("libc", EntryPoint = "sched_getaffinity")]
    private static partial int GetAffinity(int thread, nuint bytes, Span<ulong> mask);

    [LibraryImport("libc", EntryPoint = "sched_setaffinity")]
    private static partial int SetAffinity(int thread, nuint bytes, Span<ulong> mask);
}
