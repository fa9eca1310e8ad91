using System.Text;
using CommunityToolkit.HighPerformance;
using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;

namespace CvMpFast.Files.Formats;

/// <summary>Reads text as UTF-8, or as the UTF-16 or UTF-32 that its byte-order mark announces.</summary>
internal static class TextFile
{
    /// <summary>What a byte that is not UTF-8 becomes.</summary>
    public const char Undecodable = '\uFFFD';

    private const int MostBytes = 256 << 20;

    /// <summary>A first pass checks the limits, and keeps nothing: a small gzipped file can hold gigabytes.</summary>
    public static string Read(string path, FitLog log)
    {
        long length = 0, separators = 0;
        using (var first = InputFile.Open(path, out _))
        {
            var piece = new byte[1 << 16];
            for (int read; (read = InputFile.Read(path, first, piece)) > 0;)
            {
                length += read;
                separators += "\n\r\t ,;|".Sum(separator => piece.AsSpan(0, read).Count((byte)separator));
                if (length > MostBytes || separators > Table.MostCells)
                {
                    throw TooManyCells(path);
                }
            }
        }

        using var stream = InputFile.Open(path, out _);
        var content = new byte[length];
        return Decode(path, content.AsMemory(0, InputFile.Read(path, stream, content)), log);
    }

    public static InputException TooManyCells(string path) =>
        new(Invariant($"{path}: it is past the limit of 256 MB, or that of {Table.MostCells} cells and lines."));

    /// <summary>Gives lines that end in \n, without the invisible characters that pasting leaves.</summary>
    internal static string Decode(string path, Memory<byte> content, FitLog log)
    {
        var bytes = content.Span;
        if (bytes.StartsWith("MATLAB "u8) && bytes[..Math.Min(bytes.Length, 32)].IndexOf("MAT-file"u8) > 0)
        {
            throw new InputException(
                $"{path}: it is a MATLAB file, such as SPM keeps conditions in, and those are not read. "
                + $"{ForeignTiming.Advice} MATLAB's writetable does that, and writematrix saves confounds.");
        }

        if (bytes is [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..])
        {
            throw new InputException($"{path}: it is a spreadsheet workbook. Save it as tab-separated text or CSV.");
        }

        using var reader = new StreamReader(content.AsStream(), Encoding.UTF8);
        string text = reader.ReadToEnd().TrimEnd('\x1a', '\0');
        if (text.Any(letter => char.IsControl(letter) && letter < 0x80 && !char.IsWhiteSpace(letter)))
        {
            throw new InputException($"{path}: it is not a text file in UTF-8, or in UTF-16 with a byte-order mark.");
        }

        if (text.Contains(Undecodable))
        {
            log.Add(FileDiagnostic.TextNotUnicode(path));
        }

        return text.Replace("\uFEFF", "").Replace("\u200B", "")
            .Replace('\u00A0', ' ').Replace('\u202F', ' ').ReplaceLineEndings("\n");
    }
}
