using System.CommandLine;
using System.Globalization;
using CvMpFast.Data;
using CvMpFast.Simulation;

namespace CvMpFast.Cli;

/// <summary>Gives a command the flags that describe simulated data, and reads them back.</summary>
internal sealed class ScenarioFlags
{
    private static readonly Flag[] Flags =
    [
        new("kind", "single|mag|phase|both",
            "The paper's three regions, or random ones active in that part. [default: single]",
            (scenario, text) => scenario with { Kind = Kind(text) }),
        new("size", "XxY[xZ]", "The grid. [default: 50x50]",
            (scenario, text) => scenario with { Grid = Size(text) }),
        new("scans", "N", "Scans, 1 s apart. [default: 200]",
            (scenario, text) => scenario with { Scans = Whole(text) }),
        new("block", "N", "Scans in each block of task and of rest. [default: 20]",
            (scenario, text) => scenario with { BlockScans = Whole(text) }),
        new("regions", "N", "Random regions. [default: 3]",
            (scenario, text) => scenario with { Regions = Whole(text) }),
        new("baseline", "B", "The baseline magnitude. [default: 0.4909]",
            (scenario, text) => scenario with { Baseline = Setting.ParseNumber(text) }),
        new("baseline-phase", "RAD", "The baseline phase. [default: pi/4]",
            (scenario, text) => scenario with { BaselinePhase = Setting.ParseNumber(text) }),
        new("snr", "R", "The baseline over the noise's sd. [default: 10]",
            (scenario, text) => scenario with { SignalToNoise = Setting.ParseNumber(text) }),
        new("cnr", "R", "The largest magnitude change over the noise's sd. [default: 1]",
            (scenario, text) => scenario with { ContrastToNoise = Setting.ParseNumber(text) }),
        new("phase-change", "RAD", "The largest phase change. [default: pi/36]",
            (scenario, text) => scenario with { PhaseChange = Setting.ParseNumber(text) }),
        new("autocorrelation", "R", "The noise's lag-1 autocorrelation. [default: 0]",
            (scenario, text) => scenario with { Autocorrelation = Setting.ParseNumber(text) }),
    ];

    private readonly List<(Flag Flag, Option<string> Option)> _options = [];

    public ScenarioFlags(Command command)
    {
        foreach (var flag in Flags)
        {
            var option = SettingFlags.One(flag.Name, flag.Values, flag.Help);
            _options.Add((flag, option));
            command.Add(option);
        }
    }

    /// <summary>Changes a scenario by the flags that were given.</summary>
    public Scenario Read(ParseResult parsed, Scenario scenario)
    {
        foreach (var (flag, option) in _options)
        {
            if (parsed.GetValue(option) is not { } text)
            {
                continue;
            }

            try
            {
                scenario = flag.Apply(scenario, text);
            }
            catch (Exception error) when (error is FormatException or OverflowException)
            {
                throw new InputException($"--{flag.Name} is '{text}', and it takes {flag.Values}. {flag.Help}", error);
            }
        }

        return scenario;
    }

    private static int Whole(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private static ScenarioKind Kind(string text) => text switch
    {
        "single" => ScenarioKind.Single,
        "mag" => ScenarioKind.Mag,
        "phase" => ScenarioKind.Phase,
        "both" => ScenarioKind.Both,
        _ => throw new FormatException(),
    };

    private static Grid Size(string text) => Array.ConvertAll(text.Split('x', 'X', ','), Whole) switch
    {
        [var x, var y] => new(x, y),
        [var x, var y, var z] => new(x, y, z),
        _ => throw new FormatException(),
    };

    private sealed record Flag(string Name, string Values, string Help, Func<Scenario, string, Scenario> Apply);
}
