using System.IO.Compression;
using System.Text;

namespace CvMpFast.Files.Formats;

/// <summary>
/// Opens the files that users give, and turns the ways that can fail into input errors that name the file.
/// </summary>
internal static class InputFile
{
    private const string AnnexAdvice = "Fetch them with 'datalad get' or 'git annex get'.";

    /// <summary>
    /// Opens a file, inflating it if it starts as gzip does. <paramref name="mostBytes"/> is the most that it can give.
    /// </summary>
    public static Stream Open(string path, out long mostBytes)
    {
        var (start, length) = Guard(path, () => StartAndLength(path));
        RefusePlaceholder(path, Encoding.Latin1.GetString(start));
        bool isGzip = start is [0x1F, 0x8B, ..];
        mostBytes = isGzip ? length * Gzip.BestCompression : length;
        return Guard<Stream>(path, () => isGzip ? Gzip.Reader(path) : OpenPlain(path));
    }

    /// <summary>Reads until the buffer is full or the file ends.</summary>
    public static int Read(string path, Stream stream, Span<byte> buffer)
    {
        try
        {
            return stream.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false);
        }
        catch (InvalidDataException error)
        {
            throw new InputException(
                $"{path}: the gzip data are truncated or corrupt. Copy or convert the file again.", error);
        }
        catch (IOException error)
        {
            throw new InputException($"{path}: it cannot be read: {error.Message}", error);
        }
    }

    public static void Skip(string path, Stream stream, long bytes)
    {
        Span<byte> discarded = stackalloc byte[4096];
        for (int read = 1; bytes > 0 && read > 0; bytes -= read)
        {
            read = Read(path, stream, discarded[..(int)Math.Min(bytes, discarded.Length)]);
        }
    }

    /// <summary>Reads what is left of a gzipped file, at whose end the checksum is.</summary>
    public static void VerifyChecksum(string path, Stream stream) =>
        Skip(path, stream, stream is GZipStream ? long.MaxValue : 0);

    public static T Guard<T>(string path, Func<T> access)
    {
        try
        {
            return access();
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            string cause = new FileInfo(path).LinkTarget switch
            {
                null => "there is no such file.",
                var target when target.Contains("annex/objects", StringComparison.Ordinal) =>
                    $"it is a git-annex link whose data are not here. {AnnexAdvice}",
                var target => $"it links to {target}, which does not exist.",
            };
            throw new InputException($"{path}: {cause}", error);
        }
        catch (UnauthorizedAccessException error) when (Directory.Exists(path))
        {
            throw new InputException($"{path}: it is a folder, or may not be read.", error);
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or ArgumentException or NotSupportedException)
        {
            throw new InputException($"'{path}': it cannot be read: {error.Message}", error);
        }
    }

    /// <summary>The full path with a final link followed, to tell whether two names are one file.</summary>
    public static string Identity(string path) => Guard(path, () =>
    {
        string full = Path.GetFullPath(path);
        return File.ResolveLinkTarget(full, returnFinalTarget: true)?.FullName ?? full;
    });

    /// <summary>A file's name without its folder, its extension and .gz.</summary>
    public static string Stem(string path) =>
        Path.GetFileNameWithoutExtension(path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? path[..^3] : path);

    /// <summary>Refuses a file whose <paramref name="start"/> shows that it only stands for the data.</summary>
    private static void RefusePlaceholder(string path, string start)
    {
        if (start.Length == 0)
        {
            throw new InputException($"{path}: the file is empty.");
        }

        if (start.StartsWith("version https://git-lfs", StringComparison.Ordinal))
        {
            throw new InputException($"{path}: it is a Git LFS pointer, not the data. Fetch them with 'git lfs pull'.");
        }

        if (start.Contains("annex/objects/", StringComparison.Ordinal))
        {
            throw new InputException($"{path}: it is a git-annex pointer, not the data. {AnnexAdvice}");
        }
    }

    private static (byte[] Start, long Length) StartAndLength(string path)
    {
        using var file = OpenPlain(path);
        var start = new byte[64];
        return file.CanSeek
            ? (start[..file.Read(start)], file.Length)
            : throw new InputException($"{path}: it is a pipe or a device. Save its content to a file first.");
    }

    private static FileStream OpenPlain(string path) =>
        new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0, FileOptions.SequentialScan);
}
