namespace CvMpFast.Runtime;

/// <summary>
/// Large pieces of memory that one stage has freed, and that the next may take over. The system must clear each page
/// that it gives out anew, and a virtual machine's host may first have to find it. Pieces are kept only while a
/// <see cref="Pages.Recycling"/> is open. It is not safe for several threads.
/// </summary>
/// <param name="release">Gives a piece, or a part of one, back to the system.</param>
internal sealed class SparePages(Action<nuint, nuint> release)
{
    /// <summary>Enough for the scans that reading holds. A large run's series are not kept.</summary>
    public const long MostBytes = 64 << 20;

    private readonly List<(nuint Start, nuint Size)> _pieces = [];

    public long Bytes => _pieces.Sum(piece => (long)piece.Size);

    /// <summary>Keeps a piece, or releases it if there is no room.</summary>
    public void Add(nuint start, nuint size)
    {
        if (Bytes + (long)size > MostBytes)
        {
            release(start, size);
            return;
        }

        _pieces.Add((start, size));
        _pieces.Sort((one, other) => one.Size.CompareTo(other.Size));
    }

    /// <summary>The start of the smallest piece that is large enough, if there is one. Its rest stays.</summary>
    public nuint? Take(nuint size)
    {
        int fitting = _pieces.FindIndex(piece => piece.Size >= size);
        if (fitting < 0)
        {
            return null;
        }

        var (start, whole) = _pieces[fitting];
        _pieces.RemoveAt(fitting);
        if (whole > size)
        {
            Add(start + size, whole - size);
        }

        return start;
    }

    /// <summary>Releases so many bytes, or all if there are fewer.</summary>
    public void Release(nuint bytes)
    {
        while (bytes > 0 && _pieces.Count > 0)
        {
            nuint size = Math.Min(bytes, _pieces[0].Size);
            release(Take(size)!.Value, size);
            bytes -= size;
        }
    }
}
