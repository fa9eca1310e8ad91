using System.Text;
using System.Text.Unicode;
using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;

namespace CvMpFast.Files.Formats;

/// <summary>Decodes text as editors and spreadsheets save it.</summary>
internal static class TextFile
{
    public const int MostBytes = 256 << 20;

    public static string Read(string path, FitLog log)
    {
        using var stream = InputFile.Open(path, out _);
        using var content = new MemoryStream();
        var piece = new byte[4096];
        for (int read; (read = InputFile.Read(path, stream, piece)) > 0;)
        {
            if (content.Length + read > MostBytes)
            {
                throw new InputException($"{path}: it is larger than the limit of 256 MB for text.");
            }

            content.Write(piece, 0, read);
        }

        return Decode(path, content.GetBuffer().AsSpan(0, (int)content.Length), log);
    }

    /// <summary>Gives lines that end in \n, without the invisible characters that pasting leaves.</summary>
    public static string Decode(string path, ReadOnlySpan<byte> bytes, FitLog log)
    {
        if (bytes.StartsWith("MATLAB "u8) && bytes[..Math.Min(bytes.Length, 32)].IndexOf("MAT-file"u8) > 0)
        {
            throw new InputException(
                $"{path}: it is a MATLAB file, such as SPM keeps conditions in, and those are not read. "
                + $"{ForeignTiming.WayOn} MATLAB's writetable does that, and writematrix saves confounds.");
        }

        var encoding = bytes switch
        {
            [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] => throw new InputException(
                $"{path}: it is a spreadsheet workbook. Save it as tab-separated text or CSV."),
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ when Utf8.IsValid(bytes) => Encoding.UTF8,
            _ => null,
        };
        var decoder = encoding ?? CodePagesEncodingProvider.Instance.GetEncoding(1252)!;
        string text = decoder.GetString(bytes).TrimEnd('\x1a', '\0');
        if (text.Any(letter => char.IsControl(letter) && letter < 0x80 && !char.IsWhiteSpace(letter)))
        {
            throw new InputException($"{path}: it is not a text file.");
        }

        if (encoding is null)
        {
            log.Add(FileDiagnostic.TextNotUnicode(path));
        }

        return text.Replace("\uFEFF", "", StringComparison.Ordinal).Replace("\u200B", "", StringComparison.Ordinal)
            .Replace('\u00A0', ' ').Replace('\u202F', ' ').ReplaceLineEndings("\n");
    }
}
