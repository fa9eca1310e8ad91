using System.Globalization;

namespace CvMpFast.Files.Formats;

/// <summary>Reads numbers with either decimal mark, whatever the machine's locale.</summary>
internal static class NumberText
{
    public static bool IsMissing(string cell) =>
        cell.ToUpperInvariant() is "" or "N/A" or "NA" or "NAN" or "#N/A" or "<NA>" or "NONE" or "NULL";

    public static bool IsNumber(string cell) => Parse(cell, DecimalMark(cell)) is not null;

    /// <summary>The last of a cell's points and commas, unless it repeats, when it groups thousands.</summary>
    public static char DecimalMark(string cell)
    {
        int last = cell.AsSpan().LastIndexOfAny('.', ',');
        if (last < 0)
        {
            return '.';
        }

        bool repeats = cell.IndexOf(cell[last], StringComparison.Ordinal) != last;
        return repeats ? Other(cell[last]) : cell[last];
    }

    /// <summary>Whether the cell is like 1,234 or 1.234, whose one mark could also group thousands.</summary>
    public static bool IsAmbiguous(string cell) =>
        cell.AsSpan().TrimStart("+-\u2212") is { Length: >= 5 and <= 7 } digits
        && digits[0] != '0'
        && digits[^4] is '.' or ','
        && !digits[..^4].ContainsAnyExceptInRange('0', '9')
        && !digits[^3..].ContainsAnyExceptInRange('0', '9');

    /// <summary>Whether the cell can only be a number with this decimal mark.</summary>
    public static bool Proves(string cell, char mark) =>
        cell.Contains(mark, StringComparison.Ordinal)
        && !IsAmbiguous(cell)
        && DecimalMark(cell) == mark
        && IsNumber(cell);

    public static double? Parse(string cell, char decimalMark)
    {
        string text = cell.Replace('\u2212', '-');
        if (text.AsSpan().ContainsAny(Other(decimalMark), ' ', '\''))
        {
            int point = text.IndexOf(decimalMark, StringComparison.Ordinal);
            string[] groups = (point < 0 ? text : text[..point]).Split(Other(decimalMark), ' ', '\'');
            if (groups[0].TrimStart('+', '-').Length is < 1 or > 3 || groups.Skip(1).Any(group => group.Length != 3))
            {
                return null;
            }

            text = string.Concat(groups) + (point < 0 ? "" : text[point..]);
        }

        text = text.Replace(decimalMark, '.');
        bool isNumber = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        return isNumber && double.IsFinite(value) ? value : null;
    }

    private static char Other(char mark) => mark == '.' ? ',' : '.';
}
