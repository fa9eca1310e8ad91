using System.Numerics;
using CvMpFast.Data;
using CvMpFast.Runtime;
using static CvMpFast.Data.Limits;

namespace CvMpFast;

/// <summary>How a flat array holds an image of shape (x, y, z, time).</summary>
public enum ArrayOrder
{
    /// <summary>x changes fastest and time slowest, as in NIfTI and Fortran.</summary>
    Fortran,

    /// <summary>Time changes fastest and x slowest, as in a C or C# array indexed [x, y, z, t].</summary>
    C,
}

/// <summary>A series of volumes. An array is read in place during a fit, and is not copied here.</summary>
public abstract class ImageSeries
{
    private protected ImageSeries(string name, Grid grid, long scans, SampleFormat format)
    {
        Name = name;
        Grid = Grid.Checked(grid.X, grid.Y, grid.Z, name);
        Scans = scans is > 0 and <= MostScans
            ? (int)scans
            : throw new InputException(Invariant($"{name}: {scans} scans is outside the limits of 1 to {MostScans}."));
        Format = format;
    }

    /// <summary>The size of each volume.</summary>
    public Grid Grid { get; }

    /// <summary>The number of volumes.</summary>
    public int Scans { get; }

    internal string Name { get; }

    internal SampleFormat Format { get; }

    /// <summary>The unit that its sidecar claims.</summary>
    internal string? Units { get; set; }

    /// <summary>The axis across the slices in which it was acquired, where the image says.</summary>
    internal int? SliceAxis { get; set; }

    /// <summary>A voxel's size along each axis in millimetres, where the image says.</summary>
    internal VoxelSize? VoxelSize { get; set; }

    /// <summary>The echo time that its sidecar claims, in milliseconds.</summary>
    internal double? EchoTime { get; set; }

    /// <summary>Bytes between neighbours along x, y and z.</summary>
    internal virtual (long X, long Y, long Z) Strides =>
        (Format.Bytes, (long)Format.Bytes * Grid.X, (long)Format.Bytes * Grid.X * Grid.Y);

    /// <summary>Views single-precision values as whole volumes.</summary>
    /// <param name="grid">The size of each volume.</param>
    /// <param name="values">One value for each voxel and scan.</param>
    /// <param name="order">How they are laid out.</param>
    /// <returns>The series.</returns>
    public static ImageSeries From(Grid grid, ReadOnlyMemory<float> values, ArrayOrder order) =>
        ArrayImage.Over(grid, values, order, new SampleFormat(SampleType.Float32));

    /// <inheritdoc cref="From(Grid, ReadOnlyMemory{float}, ArrayOrder)"/>
    /// <summary>Views double-precision values as whole volumes.</summary>
    public static ImageSeries From(Grid grid, ReadOnlyMemory<double> values, ArrayOrder order) =>
        ArrayImage.Over(grid, values, order, new SampleFormat(SampleType.Float64));

    /// <inheritdoc cref="From(Grid, ReadOnlyMemory{float}, ArrayOrder)"/>
    /// <summary>Views complex values as whole volumes.</summary>
    public static ImageSeries From(Grid grid, ReadOnlyMemory<Complex> values, ArrayOrder order) =>
        ArrayImage.Over(grid, values, order, new SampleFormat(SampleType.Float64, IsComplex: true));

    /// <inheritdoc cref="From(Grid, ReadOnlyMemory{float}, ArrayOrder)"/>
    /// <summary>Views true and false as 1 and 0, for a mask.</summary>
    public static ImageSeries From(Grid grid, ReadOnlyMemory<bool> values, ArrayOrder order) =>
        ArrayImage.Over(grid, values, order, new SampleFormat(SampleType.UInt8));

    /// <summary>Starts a pass through the scans, at most a batch at a time, which holds so many batches.</summary>
    internal abstract ScanReader Open(int batch, int held = 1);

    /// <summary>Where a voxel is within a scan, in bytes.</summary>
    internal long OffsetOf(int voxel)
    {
        var (x, y, z) = Grid.PositionOf(voxel);
        var strides = Strides;
        return (x * strides.X) + (y * strides.Y) + (z * strides.Z);
    }

    /// <summary>The first volume, or its real part, as a flat array.</summary>
    internal float[] FirstVolume() => Volumes().First();

    /// <summary>Each volume in turn, or its real part, as a new flat array.</summary>
    internal IEnumerable<float[]> Volumes()
    {
        using var reader = Open(1);
        for (int scan = 1; scan <= Scans; scan++)
        {
            float[] volume = Flat(reader.Next(1));
            if (scan == Scans)
            {
                reader.Finish();
            }

            yield return volume;
        }
    }

    /// <summary>The offsets of a block of consecutive voxels. Lanes past the last voxel repeat it.</summary>
    internal void FillOffsets(int firstVoxel, LaneBuffer<long> offsets)
    {
        long step = Strides.X;
        for (int lane = 0, x = firstVoxel % Grid.X; lane < Block.Size; lane++, x++)
        {
            bool isInRow = lane > 0 && x < Grid.X;
            offsets[lane] = isInRow ? offsets[lane - 1] + step : OffsetOf(Math.Min(firstVoxel + lane, Grid.Voxels - 1));
        }
    }

    private unsafe float[] Flat(ScanBatch scan)
    {
        float[] volume = GC.AllocateUninitializedArray<float>(Grid.Voxels);
        var rows = new StoredRows(Grid.X, Strides.X, Grid.Y, Strides.Y);
        fixed (float* first = volume)
        {
            var planes = new LaneBuffer<float>(first, volume.Length);
            for (int z = 0; z < Grid.Z; z++)
            {
                var plane = new FloatRows(planes.Row(z, Grid.X * Grid.Y), Grid.X);
                Format.ReadRows(scan, z * Strides.Z, rows, plane, imaginary: false);
            }
        }

        return volume;
    }
}
