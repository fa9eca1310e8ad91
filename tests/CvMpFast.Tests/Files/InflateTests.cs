using System.IO.Compression;
using CvMpFast.Files.Formats;

namespace CvMpFast.Tests;

/// <summary>Our reader of gzip, on what the runtime's zlib writes.</summary>
public sealed class InflateTests
{
    [Theory]
    [InlineData(0, ZLibCompressionStrategy.Default)]
    [InlineData(1, ZLibCompressionStrategy.Default)]
    [InlineData(6, ZLibCompressionStrategy.Default)]
    [InlineData(9, ZLibCompressionStrategy.Filtered)]
    [InlineData(6, ZLibCompressionStrategy.HuffmanOnly)]
    [InlineData(6, ZLibCompressionStrategy.RunLengthEncoding)]
    [InlineData(6, ZLibCompressionStrategy.Fixed)]
    public void ItReadsBackWhatZlibWrote(int level, ZLibCompressionStrategy strategy)
    {
        var random = new Random(level);
        foreach (int length in (int[])[1, 2, 100, 5000, 65_536, 163_840, 163_841, 700_000, 1_500_000])
        {
            byte[] data = Mixed(random, length);
            Assert.True(data.SequenceEqual(Unpacked(Packed(data, level, strategy))), $"{length} bytes");
        }
    }

    /// <summary>Short copies are the usual symbols of an image, and get entries of their own.</summary>
    [Property(MaxTest = 20)]
    public void ShortCopiesOfEveryLengthAndDistanceComeBack(int seed)
    {
        var random = new Random(seed);
        byte[] data = ShortCopies(random, 400_000, longest: random.Next(3, 40), farthest: 1 << random.Next(1, 16));
        Assert.True(data.SequenceEqual(Unpacked(Packed(data, level: random.Next(2, 10)))));
    }

    [Fact]
    public void ACopyFromAnEarlierMemberIsRefused()
    {
        // The flush starts a block at a whole byte. What follows it copies from the first part.
        byte[] data = ShortCopies(new(4), 40_000, longest: 6, farthest: 1 << 13);
        using var file = new MemoryStream();
        int start;
        using (var gzip = new GZipStream(file, CompressionLevel.Optimal, leaveOpen: true))
        {
            gzip.Write(data.AsSpan(..20_000));
            gzip.Flush();
            start = (int)file.Length;
            gzip.Write(data.AsSpan(20_000..));
        }

        byte[] packed = file.ToArray(), headless = [.. packed, .. packed[..10], .. packed[start..]];
        Assert.Contains("before the data", Assert.Throws<InvalidDataException>(() => Unpacked(headless)).Message);
    }

    [Fact]
    public void ABlockThatWasRefusedIsNotDecodedByALaterRead()
    {
        // 7 starts a last block of the kind that deflate does not have.
        byte[] first = Packed(ShortCopies(new(5), 400_000, longest: 6, farthest: 1 << 13));
        using var reader = new GzipReader(new MemoryStream([.. first, .. first[..10], 7, .. Mixed(new(5), 500)]));
        Assert.Throws<InvalidDataException>(() => reader.CopyTo(Stream.Null));
        Assert.Contains("checksum", Assert.Throws<InvalidDataException>(() => reader.ReadByte()).Message);
    }

    [Fact]
    public void MembersFollowOneAnotherAndNamesAndPaddingArePassedOver()
    {
        byte[] first = Mixed(new(1), 200_000), second = Mixed(new(2), 300);
        byte[] named = Packed(second);
        named = [.. named[..3], 2 | 4 | 8 | 16, .. named[4..10], 2, 0, 7, 7, .. "name\0note\0"u8, 9, 9, .. named[10..]];
        Assert.Equal([.. first, .. second], Unpacked([.. Packed(first), .. named, .. new byte[100]]));
    }

    [Theory]
    [InlineData(20_000, 3000)]
    [InlineData(300_000, 300)]
    public void EveryCutIsRefusedAndNoDamageGivesOtherData(int length, int trials)
    {
        var random = new Random(3);
        byte[] data = Mixed(random, length), packed = Packed(data);
        int step = 1 + (6 * packed.Length / trials);
        for (int cut = 2; cut < packed.Length; cut = Math.Max(cut + 1, Math.Min(cut + step, packed.Length - 60)))
        {
            Assert.Throws<InvalidDataException>(() => Unpacked(packed[..cut]));
        }

        int refused = 0;
        for (int trial = 0; trial < trials; trial++)
        {
            byte[] damaged = [.. packed];
            damaged[random.Next(10, trial % 2 == 0 ? 150 : packed.Length)] ^= (byte)random.Next(1, 256);
            try
            {
                Assert.True(data.SequenceEqual(Unpacked(damaged)));
            }
            catch (InvalidDataException)
            {
                refused++;
            }
        }

        Assert.InRange(refused, 29 * trials / 30, trials);
    }

    /// <summary>Noise, bytes so uneven that some get the longest codes, and copies from near and far.</summary>
    private static byte[] Mixed(Random random, int length)
    {
        var data = new byte[length];
        for (int i = 0; i < length;)
        {
            int kind = random.Next(4), distance = (int)Math.Pow(33_000, random.NextDouble());
            for (int end = Math.Min(i + 1 + random.Next(kind == 1 ? 2000 : 300), length); i < end; i++)
            {
                data[i] = kind > 1 && distance <= i ? data[i - distance]
                    : kind == 1 ? (byte)(-3 * Math.Log(1 - random.NextDouble()))
                    : (byte)random.Next(random.Next(100) == 0 ? 256 : 64);
            }
        }

        return data;
    }

    private static byte[] ShortCopies(Random random, int length, int longest, int farthest)
    {
        var data = new byte[length];
        random.NextBytes(data);
        for (int i = farthest; i < length; i += random.Next(3))
        {
            int distance = 1 + random.Next(farthest);
            for (int end = Math.Min(i + random.Next(3, longest + 1), length); i < end; i++)
            {
                data[i] = data[i - distance];
            }
        }

        return data;
    }

    private static byte[] Packed(byte[] data, int level = 6, ZLibCompressionStrategy strategy = default)
    {
        using var file = new MemoryStream();
        var options = new ZLibCompressionOptions { CompressionLevel = level, CompressionStrategy = strategy };
        using (var gzip = new GZipStream(file, options, leaveOpen: true))
        {
            gzip.Write(data);
        }

        return file.ToArray();
    }

    private static byte[] Unpacked(byte[] packed)
    {
        using var reader = new GzipReader(new MemoryStream(packed));
        using var data = new MemoryStream();
        reader.CopyTo(data, 10_007);
        return data.ToArray();
    }
}
