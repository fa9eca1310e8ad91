using System.Buffers.Text;
using System.Globalization;
using System.Net;
using System.Runtime.CompilerServices;
using System.Text;

namespace CvMpFast.Files.Report;

/// <summary>
/// Markup built from an interpolated string. Whatever is put into it is escaped, unless it is markup itself.
/// </summary>
[InterpolatedStringHandler]
internal readonly struct Html(int literalLength, int formattedCount)
{
    private readonly StringBuilder _text = new(literalLength + (16 * formattedCount));

    public static Html Empty => new(0, 0);

    public int Length => _text.Length;

    public static Html Of(Html markup) => markup;

    /// <summary>Text of our own that is markup already.</summary>
    public static Html Raw(string markup)
    {
        var html = Empty;
        html.AppendLiteral(markup);
        return html;
    }

    public static Html Resource(string name)
    {
        using var reader = new StreamReader(typeof(Html).Assembly.GetManifestResourceStream(name)!);
        return Raw(reader.ReadToEnd());
    }

    /// <summary>
    /// A whole page. Its policy forbids every request, so it works offline by construction. The data for its scripts
    /// end it as the element "attachments", in base 64, with a comma after each. They go straight into the page's
    /// bytes, since as text they would be copied many times over.
    /// </summary>
    public static byte[] Page(string title, Html body, params IReadOnlyList<byte[]> attachments)
    {
        byte[] start = Encoding.UTF8.GetBytes(PageStart(title, body).ToString());
        var end = "</div></body>\n</html>\n"u8;
        int encoded = attachments.Sum(data => Base64.GetMaxEncodedToUtf8Length(data.Length) + 1);
        var page = new byte[start.Length + encoded + end.Length];
        start.CopyTo(page, 0);
        var rest = page.AsSpan(start.Length);
        foreach (byte[] data in attachments)
        {
            Base64.EncodeToUtf8(data, rest, out _, out int written);
            rest[written] = (byte)',';
            rest = rest[(written + 1)..];
        }

        end.CopyTo(rest);
        return page;
    }

    private static Html PageStart(string title, Html body) => $"""
        <!DOCTYPE html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy"
              content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
        <meta name="generator" content="CvMpFast {Activation.Version}">
        <link rel="icon" href="data:,">
        <title>{title}</title>
        <style>{Resource("report.css")}</style>
        </head>
        <body><main>{body}</main><div id="attachments" hidden>
        """;

    public static Html Table(IEnumerable<string> header, IEnumerable<Html> rows) => $"""
        <div class="scroll"><table>
        <thead><tr>{header.Select(name => Of($"<th>{name}</th>"))}</tr></thead>
        <tbody>{rows.Select(row => Of($"<tr>{row}</tr>"))}</tbody>
        </table></div>
        """;

    public static Html Cells(params IEnumerable<string> texts) => $"{texts.Select(text => Of($"<td>{text}</td>"))}";

    public static Html List(IEnumerable<string> lines) => $"<ul>{lines.Select(line => Of($"<li>{line}</li>"))}</ul>";

    public static Html Fold(string summary, Html content) =>
        $"<details><summary>{summary}</summary>{content}</details>";

    public static Html FirstFew(List<string> lines, int unfolded) => lines.Count <= unfolded
        ? List(lines)
        : $"{List(lines[..unfolded])}{Fold(Invariant($"{lines.Count - unfolded} more"), List(lines[unfolded..]))}";

    public static Html Link(string folder, string path, string text)
    {
        string[] steps = Path.GetRelativePath(folder, path).Split(Path.DirectorySeparatorChar);
        return $"""<a href="{string.Join('/', steps.Select(Uri.EscapeDataString))}">{text}</a>""";
    }

    public void AppendLiteral(string markup) => _text.Append(markup);

    public void AppendFormatted(Html markup) => _text.Append(markup._text);

    public void AppendFormatted(IEnumerable<Html> pieces)
    {
        foreach (var piece in pieces)
        {
            _text.Append(piece._text);
        }
    }

    public void AppendFormatted(string? text) => _text.Append(WebUtility.HtmlEncode(text));

    public void AppendFormatted(double number, string? format = null) =>
        _text.Append(number.ToString(format, CultureInfo.InvariantCulture));

    public override string ToString() => _text.ToString();
}
