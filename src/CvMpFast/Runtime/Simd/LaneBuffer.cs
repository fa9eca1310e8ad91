using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace CvMpFast.Runtime;

/// <summary>
/// A view of native memory that knows its length. A debug build, which the tests run, checks every access against that
/// length. A release build checks none, so a kernel is as fast as it would be with a pointer. An <see cref="Arena"/>
/// owns the memory. In a hot loop, copy a buffer from its field to a local first, so that its address stays in a
/// register.
/// </summary>
/// <typeparam name="TItem">A vector of lanes, a struct of such vectors, or a plain number.</typeparam>
internal readonly unsafe struct LaneBuffer<TItem>
    where TItem : unmanaged
{
    private readonly TItem* _start;

    [MethodImpl(Kernel.Inline)]
    public LaneBuffer(TItem* start, nint length)
    {
        _start = start;
        Length = length;
    }

    public nint Length { get; }

    public bool IsEmpty => Length == 0;

    /// <summary>The same memory as single floats, for work on one lane at a time.</summary>
    public LaneBuffer<float> Floats
    {
        [MethodImpl(Kernel.Inline)]
        get => As<float>();
    }

    public Span<TItem> Span
    {
        [MethodImpl(Kernel.Inline)]
        get => new(_start, checked((int)Length));
    }

    public ref TItem this[nint index]
    {
        [MethodImpl(Kernel.Inline)]
        get
        {
            AssertWithin(index, 1);
            return ref _start[index];
        }
    }

    /// <summary>The items from <paramref name="start"/> to the end.</summary>
    [MethodImpl(Kernel.Inline)]
    public LaneBuffer<TItem> From(nint start) => Slice(start, Length - start);

    [MethodImpl(Kernel.Inline)]
    public LaneBuffer<TItem> Slice(nint start, nint length)
    {
        AssertWithin(start, length);
        return new(_start + start, length);
    }

    /// <summary>Row <paramref name="row"/> of a table whose rows have <paramref name="length"/> items.</summary>
    [MethodImpl(Kernel.Inline)]
    public LaneBuffer<TItem> Row(nint row, nint length) => Slice(row * length, length);

    /// <summary>The same memory as items of another size.</summary>
    [MethodImpl(Kernel.Inline)]
    public LaneBuffer<TOther> As<TOther>()
        where TOther : unmanaged =>
        new((TOther*)_start, (nint)((nuint)Length * (nuint)sizeof(TItem) / (nuint)sizeof(TOther)));

    public void Clear() => System.Runtime.InteropServices.NativeMemory.Clear(_start, (nuint)(Length * sizeof(TItem)));

    /// <summary>Starts to bring an item into the cache. It may lie beyond the buffer, since nothing is read.</summary>
    [MethodImpl(Kernel.Inline)]
    public void Prefetch(nint index)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(_start + index);
        }
    }

    /// <summary>The address of the first of <paramref name="count"/> items, for the kernels of this folder.</summary>
    [MethodImpl(Kernel.Inline)]
    public TItem* Address(nint count)
    {
        AssertWithin(0, count);
        return _start;
    }

    [Conditional("DEBUG")]
    [MethodImpl(Kernel.Inline)]
    private void AssertWithin(nint start, nint count)
    {
        if (start < 0 || count < 0 || start + count > Length)
        {
            ThrowOutside(start, count, Length);
        }
    }

    private static void ThrowOutside(nint start, nint count, nint length) =>
        throw new InvalidOperationException(Invariant($"{count} items from {start} are outside a buffer of {length}."));
}
