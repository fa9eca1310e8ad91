using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using CvMpFast.Data;

namespace CvMpFast.Tests;

/// <summary>
/// Generates the keywords of the Python package from the catalogue of settings, and fails if its source has others.
/// <c>make keywords</c> writes them.
/// </summary>
public sealed class PythonKeywordTests
{
    private const string Start = "    # Generated from the catalogue of settings.\n";
    private const string End = "    # End of what is generated.\n";
    private const int Width = 120;

    /// <summary>The mask is a keyword of its own, since it also takes images.</summary>
    private static readonly Setting<FitSettings>[] Settings =
        [.. SettingCatalog.All.Where(setting => setting.Name != "mask")];

    [Theory]
    [InlineData("_fit.py")]
    [InlineData("_bids.py")]
    public void TheKeywordsAreTheCatalogues(string file)
    {
        string path = Path.Combine(Package(), file), source = File.ReadAllText(path);
        var blocks = new Queue<string>([Signature(), Forwarding()]);
        string wanted = Regex.Replace(source, $"(?s){Start}.*?{End}", _ => Start + blocks.Dequeue() + End);
        wanted = Regex.Replace(wanted, "(?s)(?<=    Settings:\n).*?(?=\n    Raises)", _ => Help());
        Assert.Empty(blocks);
        if (Environment.GetEnvironmentVariable("CVMP_WRITE_KEYWORDS") is not null)
        {
            File.WriteAllText(path, source = wanted);
        }

        Assert.True(wanted == source, $"{file} is behind the catalogue of settings. Run 'make keywords'.");
    }

    private static string Package([CallerFilePath] string here = "") =>
        Path.Combine(Path.GetDirectoryName(here)!, "../../native/python/src/cvmp");

    private static string Keyword(Setting<FitSettings> setting) => setting.Name.Replace('-', '_');

    private static string Signature() =>
        string.Concat(Settings.Select(setting => $"    {Keyword(setting)}: {Annotation(setting)} = None,\n"));

    private static string Annotation(Setting<FitSettings> setting) => setting.Type?.Name switch
    {
        nameof(Double) => "float | None",
        nameof(Int64) => "int | None",
        nameof(Boolean) => "bool | None",
        nameof(String) => setting.Values.Contains("off", StringComparison.Ordinal) ? "str | bool | None" : "str | None",
        _ => setting.Values == "FILE" ? "str | os.PathLike[str] | None" : "object",
    };

    private static string Forwarding() => "    options.update(\n"
        + Wrapped(string.Join(", ", Settings.Select(Keyword).Select(name => $"{name}={name}")) + ")", 8, 8);

    private static string Help() => string.Concat(Settings.Select(setting =>
    {
        string help = Regex.Replace(setting.Help, "--([a-z-]+)", flag => flag.Groups[1].Value.Replace('-', '_'));
        return Wrapped($"{Keyword(setting)} ({setting.Values}): {help}", 4, 8);
    }));

    private static string Wrapped(string text, int firstIndent, int indent)
    {
        List<string> lines = [new(' ', firstIndent - 1)];
        foreach (string word in text.Split(' '))
        {
            if (lines[^1].Length + 1 + word.Length > Width)
            {
                lines.Add(new(' ', indent - 1));
            }

            lines[^1] += " " + word;
        }

        return string.Concat(lines.Select(line => line + "\n"));
    }
}
