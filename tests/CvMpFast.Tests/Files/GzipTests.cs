using System.IO.Compression;
using CvMpFast.Files.Formats;

namespace CvMpFast.Tests.Files;

public sealed class GzipTests
{
    [Fact]
    public void ZlibReadsBackRunsOfEveryLength()
    {
        for (int length = 0; length < 800; length++)
        {
            AssertRoundTrip([1, 2, 3, 4, 5, 6, 7, 8, .. new byte[length], 9]);
            AssertRoundTrip(new byte[length]);
        }
    }

    [Property(MaxTest = 30)]
    public void ZlibReadsBackAnyMixOfRunsAndNoise(int seed)
    {
        var random = new Random(seed);
        AssertRoundTrip([.. Enumerable.Range(0, 12).SelectMany(_ =>
        {
            var piece = new byte[random.Next(1 << random.Next(18))];
            random.NextBytes(piece);
            return random.Next(2) == 0 ? piece : Enumerable.Repeat((byte)random.Next(3), piece.Length);
        })]);
    }

    [Fact]
    public void AnEmptyMapIsSmall() => Assert.InRange(AssertRoundTrip(new byte[1_000_000]), 1, 7000);

    /// <summary>Returns the file's size.</summary>
    private static long AssertRoundTrip(byte[] values)
    {
        using MemoryStream file = new(), read = new();
        using (var writer = Gzip.Writer(file))
        {
            writer.Write([7, 7]);
            writer.Write(values);
        }

        // A time in the header would make two runs' files differ.
        Assert.Equal([0, 0, 0, 0], file.ToArray()[4..8]);
        using var gzip = new GZipStream(new MemoryStream(file.ToArray()), CompressionMode.Decompress);
        gzip.CopyTo(read);
        Assert.True(read.ToArray().AsSpan().SequenceEqual([(byte)7, (byte)7, .. values]));
        return file.Length;
    }
}
