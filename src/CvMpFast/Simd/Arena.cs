using System.Runtime.InteropServices;

namespace CvMpFast.Simd;

/// <summary>
/// Owns zeroed, cache-line-aligned native arrays and frees them together. One thread allocates from it at a time.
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
        nuint bytes = checked(((nuint)count * (nuint)sizeof(T)) + Alignment - 1) & ~(Alignment - 1), start = _next;
        if (start + bytes < _end)
        {
            _next += bytes;
        }
        else
        {
            nuint size = Pages.SizeFor(bytes);
            _pieces.Add((start = Pages.Rent(size), size));
            if (size - bytes > _end - _next)
            {
                _next = start + bytes;
                _end = start + size;
            }

            // A large piece is zero already, and takes no memory until it is written.
            zeroed &= size <= Pages.Huge;
        }

        NativeMemory.Clear((void*)start, zeroed ? bytes : 0);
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
}
