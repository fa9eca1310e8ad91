namespace CvMpFast.Files.Tables;

/// <summary>Works out what separates a table's cells.</summary>
internal static class Delimiter
{
    /// <summary>Stands for any run of white space.</summary>
    public const char Spaces = ' ';

    private const int LinesToJudge = 200;

    /// <summary>With <paramref name="isOneSeries"/>, the table is one row or column, so "0,5" on each line is one number.</summary>
    public static char Of(string text, bool isOneSeries)
    {
        string[] lines = [.. text.Split('\n', LinesToJudge + 1).Take(LinesToJudge).Select(line => line.Trim(' ')).Where(line => line.Length > 0 && line[0] != '#')];
        if (lines is [['s', 'e', 'p', '=', var declared], ..])
        {
            return declared is '\t' or ';' or ',' or '|' ? declared : Spaces;
        }

        // A delimiter is in most lines, and the last line breaks a tie, as a title may hold anything. Tabs that only pad the ends of lines separate nothing.
        foreach (char candidate in "\t;|,")
        {
            bool[] has = Array.ConvertAll(lines, line => (candidate == '\t' ? line.Trim() : line).Contains(candidate, StringComparison.Ordinal));
            if ((2 * has.AsSpan().Count(true)) + (has is [.., true] ? 1 : 0) > has.Length && !(candidate == ',' && AreDecimalCommas(lines, isOneSeries)))
            {
                return candidate;
            }
        }

        return Spaces;
    }

    /// <summary>Whether every quote opens a cell, closes one, or is doubled inside one. If not, quotes are only text.</summary>
    public static bool AreQuotesWellFormed(string text, char delimiter)
    {
        for (int at = text.IndexOf('"', StringComparison.Ordinal); at >= 0; at = text.IndexOf('"', at + 1))
        {
            if (text.AsSpan(0, at).TrimEnd(' ') is [.., var before] && before != delimiter && before != '\n')
            {
                return false;
            }

            while ((at = text.IndexOf('"', at + 1)) >= 0 && at + 1 < text.Length && text[at + 1] == '"')
            {
                at++;
            }

            if (at < 0 || (text.AsSpan(at + 1).TrimStart(' ') is [var after, ..] && after != delimiter && after != '\n'))
            {
                return false;
            }
        }

        return true;
    }

    private static bool AreDecimalCommas(string[] lines, bool isOneSeries)
    {
        string[][] words = [.. lines.SkipWhile(line => !line.Contains(',', StringComparison.Ordinal)).Select(line => line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries))];
        string[] withComma = [.. words.SelectMany(line => line).Where(word => word.Contains(',', StringComparison.Ordinal))];

        // Two columns of small whole numbers, such as 0,1, look the same as one of decimals. Long fractions settle it.
        return withComma.All(word => word[^1] != ',' && word.Count(letter => letter == ',') == 1 && !word.Contains('.', StringComparison.Ordinal) && NumberText.IsNumber(word))
            && (isOneSeries || words.Length < lines.Length || words.All(line => line.Length > 1) || withComma.Any(word => word.Length - word.IndexOf(',', StringComparison.Ordinal) > 3));
    }
}
