using System.IO.Compression;
using System.Text.Json.Nodes;

namespace CvMpFast.Files.Report;

/// <summary>
/// The compressed arrays that end a report, which has room for so many bytes of them. JSON names each by its index, and
/// volumes.js reads them.
/// </summary>
internal sealed class PackedVolumes(long room)
{
    /// <summary>One map's bytes before compression. It is reused, to keep the fit's peak of memory down.</summary>
    private byte[] _planes = [];

    public List<byte[]> All { get; } = [];

    public long Room { get; set; } = room;

    public int Bytes(ReadOnlySpan<byte> bytes) => Add(Compressed(bytes));

    /// <summary>Adds bytes as they are, unless they would take over half of the room that is left.</summary>
    public int? IfThereIsRoom(byte[] bytes) => 2L * bytes.Length <= Room ? Add(bytes) : null;

    /// <summary>
    /// Adds numbers as whole steps, which stop at what 16 bits hold. All the low bytes come first and then all the
    /// high ones, and the sign is the last bit. So the high bytes are mostly 0, and compress quickly and well.
    /// </summary>
    public JsonObject Numbers(ReadOnlySpan<float> values, double step, bool roundsUp = false)
    {
        var planes = Planes(2 * values.Length);
        double perUnit = 1 / step;
        for (int i = 0; i < values.Length; i++)
        {
            double whole = roundsUp ? Math.Ceiling(values[i] * perUnit) : Math.Round(values[i] * perUnit);
            int code = SignLast(Math.Clamp((int)whole, -short.MaxValue, short.MaxValue));
            planes[i] = (byte)code;
            planes[values.Length + i] = (byte)(code >> 8);
        }

        return new() { ["step"] = step, ["count"] = values.Length, ["volume"] = IfThereIsRoom(Compressed(planes)) };
    }

    /// <summary>Adds mask indices or labels as their steps from the one before, in four planes of bytes.</summary>
    public int WholeNumbers(int[] values)
    {
        var planes = Planes(4 * values.Length);
        planes.Clear();
        for (int i = 0, before = 0; i < values.Length; before = values[i++])
        {
            for (int code = SignLast(values[i] - before), at = i; code != 0; code >>>= 8, at += values.Length)
            {
                planes[at] = (byte)code;
            }
        }

        return Bytes(planes);
    }

    private static int SignLast(int value) => (value << 1) ^ (value >> 31);

    private static byte[] Compressed(ReadOnlySpan<byte> bytes)
    {
        using var packed = new MemoryStream((bytes.Length / 2) + 256);
        using (var zlib = new ZLibStream(packed, CompressionLevel.Fastest, leaveOpen: true))
        {
            zlib.Write(bytes);
        }

        return packed.ToArray();
    }

    private int Add(byte[] bytes)
    {
        Room -= bytes.Length;
        All.Add(bytes);
        return All.Count - 1;
    }

    private Span<byte> Planes(int length)
    {
        _planes = _planes.Length >= length ? _planes : GC.AllocateUninitializedArray<byte>(length);
        return _planes.AsSpan(0, length);
    }
}
