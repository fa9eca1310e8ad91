using System.Text;
using CvMpFast.Data;
using CvMpFast.Files.Diagnostics;

namespace CvMpFast.Files.Formats;

/// <summary>Reads text as UTF-8, or as the UTF-16 or UTF-32 that its byte-order mark announces.</summary>
internal static class TextFile
{
    /// <summary>What a byte that is not UTF-8 becomes.</summary>
    public const char Undecodable = '\uFFFD';

    private const int MostBytes = 256 << 20;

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

        return Decode(path, content, log);
    }

    /// <summary>Gives lines that end in \n, without the invisible characters that pasting leaves.</summary>
    internal static string Decode(string path, MemoryStream content, FitLog log)
    {
        var bytes = content.GetBuffer().AsSpan(0, (int)content.Length);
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

        content.Position = 0;
        using var reader = new StreamReader(content, Encoding.UTF8);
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
