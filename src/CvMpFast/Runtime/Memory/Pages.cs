using System.Numerics;
using System.Runtime.InteropServices;

namespace CvMpFast.Runtime;

/// <summary>
/// Native memory in huge pages where Linux grants them. Touching a fresh small page is a fault, which in a virtual
/// machine costs more than all the arithmetic done on that page. So pieces of up to one huge page are kept for reuse,
/// up to <see cref="MostKeptBytes"/>. Larger ones go back to the system at once.
/// </summary>
internal static unsafe partial class Pages
{
    public const nuint Smallest = 64 << 10;
    public const nuint Huge = 2 << 20;

    /// <summary>Enough for the scratch space of a fit's workers, and all that an idle host holds of ours.</summary>
    public const long MostKeptBytes = 24 << 20;

    private const int ReadWrite = 3, PrivateAnonymous = 0x22, AdviseHuge = 14;

    private static readonly Lock Gate = new();

    /// <summary>Free pieces of Smallest · 2ⁿ bytes, for each n.</summary>
    private static readonly Stack<nuint>[] Free = [new(), new(), new(), new(), new(), new()];

    private static long _keptBytes;

    public static long KeptBytes
    {
        get
        {
            lock (Gate)
            {
                return _keptBytes;
            }
        }
    }

    /// <summary>The size of the piece that holds <paramref name="bytes"/>.</summary>
    public static nuint SizeFor(nuint bytes) =>
        bytes > Huge
            ? checked(bytes + Huge - 1) & ~(Huge - 1)
            : BitOperations.RoundUpToPowerOf2(Math.Max(bytes, Smallest));

    /// <summary>
    /// A piece of a size from <see cref="SizeFor"/>. Only one beyond a huge page is sure to be zeros.
    /// </summary>
    public static nuint Rent(nuint size)
    {
        lock (Gate)
        {
            if (size <= Huge && FreeOf(size).TryPop(out nuint piece))
            {
                _keptBytes -= (long)size;
                return piece;
            }
        }

        if (size >= Huge || !OperatingSystem.IsLinux())
        {
            return Map(size);
        }

        // A small piece is half of a larger one, so that it lies in a huge page too.
        nuint pair = Rent(2 * size);
        Return(pair + size, size);
        return pair;
    }

    /// <summary>Beyond the cap, the size that holds most bytes gives way, so that no size crowds out another.</summary>
    public static void Return(nuint piece, nuint size)
    {
        if (size > Huge)
        {
            Release(piece, size);
            return;
        }

        lock (Gate)
        {
            FreeOf(size).Push(piece);
            _keptBytes += (long)size;
            while (_keptBytes > MostKeptBytes)
            {
                int fullest = Enumerable.Range(0, Free.Length).MaxBy(n => Free[n].Count << n);
                Release(Free[fullest].Pop(), Smallest << fullest);
                _keptBytes -= (long)Smallest << fullest;
            }
        }
    }

    private static Stack<nuint> FreeOf(nuint size) => Free[BitOperations.Log2(size / Smallest)];

    private static void Release(nuint piece, nuint size)
    {
        if (OperatingSystem.IsLinux())
        {
            _ = Unmap(piece, size);
        }
        else
        {
            NativeMemory.AlignedFree((void*)piece);
        }
    }

    /// <summary>Fresh zeros. On Linux they start at a huge page, and take no memory until they are written.</summary>
    private static nuint Map(nuint size)
    {
        if (!OperatingSystem.IsLinux())
        {
            void* memory = NativeMemory.AlignedAlloc(size, 64);
            NativeMemory.Clear(memory, size);
            return (nuint)memory;
        }

        nuint mapped = MapAnywhere(0, size + Huge, ReadWrite, PrivateAnonymous, -1, 0);
        if (mapped == nuint.MaxValue)
        {
            throw new InsufficientMemoryException();
        }

        nuint start = (mapped + Huge - 1) & ~(Huge - 1);
        _ = start > mapped ? Unmap(mapped, start - mapped) : 0;
        _ = Unmap(start + size, mapped + Huge - start);
        _ = Advise(start, size, AdviseHuge);
        return start;
    }

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial nuint MapAnywhere(
        nuint address, nuint length, int protection, int flags, int file, nint offset);

    [LibraryImport("libc", EntryPoint = "munmap")]
    private static partial int Unmap(nuint address, nuint length);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nuint address, nuint length, int advice);
}
