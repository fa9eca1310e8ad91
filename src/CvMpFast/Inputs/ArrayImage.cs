using System.Buffers;

namespace CvMpFast.Inputs;

/// <summary>An image in the caller's memory, read in place through strides in bytes.</summary>
internal sealed unsafe class ArrayImage(
    string name,
    Grid grid,
    long scans,
    SampleFormat format,
    (long X, long Y, long Z) strides,
    long scanStride,
    Func<MemoryHandle> pin) : ImageSeries(name, grid, scans, format)
{
    internal override (long X, long Y, long Z) Strides => strides;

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
        return order == ArrayOrder.C
            ? new(name, grid, scans, format, (series * grid.Z * grid.Y, series * grid.Z, series), size, values.Pin)
            : new(name, grid, scans, format, (size, row, row * grid.Y), size * grid.Voxels, values.Pin);
    }

    internal override ScanReader Open(int batch) => new Reader(pin(), scanStride);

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
