using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace CvMpFast.Runtime;

/// <summary>Windows and macOS, through .NET alone.</summary>
internal sealed unsafe class PortableSystem : IHostSystem
{
    private const nuint CacheLine = 64;

    public StringComparer PathComparer => StringComparer.OrdinalIgnoreCase;

    public PosixSignal? FileTooLarge => OperatingSystem.IsWindows() ? null : LinuxSystem.SigXfsz;

    public string Container => "";

    public bool HasHugePages => false;

    /// <summary>Windows gives an ended process's number to another at once.</summary>
    public bool IsRunning(int process, DateTime sinceUtc)
    {
        try
        {
            using var running = Process.GetProcessById(process);
            return running.StartTime.ToUniversalTime() <= sinceUtc;
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException or Win32Exception)
        {
            // It has ended, or it is the system's.
            return false;
        }
    }

    /// <summary>The allocation's own address is kept just before the aligned one.</summary>
    public nuint Map(nuint bytes)
    {
        nuint allocation = (nuint)NativeMemory.AllocZeroed(bytes + CacheLine);
        nuint start = (allocation + CacheLine) & ~(CacheLine - 1);
        ((nuint*)start)[-1] = allocation;
        return start;
    }

    public void Unmap(nuint start, nuint bytes) => NativeMemory.Free(((void**)start)[-1]);

    public long AddressSpaceLeft() => long.MaxValue;

    public int[] AllowedCpus() => [];

    public void AllowCpus(ReadOnlySpan<int> cpus) => throw new PlatformNotSupportedException();
}
