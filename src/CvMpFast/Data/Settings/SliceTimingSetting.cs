using System.Globalization;

namespace CvMpFast.Data;

/// <summary>Reads the text of <see cref="FitSettings.SliceTiming"/>: a word, a list of seconds, or a path.</summary>
internal static class SliceTimingSetting
{
    public const string Automatic = "auto", Off = "off";

    /// <summary>The two words in lower case, and anything else as it is.</summary>
    public static string Normalised(string text)
    {
        string word = text.Trim().ToLowerInvariant();
        return word is Automatic or Off ? word : text;
    }

    /// <summary>The seconds, if the text lists them.</summary>
    public static double[]? Seconds(string text)
    {
        string[] words = Setting.Words(text, ' ', ',');
        bool isList = words.All(word => double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out _));
        return isList ? Array.ConvertAll(words, Setting.ParseNumber) : null;
    }

    public static bool IsValid(string text) =>
        Seconds(text) is not { } seconds || (seconds.Length > 0 && seconds.All(double.IsFinite));

    public static bool IsPath(string text) => text is not (Automatic or Off) && Seconds(text) is null;
}
