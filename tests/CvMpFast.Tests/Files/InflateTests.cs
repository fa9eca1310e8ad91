using System.IO.Compression;
using System.IO.Hashing;
using CvMpFast.Files.Formats;

namespace CvMpFast.Tests.Files;

/// <summary>Gzipped input, in a host that has not set UseStrictValidation.</summary>
public sealed class InflateTests : IDisposable
{
    private const string Damaged = "a.gz: the gzip data are truncated or corrupt";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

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

    /// <summary>Short copies are the usual symbols of an image.</summary>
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
        Refusal.Says(Damaged, () => Unpacked(headless));
    }

    [Fact]
    public void ABlockThatWasRefusedIsNotDecodedByALaterRead()
    {
        // 7 starts a last block of the kind that deflate does not have.
        byte[] first = Packed(ShortCopies(new(5), 400_000, longest: 6, farthest: 1 << 13));
        using var reader = Gzip.Reader(_scratch.Write("a.gz", [.. first, .. first[..10], 7, .. Mixed(new(5), 500)]));
        Assert.Throws<InvalidDataException>(() => reader.CopyTo(Stream.Null));
        Assert.Throws<InvalidDataException>(() => reader.ReadByte());
    }

    [Fact]
    public void MembersFollowOneAnotherAndNamesAndPaddingArePassedOver()
    {
        byte[] first = Mixed(new(1), 200_000), second = Mixed(new(2), 300);
        byte[] plain = Packed(second);
        byte[] header = [.. plain[..3], 2 | 4 | 8 | 16, .. plain[4..10], 2, 0, 7, 7, .. "name\0note\0"u8];
        byte[] named = [.. header, .. Crc32.Hash(header)[..2], .. plain[10..]];
        Assert.Equal([.. first, .. second], Unpacked([.. Packed(first), .. named, .. new byte[100]]));
    }

    /// <summary>GZipStream takes its input in pieces of 8 kB, and these members end on either side of one.</summary>
    [Fact]
    public void AMemberMayEndAnywhereInAPieceOfInput()
    {
        for (int length = 8150; length < 8200; length++)
        {
            byte[] data = Mixed(new(length), length), packed = Packed(data, level: 0);
            Assert.Equal(data, Unpacked(packed));
            Assert.Equal(data, Unpacked([.. packed, 0, 0]));
            Assert.Equal([.. data, .. data], Unpacked([.. packed, .. packed]));
            Refusal.Says(Damaged, () => Unpacked([.. packed, .. packed[..^1]]));
        }
    }

    /// <summary>Damage to the header can leave most of a file unread, and only the checksum shows it.</summary>
    [Theory]
    [InlineData(0)]
    [InlineData(40_000_000)]
    public void AnImageIsReadOnToItsChecksum(int bytesAfterTheImage)
    {
        byte[] image = NiftiWriter.Of<float>(new float[60], ImageSpace.Of(new(3, 4, 5), null), "");
        byte[] packed = Packed([.. image, .. new byte[bytesAfterTheImage]], level: 1);
        Assert.Equal(new float[60], ImageFile.Open(_scratch.Write("a.gz", packed)).FirstVolume());
        packed[^8] ^= 1;
        Refusal.Says(Damaged, () => ImageFile.Open(_scratch.Write("a.gz", packed)).FirstVolume());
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
            Refusal.Says(Damaged, () => Unpacked(packed[..cut]));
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
            catch (InputException)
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

    private byte[] Unpacked(byte[] packed)
    {
        string path = _scratch.Write("a.gz", packed);
        using var stream = InputFile.Open(path, out _);
        using var data = new MemoryStream();
        var piece = new byte[10_007];
        for (int read; (read = InputFile.Read(path, stream, piece)) > 0;)
        {
            data.Write(piece, 0, read);
        }

        return data.ToArray();
    }
}
