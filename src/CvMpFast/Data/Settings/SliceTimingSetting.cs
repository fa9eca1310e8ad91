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
        var seconds = new double[words.Length];
        for (int i = 0; i < words.Length; i++)
        {
            if (!double.TryParse(words[i], NumberStyles.Float, CultureInfo.InvariantCulture, out seconds[i]))
            {
                return null;
            }
        }

        return seconds;
    }

    public static bool IsValid(string text) =>
        Seconds(text) is not { } seconds || (seconds.Length > 0 && seconds.All(double.IsFinite));

    public static bool IsPath(string text) => text is not (Automatic or Off) && Seconds(text) is null;
}
