using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace CvMpFast.Tests;

/// <summary>The rules of docs/architecture.md, checked on the source.</summary>
public sealed partial class ArchitectureTests
{
    /// <summary>Each project's folders, and "" for its top. A folder may use only those before it.</summary>
    private static readonly Dictionary<string, string[]> Layers = new()
    {
        ["CvMpFast"] =
        [
            "Runtime", "Runtime/Threads", "Data/Diagnostics", "Data/Settings", "Data/Geometry", "Data/Smoothing",
            "Data/Series", "Data/Inputs", "Glm/Design", "Glm/Noise", "Glm/Fit", "Glm/BayesFactors", "Glm",
            "Preprocessing/InputChecks", "Preprocessing/Loading", "Preprocessing/Field", "Preprocessing/Motion",
            "Preprocessing/BadScans", "Preprocessing/Echoes", "Preprocessing", "Posterior/Mcmc",
            "Posterior/SpatialPrior", "Posterior/Paper", "Inference/Filtering", "Inference/Shams",
            "Inference/Clusters", "Inference/Veins", "Inference/TimeCourses", "Registration", "Results", "Group",
            "Simulation",
        ],
        ["CvMpFast.Files"] =
        [
            "Diagnostics", "Formats/Disk", "Formats/Tables", "Formats/Images", "Formats/Metadata", "Formats/Templates",
            "Subject/Opening", "Subject", "Report/Maps", "Report/Drawing", "Report/Figure", "Report/Viewer",
            "Report/Checks", "Report", "Output", "Group", "Bids", "Simulation",
        ],
    };

    [Theory]
    [InlineData("CvMpFast")]
    [InlineData("CvMpFast.Files")]
    public void AFolderUsesOnlyThoseBeforeIt(string project)
    {
        var files = Sources($"src/{project}", "*.cs").Select(path => new Source(project, path)).ToList();
        Assert.All(files, file => Assert.True(file.Layer >= 0 || file.Folder == ".", $"{file.Folder} has no place"));
        var faults =
            from file in files
            where file.Layer >= 0
            from later in files
            where later.Layer > file.Layer
            from use in later.UsesIn(file)
            where Regex.IsMatch(file.Code, use)
            select $"{file.Name} uses {later.Name}: {use}";
        Assert.True(!faults.Any(), string.Join('\n', faults));
    }

    [Fact]
    public void NoFolderIsAHeap() => Assert.DoesNotContain(
        Sources("src", "*").CountBy(path => Path.GetDirectoryName(path)!), folder => folder.Value > 25);

    [Theory]
    [InlineData("Preprocessing/Field")]
    [InlineData("Preprocessing/Motion")]
    [InlineData("Preprocessing/BadScans")]
    [InlineData("Preprocessing/Echoes")]
    [InlineData("Glm/Noise")]
    [InlineData("Glm/Fit")]
    [InlineData("Glm/BayesFactors")]
    [InlineData("Glm/Checks")]
    [InlineData("Glm")]
    [InlineData("Preprocessing")]
    [InlineData("Posterior/Mcmc")]
    [InlineData("Posterior/SpatialPrior")]
    [InlineData("Inference/Filtering")]
    [InlineData("Inference/Shams")]
    [InlineData("Inference/Clusters")]
    [InlineData("Inference/Veins")]
    public void AStageWordsNoMessageAndNamesNoFlag(string stage) => Assert.All(
        Directory.GetFiles(Repository($"src/CvMpFast/{stage}"), "*.cs"),
        path => Assert.DoesNotMatch(FlagOrSentence(), File.ReadAllText(path)));

    [Fact]
    public void EachWarningHasACodeOfItsOwnInTheManual()
    {
        string[] codes =
        [
            .. from path in Sources("src", "*.cs")
               where path.Contains("/Diagnostics/", StringComparison.Ordinal)
               from match in WarningCode().Matches(File.ReadAllText(path))
               select match.Groups[1].Value,
        ];
        string manual = File.ReadAllText(Repository("docs/outputs.md"));
        string table = Regex.Match(manual, @"\| Topic \| Codes \|\n(.+\n)+").Value;
        Assert.Equal(codes.Order(), ListedCode().Matches(table).Select(code => code.Groups[1].Value).Order());
    }

