using System.IO.Hashing;

namespace CvMpFast.Files.Formats;

/// <summary>
/// Reads a gzip file (RFC 1952) of one member or many, and checks each one's checksum and length. It throws
/// InvalidDataException on any damage. What follows the last member, such as padding, is passed over.
/// </summary>
internal sealed class GzipReader : Stream
{
    private const uint Magic = 0x8B1F, Deflate = 8;
    private const uint HasChecksum = 2, HasExtra = 4, HasName = 8, HasComment = 16, Reserved = 0xE0;

    private readonly Stream _file;
    private readonly BitInput _input;
    private readonly Inflater _inflater;
    private readonly Crc32 _checksum = new();
    private ReadOnlyMemory<byte> _ready;
    private uint _length;
    private bool _isInMember;

    public GzipReader(Stream file)
    {
        _file = file;
        _input = new(file);
        _inflater = new(_input);
    }

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public override int Read(Span<byte> buffer)
    {
        while (_ready.IsEmpty && (_isInMember || StartMember()))
        {
            _ready = _inflater.Next();
            _checksum.Append(_ready.Span);
            _length += (uint)_ready.Length;
            if (_ready.IsEmpty)
            {
                EndMember();
            }
        }

        int count = Math.Min(buffer.Length, _ready.Length);
        _ready.Span[..count].CopyTo(buffer);
        _ready = _ready[count..];
        return count;
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        _file.Dispose();
        base.Dispose(disposing);
    }

    private bool StartMember()
    {
        if (_input.IsAtEnd || (ushort)_input.Peek() != Magic)
        {
            return false;
        }

        SkipBytes(2);
        uint method = _input.Take(8), flags = _input.Take(8);
        if (method != Deflate || (flags & Reserved) != 0)
        {
            throw new InvalidDataException("The gzip header is damaged.");
        }

        // The time, the level and the system, and then what the flags announce.
        SkipBytes(6);
        SkipBytes((flags & HasExtra) != 0 ? _input.Take(16) : 0);
        SkipText((flags & HasName) != 0);
        SkipText((flags & HasComment) != 0);
        SkipBytes((flags & HasChecksum) != 0 ? 2u : 0);
        _inflater.Restart();
        _checksum.Reset();
        _length = 0;
        return _isInMember = true;
    }

    private void EndMember()
    {
        _isInMember = false;
        _input.SkipToByte();
        if (_input.Take(32) != _checksum.GetCurrentHashAsUInt32() || _input.Take(32) != _length)
        {
            throw new InvalidDataException("The gzip checksum is wrong.");
        }
    }

    private void SkipBytes(uint count)
    {
        for (; count > 0; count--)
        {
            _input.Take(8);
        }
    }

    private void SkipText(bool isThere)
    {
        while (isThere)
        {
            isThere = _input.Take(8) != 0;
        }
    }
}
