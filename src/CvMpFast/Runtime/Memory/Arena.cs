using System.Diagnostics;
using System.Runtime.InteropServices;

namespace CvMpFast.Runtime;

/// <summary>
/// Owns cache-line-aligned native arrays and frees them together. One thread allocates from it at a time.
/// </summary>
internal sealed unsafe class Arena : IDisposable
{
    private const nuint Alignment = 64;
    private readonly List<(nuint Start, nuint Size)> _pieces = [];
    private nuint _next, _end;

    /// <summary>
    /// An array. One that will be written in full before it is read need not be <paramref name="zeroed"/>.
    /// </summary>
    public LaneBuffer<T> Take<T>(long count, bool zeroed = true)
        where T : unmanaged
    {
        nuint bytes = checked(((nuint)count * (nuint)sizeof(T)) + Alignment - 1) & ~(Alignment - 1);
        nuint start = _next;
        bool isClean = false;
        if (start + bytes < _end)
        {
            _next += bytes;
        }
        else
        {
            nuint size = Pages.SizeFor(bytes);
            start = Pages.Rent(size);
            isClean = size > Pages.Huge;
            _pieces.Add((start, size));
            if (size - bytes > _end - _next)
            {
                _next = start + bytes;
                _end = start + size;
            }
        }

        NativeMemory.Clear((void*)start, zeroed && !isClean ? bytes : 0);
        Spoil((void*)start, zeroed ? 0 : bytes);
        return new((T*)start, (nint)count);
    }

    /// <summary>Lanes for <paramref name="items"/> floats, padded to whole blocks.</summary>
    public LaneBuffer<T> Lanes<T>(int items)
        where T : unmanaged, ILanes<T> => Take<float>(Block.Pad(items)).As<T>();

    public void Dispose()
    {
        foreach (var (start, size) in _pieces)
        {
            Pages.Return(start, size);
        }

        _pieces.Clear();
        _next = _end = 0;
    }

    /// <summary>A debug build fills memory with NaN, so that tests find what is read before it is written.</summary>
    [Conditional("DEBUG")]
    private static void Spoil(void* start, nuint bytes) => NativeMemory.Fill(start, bytes, 0xFF);
}
