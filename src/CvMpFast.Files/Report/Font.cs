namespace CvMpFast.Files.Report;

/// <summary>A 5×7 font of capitals and digits, so that pictures need no font from the system.</summary>
internal static class Font
{
    public const int Width = 5;
    public const int Height = 7;

    private const string Letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-+=.,:&()/_";

    /// <summary>Seven rows for each letter, each row as one digit of base 32.</summary>
    private const string Rows =
        "ehhvhhh" + "uhhuhhu" + "ehggghe" + "uhhhhhu" + "vgguggv" + "vgguggg" + "ehgnhhf" + "hhhvhhh" + "e44444e" + "72222ic" + "hikokih" + "ggggggv" + "hrllhhh"
        + "hpljhhh" + "ehhhhhe" + "uhhuggg" + "ehhhlid" + "uhhukih" + "fgge11u" + "v444444" + "hhhhhhe" + "hhhhha4" + "hhhllla" + "hha4ahh" + "hha4444" + "v1248gv"
        + "ehjlphe" + "4c4444e" + "eh1248v" + "u11e11u" + "26aiv22" + "vgu11he" + "68guhhe" + "v124888" + "ehhehhe" + "ehhf12c"
        + "000e000" + "044v440" + "00v0v00" + "00000cc" + "0000c48" + "0cc0cc0" + "cik8lid" + "2488842" + "8422248" + "11248gg" + "000000v";

    /// <summary>Whether a letter inks a place. Letters that the font lacks are blank.</summary>
    public static bool Inks(char letter, int x, int y)
    {
        int index = Letters.IndexOf(char.ToUpperInvariant(letter), StringComparison.Ordinal);
        char digit = index < 0 ? '0' : Rows[(index * Height) + y];
        return ((digit <= '9' ? digit - '0' : digit - 'a' + 10) >> (Width - 1 - x) & 1) == 1;
    }
}
