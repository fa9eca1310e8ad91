using System.Globalization;
using CvMpFast.Data;

namespace CvMpFast.Files.Formats;

/// <summary>A NIfTI-1, NIfTI-2 or Analyze 7.5 header, in either byte order.</summary>
internal sealed class ImageHeader
{
    /// <summary>No header has a gigabyte of extensions, so an offset beyond that is damage.</summary>
    private const double LargestDataOffset = 1e9;

    private readonly byte[] _bytes;
    private readonly string _path;
    private readonly HeaderFields _fields;

    /// <summary>Reads the first bytes of a file, up to the size of a NIfTI-2 header.</summary>
    public ImageHeader(string path, byte[] bytes)
    {
        _path = path;
        _bytes = bytes;
        IsBigEndian = bytes.Length >= 4 && HeaderFields.HeaderSize.Read(bytes, isBigEndian: true) is 348 or 540;
        _fields = (bytes.Length < 4 ? 0 : Read(HeaderFields.HeaderSize)) switch
        {
            348 => HeaderFields.Nifti1,
            540 => HeaderFields.Nifti2,
            _ when bytes.Length > 132 && bytes.AsSpan(128).StartsWith("DICM"u8) =>
                throw Fault("it is a DICOM file. Convert the series to NIfTI, with dcm2niix for one"),
            _ => throw Fault("it is not a NIfTI or Analyze image"),
        };
        if (bytes.Length < _fields.Size)
        {
            throw Fault("it is truncated within its header");
        }

        var magic = bytes.AsSpan(_fields.Magic, 4);
        IsAnalyze = magic is not [(byte)'n', (byte)'+' or (byte)'i', (byte)'1' or (byte)'2', 0];
        IsPair = IsAnalyze || magic[1] == 'i';
        if (!IsAnalyze && Read(_fields.Intent) is >= 3000 and < 3100)
        {
            throw Fault("it is a CIFTI file of surface data, and a fit needs volumes");
        }

        (var grid, Scans) = ReadShape();
        Format = ReadFormat();
        Space = ReadSpace(grid);
        double offset = Read(_fields.DataOffset);
        DataOffset = offset is >= 0 and < LargestDataOffset
            ? Math.Max((long)offset, IsPair ? 0 : _fields.Size + 4)
            : throw Fault(Invariant($"its data offset of {offset} cannot be right"));
    }

    public bool IsBigEndian { get; }

    public bool IsAnalyze { get; }

    /// <summary>Whether the data are in an .img file of their own.</summary>
    public bool IsPair { get; }

    public long Scans { get; }

    public SampleFormat Format { get; }

    public ImageSpace Space { get; }

    public long DataOffset { get; }

    /// <summary>The axis across the slices, if the header names it.</summary>
    public int? SliceAxis => AxisAt(bit: 4);

    /// <summary>That along which the phase was encoded.</summary>
    public int? PhaseAxis => AxisAt(bit: 2);

    /// <summary>The time step in seconds. It is 0 where the fourth axis is not time.</summary>
    public double TimeStep => InSeconds(Read(_fields.Spacing, 4));

    /// <summary>Whether the time step is the 1 with no unit that nibabel and others write by default.</summary>
    public bool HasPlaceholderTimeStep => TimeUnit == 0 && TimeStep == 1;

    /// <summary>NIfTI's toffset: the time of the first volume, in seconds.</summary>
    public double TimeOffset
    {
        get
        {
            double offset = Read(_fields.TimeOffset);
            return !IsAnalyze && double.IsFinite(offset) ? InSeconds(offset) : 0;
        }
    }

    /// <summary>NIfTI's code for the unit of the fourth axis, which is 0 where there is none.</summary>
    private int TimeUnit => IsAnalyze ? 0 : (int)Read(_fields.Units) & 0x38;

    /// <summary>Two bits of dim_info count the axes from 1, and are 0 for none.</summary>
    private int? AxisAt(int bit) =>
        !IsAnalyze && ((int)Read(_fields.DimInfo) >> bit & 3) is > 0 and var code ? code - 1 : null;

    /// <summary>A stored time in seconds, as the decimal that was meant before single precision rounded it.</summary>
    private double InSeconds(double stored)
    {
        var culture = CultureInfo.InvariantCulture;
        double time = (float)stored == stored ? double.Parse(((float)stored).ToString(culture), culture) : stored;
        return TimeUnit switch
        {
            0 or 8 => time,
            16 => time / 1e3,
            24 => time / 1e6,
            _ => 0,
        };
    }

    private double Read(HeaderField field, int index = 0) => field.Read(_bytes, IsBigEndian, index);

    private double[] ReadMany(HeaderField field, int count) =>
        [.. Enumerable.Range(0, count).Select(index => Read(field, index))];

    private InputException Fault(string cause) => new($"{_path}: {cause}.");

