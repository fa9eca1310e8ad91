using System.Buffers.Binary;
using CommunityToolkit.HighPerformance;
using CvMpFast.Data;
using CvMpFast.Runtime;

namespace CvMpFast.Files.Formats;

/// <summary>
/// The one image reader: NIfTI-1, NIfTI-2 or Analyze, in one file or a pair, gzipped or not. Scans stream in
/// batches.
/// </summary>
internal sealed class ImageFile : ImageSeries
{
    private ImageFile(string path, string dataPath, ImageHeader header)
        : base(path, header.Space.Grid, header.Scans, header.Format)
    {
        DataPath = dataPath;
        Header = header;
        SliceAxis = header.SliceAxis ?? SliceAxis;
        VoxelSize = new(header.Space.VoxelSize(0), header.Space.VoxelSize(1), header.Space.VoxelSize(2));
        using var stream = InputFile.Open(dataPath, out long mostBytes);
        if (header.DataOffset + (Scans * ScanBytes) > mostBytes)
        {
            throw Truncated();
        }
    }

    public ImageHeader Header { get; }

    public string DataPath { get; }

    private long ScanBytes => (long)Format.Bytes * Grid.Voxels;

    /// <summary>Reads the header, and checks that the file can hold what it claims.</summary>
    public static ImageFile Open(string path)
    {
        string headerPath = HasExtension(path, ".img") ? Partner(path, ".hdr") : path;
        var bytes = new byte[HeaderFields.Nifti2.Size];
        using var stream = InputFile.Open(headerPath, out _);
        var header = new ImageHeader(headerPath, bytes[..InputFile.Read(headerPath, stream, bytes)]);
        if (header.IsPair)
        {
            InputFile.VerifyChecksum(headerPath, stream);
        }

        if (!header.IsPair || HasExtension(path, ".img"))
        {
            return new ImageFile(path, path, header);
        }

        return HasExtension(path, ".hdr")
            ? new ImageFile(path, Partner(path, ".img"), header)
            : throw new InputException(
                $"{path}: it lacks the mark of a single-file NIfTI image. "
                + "If it is the header of a pair, name it .hdr.");
    }

    internal override ScanReader Open(int batch, int held = 1) => new Reader(this, Math.Min(batch, Scans), held);

    private static bool HasExtension(string path, string extension) =>
        path.EndsWith(extension, StringComparison.OrdinalIgnoreCase)
        || path.EndsWith(extension + ".gz", StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// The other file of a pair, in any letter case, and compressed like this one if there is a choice.
    /// </summary>
    private static string Partner(string path, string extension)
    {
        InputFile.Open(path, out _).Dispose();
        string folder = Path.GetDirectoryName(path) ?? "", stem = InputFile.Stem(path);
        return InputFile.Guard(path, () => Directory.GetFiles(folder == "" ? "." : folder))
            .Where(file => InputFile.Stem(file) == stem && HasExtension(file, extension))
            .OrderBy(file => Math.Abs(Path.GetFileName(file).Length - Path.GetFileName(path).Length))
            .Select(file => Path.Combine(folder, Path.GetFileName(file)))
            .FirstOrDefault()
            ?? throw new InputException($"{path}: the other file of the pair, {stem}{extension}, is missing.");
    }

    private InputException Truncated() => new(
        Invariant($"{DataPath}: it is truncated, or its header is wrong. The header claims {Grid}x{Scans} values ")
        + Invariant($"in {Scans * ScanBytes} bytes, and the file holds fewer."));

    private sealed unsafe class Reader : ScanReader
    {
        private const int PieceBytes = 1 << 24;
        private readonly Arena _arena = new();
        private readonly ImageFile _image;
        private readonly Stream _stream;
        private readonly long _batchBytes;
        private readonly int _held;
        private LaneBuffer<byte> _batches;
        private int _batchesRead;

        public Reader(ImageFile image, int batch, int held)
        {
            _image = image;
            _held = held;
            _batchBytes = batch * image.ScanBytes;
            _stream = InputFile.Open(image.DataPath, out _);
        }

        public override ScanBatch Next(int count)
        {
            if (_batchesRead == 0)
            {
                _batches = _arena.Take<byte>(_held * _batchBytes, zeroed: false);
                InputFile.Skip(_image.DataPath, _stream, _image.Header.DataOffset);
            }

            byte* buffer = _batches.Row(_batchesRead++ % _held, (nint)_batchBytes).Address(0);
            for (long done = 0, total = count * _image.ScanBytes; done < total; done += PieceBytes)
            {
                var piece = new Span<byte>(buffer + done, (int)Math.Min(PieceBytes, total - done));
                if (InputFile.Read(_image.DataPath, _stream, piece) < piece.Length)
                {
                    throw _image.Truncated();
                }

                if (_image.Header.IsBigEndian)
                {
                    SwapBytes(piece);
                }
            }

            return new((nint)buffer, _image.ScanBytes, count);
        }

        public override void Finish() => InputFile.VerifyChecksum(_image.DataPath, _stream);

        public override void Dispose()
        {
            _stream.Dispose();
            _arena.Dispose();
        }

        private void SwapBytes(Span<byte> bytes)
        {
            switch (_image.Format.ComponentBytes)
            {
                case 2:
                    BinaryPrimitives.ReverseEndianness(bytes.Cast<byte, short>(), bytes.Cast<byte, short>());
                    break;
                case 4:
                    BinaryPrimitives.ReverseEndianness(bytes.Cast<byte, int>(), bytes.Cast<byte, int>());
                    break;
                case 8:
                    BinaryPrimitives.ReverseEndianness(bytes.Cast<byte, long>(), bytes.Cast<byte, long>());
                    break;
                case 16:
                    BinaryPrimitives.ReverseEndianness(bytes.Cast<byte, Int128>(), bytes.Cast<byte, Int128>());
                    break;
            }
        }
    }
}
