using System.Globalization;
using CvMpFast.Data;
using CvMpFast.Simulation;

namespace CvMpFast.Files.Simulation;

/// <summary>The flags of <c>cvmp simulate</c>, which are also the keys of its record.</summary>
internal static class ScenarioCatalog
{
    public static Setting<Scenario>[] All =>
    [
        Entry("kind", "single|mag|phase|both",
            "The paper's three regions, or random ones active in that part. [default: single]",
            s => Word(s.Kind), (s, text) => s with { Kind = Kind(text) }),
        Entry("size", "XxY[xZ]", "The grid. [default: 50x50]",
            s => s.Grid.ToString(), (s, text) => s with { Grid = Size(text) }),
        Entry("scans", "N", "Scans, 1 s apart. [default: 200]",
            s => s.Scans, (s, text) => s with { Scans = Whole(text) }),
        Entry("block", "N", "Scans in each block of task and of rest. [default: 20]",
            s => s.BlockScans, (s, text) => s with { BlockScans = Whole(text) }),
        Entry("regions", "N", "Random regions. [default: 3]",
            s => s.Regions, (s, text) => s with { Regions = Whole(text) }),
        Entry("baseline", "B", "The baseline magnitude. [default: 0.4909]",
            s => s.Baseline, (s, text) => s with { Baseline = Setting.ParseNumber(text) }),
        Entry("baseline-phase", "RAD", "The baseline phase. [default: pi/4]",
            s => s.BaselinePhase, (s, text) => s with { BaselinePhase = Setting.ParseNumber(text) }),
        Entry("snr", "R", "The baseline over the noise's sd. [default: 10]",
            s => s.SignalToNoise, (s, text) => s with { SignalToNoise = Setting.ParseNumber(text) }),
        Entry("cnr", "R", "The largest magnitude change over the noise's sd. [default: 1]",
            s => s.ContrastToNoise, (s, text) => s with { ContrastToNoise = Setting.ParseNumber(text) }),
        Entry("phase-change", "RAD", "The largest phase change. [default: pi/36]",
            s => s.PhaseChange, (s, text) => s with { PhaseChange = Setting.ParseNumber(text) }),
        Entry("autocorrelation", "R", "The noise's lag-1 autocorrelation. [default: 0]",
            s => s.Autocorrelation, (s, text) => s with { Autocorrelation = Setting.ParseNumber(text) }),
    ];

    public static string Word(ScenarioKind kind) => kind.ToString().ToLowerInvariant();

    private static Setting<Scenario> Entry(
        string name, string values, string help, Func<Scenario, object> read, Func<Scenario, string, Scenario> write) =>
        new(name, values, help, read, write) { Arity = Arity.Once, Syntax = $"takes {values}. {help}" };

    private static int Whole(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private static ScenarioKind Kind(string text) =>
        Array.FindAll(Enum.GetValues<ScenarioKind>(), kind => Word(kind) == text) is [var found]
            ? found
            : throw new FormatException();

    private static Grid Size(string text) => Array.ConvertAll(text.Split('x', 'X', ','), Whole) switch
    {
        [var x, var y] => new(x, y),
        [var x, var y, var z] => new(x, y, z),
        _ => throw new FormatException(),
    };
}
