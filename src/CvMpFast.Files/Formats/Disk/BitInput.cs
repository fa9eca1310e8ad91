using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Formats;

/// <summary>A stream as bits, from each byte's lowest on. Past its end there are zeros, until someone checks.</summary>
internal sealed class BitInput(Stream source)
{
    /// <summary>The bytes beyond <see cref="Limit"/> that may always be read.</summary>
    private const int Margin = 32;

    private const int Capacity = 1 << 16;

    private int _end;
    private bool _hasEnded;

    public byte[] Bytes { get; } = new byte[Capacity + (2 * Margin)];

    /// <summary>The next bit's place in <see cref="Bytes"/>.</summary>
    public int Position { get; set; }

    /// <summary>Reading may go on from any byte up to this one without a call of <see cref="Fill"/>.</summary>
    public int Limit => _hasEnded ? _end + sizeof(ulong) : _end - Margin;

    /// <summary>Whether no whole byte is left.</summary>
    public bool IsAtEnd
    {
        get
        {
            Fill();
            return (Position + 7) / 8 >= _end;
        }
    }

    /// <summary>Reads on if little is left, and throws if more was taken than the stream has.</summary>
    [MethodImpl(Kernel.Inline)]
    public void Fill()
    {
        if ((Position / 8) + (2 * Margin) >= _end)
        {
            ReadOn();
        }
    }

    /// <summary>At least the next 56 bits.</summary>
    [MethodImpl(Kernel.Inline)]
    public ulong Peek()
    {
        Fill();
        return BinaryPrimitives.ReadUInt64LittleEndian(Bytes.AsSpan(Position / 8)) >> (Position % 8);
    }

    /// <summary>The number in the next bits, of which there are at most 32.</summary>
    public uint Take(int count)
    {
        uint value = (uint)(Peek() & ((1UL << count) - 1));
        Position += count;
        Fill();
        return value;
    }

    public void SkipToByte() => Position = (Position + 7) & ~7;

    /// <summary>Copies at least one byte and at most all that are asked for, and returns how many.</summary>
    public int TakeBytes(Span<byte> target)
    {
        Fill();
        int count = Math.Clamp(_end - (Position / 8), 1, target.Length);
        Bytes.AsSpan(Position / 8, count).CopyTo(target);
        Position += 8 * count;
        Fill();
        return count;
    }

    private void ReadOn()
    {
        if (!_hasEnded)
        {
            int first = Position / 8;
            Bytes.AsSpan(first.._end).CopyTo(Bytes);
            Position %= 8;
            _end -= first;
            _end += source.ReadAtLeast(Bytes.AsSpan(_end..Capacity), Capacity - _end, throwOnEndOfStream: false);
            _hasEnded = _end < Capacity;
            Bytes.AsSpan(_end).Clear();
        }

        if (Position > 8 * _end)
        {
            throw new InvalidDataException("The data end too soon.");
        }
    }
}
