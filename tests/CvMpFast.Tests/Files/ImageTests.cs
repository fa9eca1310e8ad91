using System.IO.Compression;
using CvMpFast.Files.Formats;
using CvMpFast.Files.Report;

namespace CvMpFast.Tests.Files;

public sealed class ImageTests
{
    [Property(MaxTest = 60)]
    public void WhatIsWrittenIsReadBack(int seed, bool isNifti2, bool compress)
    {
        var random = new Random(seed);
        var grid = new Grid(random.Next(1, 50), random.Next(1, 50), random.Next(1, 20));
        float[] values = [.. Enumerable.Range(0, grid.Voxels).Select(_ => (float)Synthetic.Gauss(random))];
        var (qformCode, sformCode) = (random.Next(3), random.Next(3));
        double[] rows = [.. Enumerable.Range(0, 12).Select(_ => random.Next(-40, 40) / 8.0)];
        var qform = new SpaceForm(qformCode, [0.5, 0.25, 0.125, 1, 2, 3]);
        var space = new ImageSpace(grid, [-1, 2, 2.5, 3], qform, new(sformCode, rows))
        {
            IsNifti2 = isNifti2,
        };
        using var scratch = new Scratch();
        using var gzipped = new MemoryStream();
        NiftiWriter.WriteSeries(gzipped, scans: 1, (_, volume) => values.CopyTo(volume, 0), space, repetitionTime: 1);
        byte[] bytes = compress ? gzipped.ToArray() : NiftiWriter.Of<float>(values, space, "");
        var image = ImageFile.Open(scratch.Write("a.nii", bytes));
        Assert.Equal(values, image.FirstVolume());
        Assert.Equivalent(space, image.Header.Space, strict: true);
    }

    [Property(MaxTest = 2500)]
    public void AnyDamageGivesAnImageOrAnInputErrorInLittleMemory(int seed)
    {
        var random = new Random(seed);
        var space = ImageSpace.Of(new(3, 4, 5), null) with { IsNifti2 = seed % 2 == 0 };
        byte[] bytes = Damage(NiftiWriter.Of<float>(new float[60], space, ""), random);
        if (random.Next(3) == 0)
        {
            using var packed = new MemoryStream();
            using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
            {
                gzip.Write(bytes);
            }

            bytes = random.Next(2) == 0 ? packed.ToArray() : Damage(packed.ToArray(), random);
        }

        using var scratch = new Scratch();
        long before = GC.GetAllocatedBytesForCurrentThread();
        var error = Record.Exception(() =>
        {
            var image = ImageFile.Open(scratch.Write("a.nii", bytes));
            _ = (image.FirstVolume(), image.Header.TimeStep, image.Header.Space.ToString());
            _ = new ViewSpace(image.Header.Space).Pixels(100);
        });
        bool namesTheFile = error is InputException && error.Message.Contains("a.nii", StringComparison.Ordinal);
        Assert.True(error is null || namesTheFile, error?.ToString());
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 8_000_000);
    }

    [Property(MaxTest = 48)]
    public void AnyStorageOrderShowsTheSameAnatomyOnTheSameSide(int seed)
    {
        var random = new Random(seed);
        int[] axes = [0, 1, 2];
        random.Shuffle(axes);
        int[] sizes = [6, 5, 4], signs = random.GetItems([-1, 1], 3);
        var affine = new double[12];
        for (int stored = 0; stored < 3; stored++)
        {
            affine[(4 * axes[stored]) + stored] = signs[stored] * (axes[stored] + 1);
            affine[(4 * axes[stored]) + 3] = signs[stored] < 0 ? (sizes[axes[stored]] - 1) * (axes[stored] + 1) : 0;
        }

        var space = ImageSpace.Of(new(sizes[axes[0]], sizes[axes[1]], sizes[axes[2]]), affine);
        var view = new ViewSpace(space);
        Assert.Equal((new Grid(6, 5, 4), ("L", "R"), 10 / 6.0), (view.Size, view.Sides, view.Aspect));
        Assert.Equal([5, 2, 6], space.ToMillimetres(view.Voxel(5, 1, 2)));
    }

    internal static byte[] Damage(byte[] bytes, Random random)
    {
        for (int hits = random.Next(6); hits > 0 && bytes.Length > 0; hits--)
        {
            int at = random.Next(Math.Min(bytes.Length, random.Next(2) == 0 ? 130 : 560));
            bool isExtreme = random.Next(3) == 0;
            bytes[at] = isExtreme ? random.GetItems<byte>([0, 0x7F, 0x80, 0xFF], 1)[0] : (byte)random.Next(256);
        }

        return random.Next(6) == 0 ? bytes[..random.Next(bytes.Length)] : bytes;
    }
}
