using System.Buffers.Binary;
using CvMpFast.Data;
using CvMpFast.Files;
using MathNet.Numerics.Statistics;

namespace CvMpFast.Tests.Files;

public sealed class GroupFitTests
{
    private const int Side = 6, Subjects = 10, Voxels = Side * Side * Side;

    [Fact]
    public void TheMeanAndItsErrorAreThoseOfTheOneSampleTest()
    {
        // Only the first voxel responds.
        var random = new Random(1);
        float[] values =
            [.. Enumerable.Range(0, Subjects * Voxels).Select(i => random.NextSingle() - (i % Voxels > 0 ? 0.5f : -3))];
        using var scratch = new Scratch();
        var files = new GroupFiles([scratch.Write("cope.nii", Nifti(values))]);

        var fit = GroupFit.Run(files, new() { Smoothing = 0 }, new(scratch["group"]));

        var mean = Assert.Single(fit.Result.Contrasts);
        float[] first = [.. values.Where((_, i) => i % Voxels == 0)];
        Assert.Equal(first.Mean(), mean.Parts[0].Estimate[0, 0], tolerance: 1e-5);
        Assert.Equal(first.StandardDeviation() / Math.Sqrt(Subjects), mean.Parts[0].Error[0, 0], tolerance: 1e-5);
        Assert.Equal([1, 0], [mean.Confirmed[0, 0], mean.Confirmed[3, 3]]);
        Assert.True(File.Exists(scratch["group/confirmed.tsv"]));
    }

    [Fact]
    public void EachSettingIsInTheCatalogueAndIsCheckedBeforeAnyMapIsRead()
    {
        int listed = GroupCatalog.GroupOnly.Length + GroupCatalog.Shared.Length;
        Assert.Equal(typeof(GroupSettings).GetProperties().Length, listed);

        var files = new GroupFiles(["missing.nii"]);
        Refusal.Says("from 0 to 100 mm", () => GroupFit.Run(files, new() { Smoothing = 101 }));
        Refusal.Says("--permutations is '0'", () => GroupFit.Run(files, new() { Permutations = 0 }));
        Refusal.Says("--cluster-p is '1'", () => GroupFit.Run(files, new() { ClusterP = 1 }));
    }

    /// <summary>The least NIfTI-1 file: floats in voxels of 3 mm, with a volume for each subject.</summary>
    private static byte[] Nifti(float[] values)
    {
        const int Start = 352, Dimensions = 40, DataType = 70, Sizes = 76, Offset = 108, Magic = 344;
        var bytes = new byte[Start + (values.Length * sizeof(float))];
        BinaryPrimitives.WriteInt32LittleEndian(bytes, Start - 4);
        Put<short>(Dimensions, [4, Side, Side, Side, Subjects, 1, 1, 1]);
        Put<short>(DataType, [16, 32]);
        Put<float>(Sizes, [1, 3, 3, 3, 1]);
        Put<float>(Offset, [Start]);
        "n+1"u8.CopyTo(bytes.AsSpan(Magic));
        Put(Start, values);
        return bytes;

        void Put<T>(int at, T[] items) => Buffer.BlockCopy(items, 0, bytes, at, Buffer.ByteLength(items));
    }
}
