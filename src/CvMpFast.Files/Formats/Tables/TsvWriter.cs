using System.Globalization;
using System.Text;

namespace CvMpFast.Files.Formats;

/// <summary>Builds tab-separated text in which users' names stay text, also when a spreadsheet opens it.</summary>
internal sealed class TsvWriter
{
    private readonly StringBuilder _text = new();

    public TsvWriter(IEnumerable<string> header) => Add([.. header]);

    /// <summary>Adds a row of strings and numbers. Null and NaN become n/a.</summary>
    public void Add(params object?[] cells) => _text.AppendJoin('\t', cells.Select(cell => cell switch
    {
        null or double.NaN or float.NaN => "n/a",
        string text => Inert(text),
        _ => Convert.ToString(cell, CultureInfo.InvariantCulture),
    })).Append('\n');

    public override string ToString() => _text.ToString();

    public byte[] ToBytes() => Encoding.UTF8.GetBytes(ToString());

    /// <summary>Writes out the rows so far and forgets them, for a table too long to keep in memory.</summary>
    public void MoveTo(Stream stream)
    {
        stream.Write(ToBytes());
        _text.Clear();
    }

    /// <summary>A leading apostrophe keeps a spreadsheet from taking the text for a formula.</summary>
    private static string Inert(string text)
    {
        string line = string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter));
        line = line.TrimStart() is ['=' or '+' or '-' or '@', ..] ? "'" + line : line;
        return line.Contains('"') ? $"\"{line.Replace("\"", "\"\"")}\"" : line;
    }
}
