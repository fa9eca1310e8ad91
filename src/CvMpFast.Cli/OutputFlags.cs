using System.CommandLine;
using CvMpFast.Files;

namespace CvMpFast.Cli;

/// <summary>Gives a command --output and --overwrite, and --no-report if it writes one.</summary>
internal sealed class OutputFlags
{
    private readonly string? _defaultFolder;
    private readonly Option<string> _output = new("--output", "-o") { HelpName = "DIR" };
    private readonly Option<bool> _overwrite = SettingFlags.Switch(
        "overwrite", "Write into a folder that is not empty. Only files that cvmp wrote are replaced.");

    private readonly Option<bool>? _noReport;

    /// <summary>A default folder is the command's own, so a second run replaces the first's files there.</summary>
    public OutputFlags(Command command, string? defaultFolder, bool hasReport)
    {
        _defaultFolder = defaultFolder;
        _output.Required = defaultFolder is null;
        _output.Description = "The folder to write." + (defaultFolder is null ? "" : $" [default: {defaultFolder}]");
        command.Add(_output);
        command.Add(_overwrite);
        if (hasReport)
        {
            _noReport = NoReport();
            command.Add(_noReport);
        }
    }

    public static Option<bool> NoReport() => SettingFlags.Switch("no-report", "Skip report.html and overview.png.");

    public OutputOptions Read(ParseResult parsed) => new(parsed.GetValue(_output) ?? _defaultFolder!)
    {
        Overwrite = parsed.GetValue(_overwrite) || parsed.GetValue(_output) is null,
        Report = _noReport is null || !parsed.GetValue(_noReport),
    };
}
