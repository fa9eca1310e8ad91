using System.Buffers;

namespace CvMpFast.Data;

/// <summary>Where an array's values are, and the bytes between neighbours in space and in time.</summary>
internal sealed record ArrayMemory(Func<MemoryHandle> Pin, (long X, long Y, long Z) Strides, long ScanStride);

/// <summary>An image in the caller's memory, read in place.</summary>
internal sealed unsafe class ArrayImage(string name, Grid grid, long scans, SampleFormat format, ArrayMemory memory)
    : ImageSeries(name, grid, scans, format)
{
    internal override (long X, long Y, long Z) Strides => memory.Strides;

    public static ArrayImage Over<TValue>(
        Grid grid, ReadOnlyMemory<TValue> values, ArrayOrder order, SampleFormat format)
    {
        const string name = "the array";
        var (scans, rest) = Math.DivRem(values.Length, Grid.Checked(grid.X, grid.Y, grid.Z, name).Voxels);
        if (rest != 0)
        {
            throw new InputException(
                Invariant($"{name}: {values.Length} values do not make whole volumes of {grid} voxels."));
        }

        long size = format.Bytes, series = size * scans;
        long row = size * grid.X;
        ArrayMemory memory = order == ArrayOrder.C
            ? new(values.Pin, (series * grid.Z * grid.Y, series * grid.Z, series), size)
            : new(values.Pin, (size, row, row * grid.Y), size * grid.Voxels);
        return new(name, grid, scans, format, memory);
    }

    internal override ScanReader Open(int batch, int held = 1) => new Reader(memory.Pin(), memory.ScanStride);

    private sealed class Reader(MemoryHandle handle, long stride) : ScanReader
    {
        private int _position;

        public override ScanBatch Next(int count)
        {
            _position += count;
            return new((nint)handle.Pointer + (nint)((_position - count) * stride), stride, count);
        }

        public override void Dispose() => handle.Dispose();
    }
}
