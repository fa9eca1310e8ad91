namespace CvMpFast.Files.Formats;

/// <summary>
/// Decides what separates a table's cells: what a first line such as "sep=;" declares, else the first of tab,
/// semicolon, bar and comma that is in most lines, else white space.
/// </summary>
internal static class Delimiter
{
    /// <summary>Stands for any run of white space.</summary>
    public const char Spaces = ' ';

    private const int SampledLines = 200;

    /// <summary>
    /// With <paramref name="isOneSeries"/>, the table is one row or column, so "0,5" on each line is one number.
    /// </summary>
    public static char Of(string text, bool isOneSeries)
    {
        using var reader = new StringReader(text);
        var first = Enumerable.Range(0, SampledLines).Select(_ => reader.ReadLine()?.Trim(' ') ?? "");
        string[] lines = [.. first.Where(line => line.Length > 0 && line[0] != '#').Select(WithoutPhrases)];
        if (lines is [['s', 'e', 'p', '=', var declared], ..])
        {
            return declared is '\t' or ';' or ',' or '|' ? declared : Spaces;
        }

        foreach (char candidate in "\t;|,")
        {
            if (IsInMostLines(candidate, lines) && !(candidate == ',' && AreDecimalCommas(lines, isOneSeries)))
            {
                return candidate;
            }
        }

        return Spaces;
    }

    /// <summary>The line with a letter in place of each quoted phrase, whose commas separate nothing.</summary>
    private static string WithoutPhrases(string line)
    {
        string[] pieces = line.Split('"');
        return string.Concat(pieces.Select((piece, i) =>
            i % 2 == 1 && i < pieces.Length - 1 && !piece.Contains('\t') ? "q" : piece));
    }

    /// <summary>The last line breaks a tie, as a title may contain anything.</summary>
    private static bool IsInMostLines(char candidate, string[] lines)
    {
        // Tabs that only pad the ends of lines separate nothing.
        bool[] has = Array.ConvertAll(lines, line => (candidate == '\t' ? line.Trim() : line).Contains(candidate));
        return (2 * has.AsSpan().Count(true)) + (has is [.., true] ? 1 : 0) > has.Length;
    }

    private static bool AreDecimalCommas(string[] lines, bool isOneSeries)
    {
        string[][] words = [.. lines.SkipWhile(line => !line.Contains(',')).Select(WordsOf)];
        string[] withComma = [.. words.SelectMany(line => line).Where(word => word.Contains(','))];
        if (!withComma.All(IsDecimal))
        {
            return false;
        }

        // Two columns of small whole numbers, such as 0,1, look the same as one of decimals. Long fractions settle it.
        return isOneSeries
            || words.Length < lines.Length
            || words.All(line => line.Length > 1)
            || withComma.Any(word => word.Length - word.IndexOf(',') > 3);

        static string[] WordsOf(string line) => line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

        static bool IsDecimal(string word) =>
            word[^1] != ',' && word.AsSpan().Count(',') == 1 && !word.Contains('.') && NumberText.IsNumber(word);
    }
}
