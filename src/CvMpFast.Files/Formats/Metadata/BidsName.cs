namespace CvMpFast.Files.Formats;

/// <summary>A file name as BIDS reads it: key-value entities, then a suffix.</summary>
internal sealed class BidsName
{
    private readonly (string Key, string Value)[] _entities;

    public BidsName(string path)
    {
        Path = path;
        string[] words = InputFile.Stem(path).Split('_');
        Suffix = words[^1];
        _entities = [.. words[..^1]
            .Select(word => word.Split('-', 2) is [var key, var value] ? (key, value) : (word, ""))];
    }

    public string Path { get; }

    public string Suffix { get; }

    /// <summary>mag, phase, real or imag, from the part entity or the older _phase suffix.</summary>
    public string? Part => this["part"] ?? (Suffix == "phase" && this["sub"] is not null ? "phase" : null);

    public IEnumerable<string> Keys => _entities.Select(entity => entity.Key);

    /// <summary>Where a data set keeps a functional file of this name.</summary>
    public string Folder =>
        System.IO.Path.Combine($"sub-{this["sub"]}", this["ses"] is { } session ? $"ses-{session}" : "", "func");

    /// <summary>The events table that applies to an image of this name.</summary>
    public string? Events => Inherited("events", ".tsv").LastOrDefault();

    private bool IsBids => (this["sub"] ?? this["task"] ?? this["tpl"] ?? this["atlas"]) is not null;

    public string? this[string key] => Array.Find(_entities, entity => entity.Key == key).Value;

    /// <summary>The names in groups by an index such as run, in the order of its numbers.</summary>
    public static List<List<BidsName>> ByIndex(IEnumerable<BidsName> names, string key) =>
    [
        .. names.GroupBy(name => name.Comparable(key) ?? "")
            .OrderBy(group => group.Key.Length)
            .ThenBy(group => group.Key, StringComparer.Ordinal)
            .Select(group => group.ToList()),
    ];

    /// <summary>Whether both names have the same value for an entity, or both lack it.</summary>
    public bool Agrees(BidsName other, string key) => Comparable(key) == other.Comparable(key);

    /// <summary>The entities but these, as they stand in a file name.</summary>
    public string Without(params string[] keys)
    {
        var kept = _entities.Where(entity => !keys.Contains(entity.Key));
        return string.Join('_', kept.Select(entity => $"{entity.Key}-{entity.Value}"));
    }

    /// <summary>The metadata files that apply under BIDS's inheritance principle, the most general first.</summary>
    public List<string> Inherited(string suffix, string extension)
    {
        var folders = new List<DirectoryInfo> { new FileInfo(Path).Directory! };
        while (this["sub"] is not null && folders[0].Parent is { } parent && IsBelowRoot(folders[0]))
        {
            folders.Insert(0, parent);
        }

        var inherited = folders.SelectMany(folder => Listed(folder.FullName, "*" + extension)
            .Where(other => Inherits(other, suffix))
            .OrderBy(other => other._entities.Length));
        return [.. inherited.Select(other => other.Path)];
    }

    /// <summary>A folder's files in order, without the "._" files that macOS leaves beside them.</summary>
    public static IEnumerable<BidsName> Listed(string folder, string pattern)
    {
        var options = new EnumerationOptions { MatchCasing = MatchCasing.CaseInsensitive, AttributesToSkip = 0 };
        return Directory.EnumerateFiles(folder, pattern, options)
            .Where(file => !System.IO.Path.GetFileName(file).StartsWith("._", StringComparison.Ordinal))
            .Order(StringComparer.Ordinal)
            .Select(file => new BidsName(file));
    }

    private static bool IsBelowRoot(DirectoryInfo folder) =>
        !File.Exists(System.IO.Path.Combine(folder.FullName, "dataset_description.json"))
        && (folder.Name == "func"
            || folder.Name.StartsWith("ses-", StringComparison.Ordinal)
            || folder.Name.StartsWith("sub-", StringComparison.Ordinal));

    // A file whose name is not BIDS inherits nothing: only the one of the same name applies.
    private bool Inherits(BidsName other, string suffix) => IsBids
        ? other.Suffix == suffix && other.Keys.All(key => Agrees(other, key))
        : InputFile.Stem(other.Path) == InputFile.Stem(Path);

    // Indices are numbers, so run-1 and run-01 are one run.
    private string? Comparable(string key) =>
        key is "run" or "echo" ? this[key]?.TrimStart('0').PadLeft(1, '0') : this[key];
}
