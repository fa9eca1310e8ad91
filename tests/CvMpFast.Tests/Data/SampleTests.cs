using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Tests.Data;

public sealed class SampleTests
{
    /// <summary>The second slope is a float, as NIfTI-1 holds it, and the third is not.</summary>
    [Theory]
    [InlineData(1, 0)]
    [InlineData(75.5383529663086, 0)]
    [InlineData(0.1, 0)]
    [InlineData(-2.5, 0)]
    [InlineData(2, -4096)]
    public unsafe void EveryShortIsScaledInDoublesAndRoundedOnce(double slope, double intercept)
    {
        const int Count = 1 << 16;
        using var arena = new Arena();
        var samples = arena.Take<ushort>(Count);
        var values = arena.Take<float>(Count);
        Enumerable.Range(0, Count).Select(i => (ushort)i).ToArray().CopyTo(samples.Span);
        foreach (var type in (SampleType[])[SampleType.Int16, SampleType.UInt16])
        {
            var scan = new ScanBatch((nint)samples.Address(Count), 2 * Count, 1);
            new SampleFormat(type, false, slope, intercept)
                .ReadRows(scan, 0, new(Count, 2, 1, 2 * Count), new(values, Count), imaginary: false);
            var expected = Enumerable.Range(0, Count)
                .Select(i => (float)(((type == SampleType.Int16 ? (short)i : i) * slope) + intercept));
            Assert.Equal(expected.Select(BitConverter.SingleToInt32Bits), values.As<int>().Span.ToArray());
        }
    }
}