    private (Grid, long) ReadShape()
    {
        double dimensions = Read(_fields.Dim);
        if (dimensions is < 1 or > 7)
        {
            throw Fault(Invariant($"its header gives {dimensions} dimensions, so it is corrupt or not an image"));
        }

        long[] sizes =
            [.. Enumerable.Range(1, 7).Select(axis => axis <= dimensions ? (long)Read(_fields.Dim, axis) : 1)];
        long[] later = [.. sizes.Skip(3).Where(size => size != 1)];
        if (later.Length > 1)
        {
            string shape = string.Join('x', sizes.Take((int)dimensions));
            throw Fault($"it is {shape}, with more than one axis after the three of space. Split it into 4-D series");
        }

        return (Grid.Checked(sizes[0], sizes[1], sizes[2], _path), later.SingleOrDefault(1));
    }

    private SampleFormat ReadFormat()
    {
        var format = Read(_fields.DataType) switch
        {
            2 => new SampleFormat(SampleType.UInt8),
            4 => new(SampleType.Int16),
            8 => new(SampleType.Int32),
            16 => new(SampleType.Float32),
            32 => new(SampleType.Float32, IsComplex: true),
            64 => new(SampleType.Float64),
            256 => new(SampleType.Int8),
            512 => new(SampleType.UInt16),
            768 => new(SampleType.UInt32),
            1024 => new(SampleType.Int64),
            1280 => new(SampleType.UInt64),
            1536 => new(SampleType.Extended),
            1792 => new(SampleType.Float64, IsComplex: true),
            2048 => new(SampleType.Extended, IsComplex: true),
            128 or 2304 => throw Fault("it is an RGB colour image, not measured values"),
            var code => throw Fault(Invariant($"its data type {code} is not a NIfTI type of numbers")),
        };

        double slope = Read(_fields.Scaling), intercept = Read(_fields.Scaling, 1);
        if (slope != 0 && double.IsFinite(slope))
        {
            return double.IsFinite(intercept) || IsAnalyze
                ? format with { Slope = slope, Intercept = double.IsFinite(intercept) ? intercept : 0 }
                : throw Fault("its header has a scl_slope, but its scl_inter is not a number");
        }

        // SPM2 takes an Analyze image's scaling from its two ranges when it has no other.
        double[] displayed = ReadMany(HeaderFields.AnalyzeDisplayRange, 2);
        double[] stored = ReadMany(HeaderFields.AnalyzeStoredRange, 2);
        slope = (displayed[0] - displayed[1]) / (stored[0] - stored[1]);
        return IsAnalyze && slope != 0 && double.IsFinite(slope)
            ? format with { Slope = slope, Intercept = displayed[1] - (slope * stored[1]) }
            : format;
    }

    /// <summary>A voxel's size along an axis, or 1 where the header has none.</summary>
    private double VoxelSize(int axis)
    {
        double size = Read(_fields.Spacing, 1 + axis);
        return size == 0 || !double.IsFinite(size) || axis >= Read(_fields.Dim) ? 1 : Math.Abs(size);
    }

    /// <summary>The voxel at 0 mm: SPM's origin, counted from 1, if it is near the grid, and else the centre.</summary>
    private double[] AnalyzeOrigin(Grid grid)
    {
        double[] origin = ReadMany(HeaderFields.AnalyzeOrigin, 3);
        bool hasOrigin = origin.Any(value => value != 0)
            && origin.Index().All(axis => axis.Item > -grid[axis.Index] && axis.Item < 2 * grid[axis.Index]);
        return [.. origin.Select((value, axis) => hasOrigin ? value - 1 : (grid[axis] - 1) / 2.0)];
    }

    private ImageSpace ReadSpace(Grid grid)
    {
        double[] spacing = [Read(_fields.Spacing) < 0 ? -1 : 1, VoxelSize(0), VoxelSize(1), VoxelSize(2)];
        if (IsAnalyze)
        {
            return new ImageSpace(grid, spacing, SpaceForm.NoQform, SpaceForm.NoSform).WithOrigin(AnalyzeOrigin(grid));
        }

        var qform = new SpaceForm(FormCode(0), ReadMany(_fields.Quaternion, 6));
        var sform = new SpaceForm(FormCode(1), ReadMany(_fields.Rows, 12));
        var space = new ImageSpace(grid, spacing, qform, sform)
        {
            Unit = (int)Read(_fields.Units) & 7,
            IsNifti2 = _fields == HeaderFields.Nifti2,
        };
        return space.Affine.All(double.IsFinite) ? space : throw Fault("its affine holds values that are not numbers");
    }

    /// <summary>The code of the qform (0) or the sform (1). One that NIfTI does not define counts as none.</summary>
    private int FormCode(int which)
    {
        double code = Read(_fields.FormCodes, which);
        return code is >= 0 and <= 5 ? (int)code : 0;
    }
}