    [Fact]
    public void PointersStayInTheRuntimeAndAtTheBorders() => Assert.Equal(
        ["ArrayImage.cs", "ImageFile.cs", "ImageSeries.cs", "SampleFormat.cs"],
        Sources("src", "*.cs").Where(path => !path.Contains("/Runtime/", StringComparison.Ordinal))
            .Where(path => Regex.IsMatch(CodeOf(path), @"\bunsafe\b")).Select(Path.GetFileName).Order());

    [Fact]
    public void WhatIsOneSystemsAloneStaysInOneFolder() => Assert.DoesNotContain(
        Sources("src", "*.cs").Where(path => !path.Contains("/Runtime/Systems/", StringComparison.Ordinal)),
        path => Regex.IsMatch(File.ReadAllText(path), @"OperatingSystem\.|LibraryImport|""/proc"));

    private static string CodeOf(string path) => CommentOrText().Replace(File.ReadAllText(path), "");

    private static string Repository(string path, [CallerFilePath] string thisFile = "") =>
        Path.GetFullPath($"{thisFile}/../../../{path}");

    private static IEnumerable<string> Sources(string folder, string pattern) =>
        Directory.EnumerateFiles(Repository(folder), pattern, SearchOption.AllDirectories)
            .Select(path => path.Replace('\\', '/'))
            .Where(path => !Regex.IsMatch(path, "/(bin|obj)/"));

    [GeneratedRegex(
        @"^(?:public|internal) [\w ]*?(?:class|struct|enum|record) (?!struct)(\w+)", RegexOptions.Multiline)]
    private static partial Regex Declaration();

    [GeneratedRegex("\"\"\"[\\s\\S]*?\"\"\"|\".*\"|//.*")]
    private static partial Regex CommentOrText();

    [GeneratedRegex(@"(?<=[ "">])--[a-z]+\b(?!])|^[^/""\n]*""[^""\n]*\w \w", RegexOptions.Multiline)]
    private static partial Regex FlagOrSentence();

    [GeneratedRegex(@"(?:\bWarning\(\s*|const string \w+ = (?=""\w+-[\w-]+""))""([\w-]+)""")]
    private static partial Regex WarningCode();

    [GeneratedRegex("`(.*?)`")]
    private static partial Regex ListedCode();

    private sealed class Source(string project, string path)
    {
        public string Name => Path.GetFileName(path);

        public string Folder { get; } =
            Path.GetRelativePath(Repository($"src/{project}"), Path.GetDirectoryName(path)!).Replace('\\', '/');

        /// <summary>A folder that is not listed has its parent's place.</summary>
        public int Layer => Layers[project].Contains(Folder)
            ? Array.IndexOf(Layers[project], Folder)
            : Array.IndexOf(Layers[project], Path.GetDirectoryName(Folder)?.Replace('\\', '/'));

        /// <summary>Without the members of enums, which may share a type's name and use nothing.</summary>
        public string Code { get; } = Regex.Replace(CodeOf(path), @"(\benum \w+\s*)\{[^}]*\}", "$1{ }");

        private string Namespace => field ??= Regex.Match(Code, "namespace (.*);").Groups[1].Value;

        /// <summary>Patterns for a use of its namespace or, where that needs no directive, its types.</summary>
        public IEnumerable<string> UsesIn(Source user) =>
            $"{user.Namespace}.".StartsWith($"{Namespace}.", StringComparison.Ordinal)
                ? Declaration().Matches(Code).Select(type => type.Groups[1])
                    .Select(type => $@"(?<![.\w]|string |int ){type}(\??[ .>,\[](?![=<{{])|<T>[ .])|new {type}\b")
                : [$@"{Regex.Escape(Namespace)}(;|\.\w+;(?<=using static .*))"];
    }
}
