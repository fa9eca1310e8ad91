using System.Globalization;

namespace CvMpFast.Files.Formats;

/// <summary>Reads numbers with either decimal mark, whatever the machine's locale.</summary>
internal static class NumberText
{
    public static bool IsMissing(string cell) =>
        cell.ToUpperInvariant() is "" or "N/A" or "NA" or "NAN" or "#N/A" or "<NA>" or "NONE" or "NULL";

    public static bool IsNumber(string cell) => Parse(cell) is not null;

    /// <summary>The last of a cell's points and commas, unless it repeats, when it groups thousands.</summary>
    public static char DecimalMark(string cell)
    {
        int last = cell.AsSpan().LastIndexOfAny('.', ',');
        if (last < 0)
        {
            return '.';
        }

        bool repeats = cell.IndexOf(cell[last]) != last;
        return repeats ? Other(cell[last]) : cell[last];
    }

    public static double? Parse(string cell) => Parse(cell, DecimalMark(cell));

    public static double? Parse(string cell, char decimalMark)
    {
        string text = cell.Replace('\u2212', '-');
        if (text.AsSpan().ContainsAny(Other(decimalMark), ' ', '\''))
        {
            int point = text.IndexOf(decimalMark);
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
