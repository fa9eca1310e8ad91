using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace CvMpFast.Tests;

/// <summary>The rules of docs/architecture.md, checked on the source.</summary>
public sealed partial class ArchitectureTests
{
    /// <summary>The engine's folders. Each may use only those before it.</summary>
    private static readonly string[] Layers =
    [
        "Simd", "Settings", "Scheduling", "Voxels", "Design", "Correction", "Evidence", "Spatial", "Calls", "Paper",
        "Results", "Simulation",
    ];

    [Fact]
    public void AFolderUsesOnlyThoseBeforeIt()
    {
        var files = Sources("src/CvMpFast").Select(path => (Path: path, Layer: LayerOf(path), Code: Code(path)))
            .ToList();
        var faults =
            from file in files
            where file.Layer >= 0
            from later in files
            where later.Layer > file.Layer
            from use in UsesOf(later.Code, Layers[later.Layer])
            where Regex.IsMatch(file.Code, use)
            select $"{Path.GetFileName(file.Path)} uses {Layers[later.Layer]}: {use}";
        Assert.Empty(faults.Distinct());
        Assert.All(files.Where(file => file.Layer < 0), file => Assert.Equal("CvMpFast", Folder(file.Path)));
    }

    [Fact]
    public void PointersStayInSimdAndAtTheBorders() => Assert.Equal(
        ["ArrayImage.cs", "ImageFile.cs", "SampleFormat.cs"],
        Sources("src").Where(path => Folder(path) != "Simd" && Regex.IsMatch(Code(path), @"\bunsafe\b"))
            .Select(Path.GetFileName).Order());

    /// <summary>Patterns for a use of a file's namespace or, where that is the public one, of its types.</summary>
    private static IEnumerable<string> UsesOf(string code, string folder) =>
        code.Contains("namespace CvMpFast;", StringComparison.Ordinal)
            ? Declaration().Matches(code).Select(type => $@"(?<![.\w]){type.Groups[1]}(?=\??[ .>,\[](?![=<{{]))")
            : [$@"CvMpFast\.{folder}\b|(?<![.\w]){folder}\.[A-Z]\w+[.<(]"];

    private static string Folder(string path) => Path.GetFileName(Path.GetDirectoryName(path))!;

    private static int LayerOf(string path) => Array.IndexOf(Layers, Folder(path));

    private static string Code(string path) => CommentOrText().Replace(File.ReadAllText(path), "");

    private static IEnumerable<string> Sources(string folder, [CallerFilePath] string thisFile = "") =>
        Directory.EnumerateFiles(Path.GetFullPath($"{thisFile}/../../../{folder}"), "*.cs", SearchOption.AllDirectories)
            .Where(path => !Regex.IsMatch(path, "/(bin|obj)/"));

    [GeneratedRegex(
        @"^(?:public|internal) [\w ]*?(?:class|struct|enum|record) (?!struct)(\w+)", RegexOptions.Multiline)]
    private static partial Regex Declaration();

    [GeneratedRegex("\"\"\"[\\s\\S]*?\"\"\"|\"[^\"\\n]*\"|//.*")]
    private static partial Regex CommentOrText();
}
