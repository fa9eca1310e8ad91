using System.Runtime.InteropServices;

namespace CvMpFast.Simd;

/// <summary>Owns zeroed, cache-line-aligned native arrays and frees them together. One thread allocates from it at a time.</summary>
internal sealed unsafe class Arena : IDisposable
{
    private const nuint Alignment = 64;
    private const nuint SlabBytes = 32 * 1024;
    private readonly List<nint> _owned = [];
    private nuint _next;
    private nuint _end;

    public T* Take<T>(long count)
        where T : unmanaged
    {
        nuint bytes = RoundUp(checked((nuint)count * (nuint)sizeof(T)));
        if (bytes > SlabBytes / 2)
        {
            return (T*)Allocate(bytes);
        }

        if (_next + bytes >= _end)
        {
            _next = Allocate(SlabBytes);
            _end = _next + SlabBytes;
        }

        _next += bytes;
        return (T*)(_next - bytes);
    }

    /// <summary>Lanes for <paramref name="items"/> floats, padded to whole blocks.</summary>
    public T* Lanes<T>(int items)
        where T : unmanaged, ILanes<T> => (T*)Take<float>(Block.Pad(items));

    public void Dispose()
    {
        foreach (nint pointer in _owned)
        {
            NativeMemory.Free((void*)pointer);
        }

        _owned.Clear();
        _next = _end = 0;
    }

    private static nuint RoundUp(nuint value) => (value + Alignment - 1) & ~(Alignment - 1);

    // calloc rather than an aligned allocation and a clear: large arrays then take no memory until they are written.
    private nuint Allocate(nuint bytes)
    {
        void* pointer = NativeMemory.AllocZeroed(bytes + Alignment);
        _owned.Add((nint)pointer);
        return RoundUp((nuint)pointer);
    }
}
