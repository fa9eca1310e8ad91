using CvMpFast.Files.Formats;

namespace CvMpFast.Cli;

/// <summary>Expands * and ? in a path, which Windows' shells leave to the program.</summary>
internal static class FilePattern
{
    /// <summary>The matches in order. A file that has this very name is taken as it is.</summary>
    public static string[] Expand(string text) =>
        !IsPattern(text) ? [text]
        : InputFile.Guard(text, () => Matches(text).Order(StringComparer.Ordinal).ToArray()) is [_, ..] found ? found
        : throw new InputException($"{text}: there is no such file.");

    private static bool IsPattern(string text) => text.AsSpan().ContainsAny('*', '?') && !Path.Exists(text);

    /// <summary>As in a shell, a * matches no hidden file, such as the ._ files that macOS leaves on disks.</summary>
    private static IEnumerable<string> Matches(string pattern)
    {
        string parent = Path.GetDirectoryName(pattern) ?? "";
        return from folder in IsPattern(parent) ? Matches(parent) : [parent]
               let listed = new DirectoryInfo(folder == "" ? "." : folder)
               where listed.Exists
               from entry in listed.EnumerateFileSystemInfos(Path.GetFileName(pattern), new EnumerationOptions())
               where !entry.Name.StartsWith('.')
               select Path.Join(folder, entry.Name);
    }
}
