using System.Text;

namespace CvMpFast.Glm;

/// <summary>
/// Turns users' names into BIDS labels: letters and digits only, so that they are safe in any file name.
/// </summary>
internal static class Labels
{
    private const int Longest = 64;
    private const string Accented = "àáâãäåāăąçćčďđèéêëēėęěğìíîïīįıłñńňòóôõöøōőŕřśşšţťùúûüūůűýÿźżž";
    private const string Plain = "aaaaaaaaacccddeeeeeeeegiiiiiiilnnnoooooooorrsssttuuuuuuuyyzzz";

    /// <summary>
    /// Labels that differ even where file names ignore case. A name that is already a label keeps it.
    /// </summary>
    public static string[] Distinct(IReadOnlyList<string> names)
    {
        var labels = new string[names.Count];
        var taken = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        foreach (int i in Enumerable.Range(0, names.Count).OrderBy(i => Of(names[i]) != names[i]))
        {
            string stem = labels[i] = Of(names[i]);
            for (int copy = 2; !taken.Add(labels[i]); copy++)
            {
                labels[i] = Invariant($"{stem}{copy}");
            }
        }

        return labels;
    }

    /// <summary>The words of the name in camel case, without accents: "left hand" gives leftHand.</summary>
    public static string Of(string name)
    {
        var label = new StringBuilder();
        bool startsWord = false;
        foreach (char letter in name.Replace("ß", "ss", StringComparison.Ordinal))
        {
            char plain = WithoutAccent(letter);
            if (char.IsAsciiLetterOrDigit(plain))
            {
                label.Append(startsWord && label.Length > 0 ? char.ToUpperInvariant(plain) : plain);
                startsWord = false;
            }
            else if (char.GetUnicodeCategory(letter) != System.Globalization.UnicodeCategory.NonSpacingMark)
            {
                startsWord = true;
            }
        }

        return label.Length == 0 ? "condition" : label.ToString(0, Math.Min(label.Length, Longest));
    }

    private static char WithoutAccent(char letter)
    {
        int accent = Accented.IndexOf(char.ToLowerInvariant(letter), StringComparison.Ordinal);
        if (accent < 0)
        {
            return letter;
        }

        return char.IsUpper(letter) ? char.ToUpperInvariant(Plain[accent]) : Plain[accent];
    }
}
