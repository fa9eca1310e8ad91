using System.Text.RegularExpressions;
using CvMpFast.Data;
using CvMpFast.Files.Formats;

namespace CvMpFast.Files.Group;

/// <summary>What the names of maps and their folders say, as BIDS, SPM, FSL and people write them.</summary>
internal static partial class MapNames
{
    private const RegexOptions AnyCase = RegexOptions.IgnoreCase | RegexOptions.CultureInvariant;
    private const string WordStart = "(?<![a-z0-9])";

    /// <summary>Spaces that belong to one person, whatever their grid.</summary>
    private static readonly string[] OwnSpaces = ["t1w", "t2w", "anat", "individual", "fsnative", "native", "boldref"];

    /// <summary>The subject that is nearest to the file's name: sub-01, or Subj01, as "sub-01".</summary>
    public static string? SubjectIn(string path) =>
        Subject().Matches(path) is [.., var last] ? "sub-" + last.Groups["label"].Value : null;

    public static string? SessionIn(string path) => Entity(path, "ses");

    public static string? OwnSpaceIn(string path) =>
        Entity(path, "space") is { } space && IsOwnSpace(space) ? space : null;

    public static bool IsOwnSpace(string? space) => OwnSpaces.Contains(space, StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// What is left of a path without its run and session, which all of one person's maps then share.
    /// </summary>
    public static string WithoutRepeats(string path) => Repeat().Replace(path, "");

    /// <summary>The words that say which statistic of which contrast a file is, such as "cope1".</summary>
    public static string KindOf(string path) =>
        string.Join(' ', Kind().Matches(Path.GetFileName(path)).Select(match => match.Value));

    public static string WithoutKind(string path) => Kind().Replace(path, "");

    /// <summary>A path without the name that the Python package gives an image in memory.</summary>
    public static string WithoutScratch(string path) => Scratch().Replace(path, "");

    /// <summary>A path without the numbers that count something other than people, as in con_0001 or map01.</summary>
    public static string WithoutCounters(string path) =>
        Counter().Replace(WithoutKind(WithoutRepeats(WithoutScratch(path))), "");

    /// <summary>A path as another list may spell it: with either slash, and with or without its extension.</summary>
    public static string PathKey(string path) => Extension().Replace(path.Replace('\\', '/'), "").TrimStart('.', '/');

    /// <summary>The numbers in a text, each as its <see cref="Key"/>.</summary>
    public static string[] Numbers(string text) =>
        [.. Key(text).Split('/').Where(piece => piece is [>= '0' and <= '9', ..]).Select(Key)];

    public static bool IsVariance(string path) =>
        Variance().IsMatch(Path.GetFileName(path)) && !Root().IsMatch(Path.GetFileName(path));

    /// <summary>An id without its "sub-", and without the ".0" of a column of floats.</summary>
    public static string Label(string id) => SubjectIn(id)?["sub-".Length..] ?? WholeFloat().Replace(id, "");

    /// <summary>
    /// A text's runs of letters and of digits between slashes, so that one text can be sought in another. Case and
    /// leading zeros do not count.
    /// </summary>
    public static string Key(string text) =>
        "/" + string.Concat(Pieces().Matches(text).Select(piece => piece.Groups["piece"] + "/")).ToUpperInvariant();

    public static string[] Words(string text) => [.. Word().Matches(text).Select(word => word.Value)];

    public static bool HasLetter(string text) => text.Any(char.IsLetter);

    /// <summary>
    /// The levels of a column, in the order of their numbers or of the alphabet. Two that differ only in case are a
    /// slip.
    /// </summary>
    public static string[] Levels(IEnumerable<string> words, string column)
    {
        string[] levels = [.. words.Distinct().Order(StringComparer.OrdinalIgnoreCase)];
        bool areNumbers = levels.All(NumberText.IsNumber);
        var same = levels.GroupBy(level => areNumbers ? NumberText.Parse(level) : (object)level.ToUpperInvariant());
        return same.FirstOrDefault(spellings => spellings.Count() > 1) is { } slip
            ? throw new InputException($"{column} has the values {Listing.Some(slip)}. Write each level in one way.")
            : areNumbers ? [.. levels.OrderBy(level => NumberText.Parse(level))] : levels;
    }

    private static string? Entity(string path, string key) => Pair().Matches(path)
        .LastOrDefault(pair => pair.Groups["key"].Value == key)?.Groups["value"].Value;

    [GeneratedRegex(
        WordStart + @"(sub-(?<label>[\p{L}0-9]+)"
            + "|(subject|subj|sub|participant)[-_ ]?(?<label>[0-9]+([a-z](?![a-z]))?))",
        AnyCase)]
    private static partial Regex Subject();

    [GeneratedRegex(
        "(?<![a-z])((ses|run|acq|dir|echo|rec)-[a-z0-9]+|(session|sess|ses|visit|run)[-_ ]?[0-9]+)", AnyCase)]
    private static partial Regex Repeat();

    [GeneratedRegex(
        WordStart + "(s?w?(varcope|cope|pe|[ztf]stat|spm[tf]|con|ess|beta)_?[0-9]+"
            + "|(stat|part|contrast|task)-[a-z0-9]+)",
        AnyCase)]
    private static partial Regex Kind();

    [GeneratedRegex(@"estimate-[0-9]+\.nii$")]
    private static partial Regex Scratch();

    [GeneratedRegex("[a-z]{3,}[0-9]+", AnyCase)]
    private static partial Regex Counter();

    [GeneratedRegex(@"\.(nii|img|hdr)(\.gz)?$", AnyCase)]
    private static partial Regex Extension();

    [GeneratedRegex("varcope|variance|resms|(?<![a-z])var(?![a-z])", AnyCase)]
    private static partial Regex Variance();

    [GeneratedRegex("sqrt|root|(?<![a-z])(se|sd|std)(?![a-z])", AnyCase)]
    private static partial Regex Root();

    [GeneratedRegex("(?<key>[a-z]+)-(?<value>[A-Za-z0-9]+)")]
    private static partial Regex Pair();

    [GeneratedRegex(@"(?<piece>\p{L}+)|0*(?<piece>[0-9]+)")]
    private static partial Regex Pieces();

    [GeneratedRegex(@"[\p{L}0-9]+")]
    private static partial Regex Word();

    [GeneratedRegex(@"(?<=^[0-9]+)\.0$")]
    private static partial Regex WholeFloat();
}
