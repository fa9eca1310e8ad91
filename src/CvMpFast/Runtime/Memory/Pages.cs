using System.Numerics;
using System.Runtime.InteropServices;

namespace CvMpFast.Runtime;

/// <summary>
/// Native memory in huge pages where Linux grants them. Touching a fresh small page is a fault, which in a virtual
/// machine costs more than all the arithmetic done on that page. Pieces of up to one huge page are kept for reuse, and
/// larger ones go back to the system, except while a <see cref="Recycling"/> is open.
/// </summary>
internal static unsafe partial class Pages
{
    public const nuint Smallest = 64 << 10;
    public const nuint Huge = 2 << 20;

    private const int ReadWrite = 3, PrivateAnonymous = 0x22, AdviseHuge = 14;

    private static readonly Lock Gate = new();

    /// <summary>Free pieces of Smallest · 2ⁿ bytes.</summary>
    private static readonly Stack<nuint>[] Free = [new(), new(), new(), new(), new(), new()];

    private static readonly SparePages Spare = new((start, size) => _ = Unmap(start, size));
    private static int _recyclings;

    /// <summary>Memory that the process has, but that nothing uses.</summary>
    public static long SpareBytes
    {
        get
        {
            lock (Gate)
            {
                return Spare.Bytes;
            }
        }
    }

    /// <summary>The size of the piece that holds <paramref name="bytes"/>.</summary>
    public static nuint SizeFor(nuint bytes) =>
        bytes > Huge
            ? checked(bytes + Huge - 1) & ~(Huge - 1)
            : BitOperations.RoundUpToPowerOf2(Math.Max(bytes, Smallest));

    /// <summary>A piece of a size from <see cref="SizeFor"/>, which holds any values.</summary>
    public static nuint Rent(nuint size)
    {
        lock (Gate)
        {
            if (size <= Huge && FreeOf(size).TryPop(out nuint piece))
            {
                return piece;
            }

            if (size >= Huge)
            {
                return Spare.Take(size) ?? RentFresh(size);
            }

            piece = Rent(2 * size);
            FreeOf(size).Push(piece + size);
            return piece;
        }
    }

    /// <summary>
    /// Whole huge pages of zeros, which take no memory until they are written. It first releases as many spare bytes,
    /// so that keeping those does not raise the peak of native memory.
    /// </summary>
    public static nuint RentFresh(nuint size)
    {
        lock (Gate)
        {
            Spare.Release(size);
        }

        return Map(size);
    }

    public static void Return(nuint piece, nuint size)
    {
        if (size > Huge && !OperatingSystem.IsLinux())
        {
            NativeMemory.AlignedFree((void*)piece);
            return;
        }

        lock (Gate)
        {
            if (size <= Huge)
            {
                FreeOf(size).Push(piece);
                return;
            }

            if (_recyclings > 0)
            {
                Spare.Add(piece, size);
                return;
            }
        }

        _ = Unmap(piece, size);
    }

    private static Stack<nuint> FreeOf(nuint size) => Free[BitOperations.Log2(size / Smallest)];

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

    /// <summary>Until it is disposed, large pieces that come back are kept as <see cref="SparePages"/>.</summary>
    public sealed class Recycling : IDisposable
    {
        private bool _isOpen = true;

        public Recycling() => Interlocked.Increment(ref _recyclings);

        public void Dispose()
        {
            lock (Gate)
            {
                Interlocked.Add(ref _recyclings, _isOpen ? -1 : 0);
                _isOpen = false;
                Spare.Release(nuint.MaxValue);
            }
        }
    }
}
