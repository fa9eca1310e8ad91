using System.Runtime.InteropServices;

namespace CvMpFast.Runtime;

/// <summary>All that differs between operating systems, beyond what .NET evens out.</summary>
internal interface IHostSystem
{
    static IHostSystem Current { get; } = OperatingSystem.IsLinux() ? new LinuxSystem() : new PortableSystem();

    /// <summary>Whether two full paths name one file, on the system's usual disks.</summary>
    StringComparer PathComparer { get; }

    /// <summary>The signal that ends a process for a write past ulimit -f, where there is one.</summary>
    PosixSignal? FileTooLarge { get; }

    /// <summary>Tells apart the containers of one machine, which each number their processes anew.</summary>
    string Container { get; }

    /// <summary>If so, memory from <see cref="Map"/> lies in huge pages, and may be unmapped in parts.</summary>
    bool HasHugePages { get; }

    /// <summary>Whether a process has this number now, and may have had it at that time too.</summary>
    bool IsRunning(int process, DateTime sinceUtc);

    /// <summary>Fresh zeros, which start at a cache line and take no memory until they are written.</summary>
    nuint Map(nuint bytes);

    void Unmap(nuint start, nuint bytes);

    /// <summary>The bytes that ulimit -v still allows.</summary>
    long AddressSpaceLeft();

    /// <summary>The CPUs that the calling thread may run on, or none where threads are not pinned.</summary>
    int[] AllowedCpus();

    /// <summary>Keeps the calling thread on these CPUs. A refusal costs only speed, and is ignored.</summary>
    void AllowCpus(ReadOnlySpan<int> cpus);
}
